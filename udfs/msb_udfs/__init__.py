"""The MSB_ cell functions, as spreadsheets and Python programs call them."""

from msb_xl import InputError

__all__ = ["InputError"]
