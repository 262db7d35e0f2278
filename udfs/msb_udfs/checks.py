"""MSB_CHECK: makes the call, and puts its failure or its oddities into words."""

import inspect
from collections.abc import Sequence
from typing import Any

from msb_xl import InputError

from .declaration import FUNCTIONS, CellFunction
from .grids import BAD_ELEMENT
from .reading.arguments import is_omitted, nearest, required
from .reading.cells import CellError, is_error, is_range, rows_of, shown, word
from .suspicions import suspicions, warning

# Excel turns longer text into #VALUE!.
_MAX_LENGTH = 255
_BROADCAST = ("option_type", "spot", "strike", "rate", "vol", "dividend", "log_drift")


def verdict(function_name: Any, arguments: Sequence[Any]) -> str:
    try:
        function = required("function_name", function_name, _function)
        text = _verdict(function, _by_name(function, list(arguments)))
    except InputError as error:
        text = str(error)
    return text if len(text) <= _MAX_LENGTH else text[: _MAX_LENGTH - 3] + "..."


def _function(cell: Any) -> CellFunction:
    if not isinstance(cell, str) or is_error(cell):
        raise CellError(
            'give the name in quotes, then the arguments: MSB_CHECK("MSB_PRICE", "UOC", 100, ...)'
        )
    name = "MSB_" + word(cell).upper().removeprefix("=").removeprefix("MSB_")
    known = [name for name in FUNCTIONS if name != "MSB_CHECK"]
    if name not in known:
        raise CellError(
            f"{shown(cell)} is not a function that can be checked; the nearest is {nearest(name, known)}"
        )
    return FUNCTIONS[name]


def _by_name(function: CellFunction, arguments: list[Any]) -> dict[str, Any]:
    declared = function.arguments
    while len(arguments) > len(declared) and all(
        is_omitted(cell) for row in rows_of(arguments[-1]) for cell in row
    ):
        arguments.pop()
    if len(arguments) > len(declared):
        raise InputError(
            f"{function.name} takes at most {len(declared)} arguments, and {len(arguments)} were given"
        )
    if len(arguments) < len(declared) and not declared[len(arguments)].optional:
        raise InputError(f"{declared[len(arguments)].name}: it is missing; {function.name} needs it")
    bound = inspect.signature(function.call).bind(*arguments)
    bound.apply_defaults()
    return bound.arguments


def _verdict(function: CellFunction, arguments: dict[str, Any]) -> str:
    result = function.call(**arguments)
    rows = result if isinstance(result, list) else []
    bad = [
        (row, column)
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
        if cell == BAD_ELEMENT
    ]
    if bad:
        (row, column), reason = bad[0], "it is beyond the engine's limits"
        try:
            function.call(**_element(arguments, row, column))
        except InputError as error:
            reason = str(error)
        return f"{len(bad):,} of the grid's cells failed. Row {row + 1}, column {column + 1}: {reason}"
    return warning(suspicions(function.name, arguments)) or "OK"


def _element(arguments: dict[str, Any], row: int, column: int) -> dict[str, Any]:
    """The call that one cell of a grid stands for."""
    element = dict(arguments)
    for name in _BROADCAST:
        if is_range(arguments.get(name)) and (rows := rows_of(arguments[name])) and rows[0]:
            element[name] = rows[min(row, len(rows) - 1)][min(column, len(rows[0]) - 1)]
    return element
