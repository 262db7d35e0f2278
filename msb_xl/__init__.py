"""The pricing core of msb-xl: numpy and scipy only, no I/O and no global state."""

from .contracts import Market, Option
from .errors import InputError
from .schedule import Schedule

__all__ = ["InputError", "Market", "Option", "Schedule"]
