"""Arguments that hold one value."""

import difflib
import re
from collections.abc import Callable, Collection
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from msb_xl import InputError

from .cells import CellError, is_blank, is_range, number, number_in_text, rows_of, shown, word

Value = TypeVar("Value")
Default = TypeVar("Default")


class OptionType(NamedTuple):
    direction: str
    knock: Literal["out", "in"]
    right: Literal["call", "put"]


_OPTION_TYPES = {
    side + knock[0] + right[0]: OptionType(direction, knock, right)
    for side, direction in (("u", "up"), ("d", "down"), ("k", "both"))
    for knock in ("out", "in")
    for right in ("call", "put")
}
_SPELLED_OUT = re.compile(r"(up|down|double|knock)(?:and|&)?(?:barrier)?(?:knock)?(out|in)(call|put)")


def single(name: str, cells: Any) -> Any:
    """The value of an argument that is one cell."""
    if not is_range(cells) and not isinstance(cells, np.ndarray):
        return cells
    if type(cells) is list and len(cells) == 1 and type(cells[0]) is list and len(cells[0]) == 1:
        return cells[0][0]  # How hosts pass every single cell.
    rows = rows_of(cells)
    size = len(rows) * len(rows[0]) if rows else 0
    if size > 1:
        raise InputError(f"{name}: a range of {size:,} cells was given where one value is needed")
    return rows[0][0] if size else None


def is_omitted(cell: Any) -> bool:
    """Some hosts pass a skipped argument as 0."""
    if is_blank(cell):
        return True
    try:
        return (number_in_text(cell) if isinstance(cell, str) else number(cell)) == 0
    except CellError:
        return False


def required(name: str, cells: Any, read: Callable[[Any], Value]) -> Value:
    try:
        return read(single(name, cells))
    except CellError as error:
        raise InputError(f"{name}: {error}") from None


def optional(name: str, cells: Any, read: Callable[[Any], Value], default: Default) -> Value | Default:
    return default if cells is None or is_omitted(single(name, cells)) else required(name, cells, read)


def one_of(*choices: Any) -> Callable[[Any], Any]:
    """A reader for a cell that must hold one of some words."""

    def read(cell: Any) -> Any:
        try:
            text = word(cell)
        except CellError as error:
            raise CellError(f"{error}; use {', '.join(choices)}") from None
        for choice in choices:
            if choice in (text, text + "s"):
                return choice
        raise CellError(f"{shown(cell)} is not known; use {', '.join(choices)}")

    return read


def nearest(text: str, known: Collection[str]) -> str:
    return difflib.get_close_matches(text[:60], known, n=1, cutoff=0)[0]


def option_type(cell: Any) -> OptionType:
    if type(cell) is str and cell.lower() in _OPTION_TYPES:
        return _OPTION_TYPES[cell.lower()]
    mend = "use UOC, UIC, UOP, UIP, DOC, DIC, DOP or DIP, or with two barriers KOC, KIC, KOP or KIP"
    try:
        text = word(cell).replace("_", "")
    except CellError as error:
        raise CellError(f"{error}; {mend}") from None
    if text not in _OPTION_TYPES and (match := _SPELLED_OUT.fullmatch(text)):
        text = ("k" if match[1] == "double" else match[1][0]) + match[2][0] + match[3][0]
    if text not in _OPTION_TYPES:
        raise CellError(f"{shown(cell)} is not known; {mend}")
    return _OPTION_TYPES[text]


def whole_number(cell: Any) -> int:
    value = number(cell)
    if not value.is_integer():
        raise CellError(f"must be a whole number, not {value:g}")
    return int(value)


def flag(cell: Any) -> bool:
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, str) and number_in_text(cell) is None:
        return one_of("true", "false", "yes", "no")(cell) in ("true", "yes")
    if number(cell) not in (0, 1):
        raise CellError(f"{shown(cell)} is neither TRUE nor FALSE")
    return number(cell) == 1
