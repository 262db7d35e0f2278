"""Cell values, between the engine's form and ours, in which an error is its text."""

import math
from typing import Any

from formualizer import LiteralValue

Value = float | str | bool


class ErrorText(str):
    """An error cell's text, which a cell that merely holds the text "#N/A" is not."""


# The errors that a spreadsheet would show too. Any other kind is the engine giving up.
ERROR_BY_KIND = {
    "Null": ErrorText("#NULL!"),
    "Div": ErrorText("#DIV/0!"),
    "Value": ErrorText("#VALUE!"),
    "Ref": ErrorText("#REF!"),
    "Name": ErrorText("#NAME?"),
    "Num": ErrorText("#NUM!"),
    "Na": ErrorText("#N/A"),
    "Spill": ErrorText("#SPILL!"),
    "Calc": ErrorText("#CALC!"),
}
NOT_AVAILABLE = ERROR_BY_KIND["Na"]


def error_kind(raw: Any) -> str | None:
    return raw.get("kind", "Error") if isinstance(raw, dict) else None


def as_rows(raw: Any) -> list[list[Any]]:
    return raw if isinstance(raw, list) else [[raw]]


def from_engine(raw: Any) -> Any:
    """A value or rows of them. A blank stays None."""
    if isinstance(raw, list):
        return [from_engine(element) for element in raw]
    if kind := error_kind(raw):
        return ERROR_BY_KIND.get(kind, NOT_AVAILABLE)
    if isinstance(raw, int | float) and not isinstance(raw, bool):
        return float(raw) if math.isfinite(raw) else ERROR_BY_KIND["Num"]
    return raw


def to_engine(result: Any) -> Any:
    """What an MSB_ function returned, with its "#VALUE!" marks made real errors."""
    if isinstance(result, list):
        return [to_engine(element) for element in result]
    return LiteralValue.error("Value", None) if result == "#VALUE!" else result
