"""Calculations that the engine does differently from a spreadsheet, done the spreadsheet's way."""

from bisect import bisect
from typing import Any

from formualizer import LiteralValue
from openpyxl.utils import get_column_letter

from .addresses import Area
from .engine import start_engine
from .values import as_rows, error_kind

NOT_AVAILABLE = LiteralValue.error("Na", None)


def fitted(rows: list[list[Any]], height: int, width: int) -> list[list[Any]]:
    """A single row or column repeats to fill the size, and #N/A pads anything else."""
    return _stretched(
        [_stretched(row, width, NOT_AVAILABLE) for row in rows], height, [NOT_AVAILABLE] * width
    )


def _stretched(items: list[Any], length: int, padding: Any) -> list[Any]:
    return items * length if len(items) == 1 else (items + [padding] * length)[:length]


def to_15_digits(raw: Any) -> Any:
    """Spreadsheets compare and print numbers to 15 digits, so that 0.1 + 0.2 = 0.3."""
    if isinstance(raw, list):
        return [to_15_digits(element) for element in raw]
    return float(f"{raw:.15g}") if isinstance(raw, float) else raw


def for_each_element(function: str, roles: str, arguments: list[Any], dates_from_1904: bool) -> Any:
    """Calls a built-in function once for each element of its array arguments, in a workbook of its own.

    `roles` has a letter an argument: v for a single value, r for a whole range, - for a skipped one.
    """
    engine = start_engine(dates_from_1904)
    grids = dict(
        zip((i for i, role in enumerate(roles) if role != "-"), map(as_rows, arguments), strict=True)
    )
    values = [grid for place, grid in grids.items() if roles[place] == "v"]
    height, width = max(len(grid) for grid in values), max(len(grid[0]) for grid in values)
    templates = [""] * len(roles)
    for place, grid in grids.items():
        sheet = f"argument_{place}"
        if roles[place] == "v":
            grid = fitted(grid, height, width)
        templates[place] = f"{sheet}!" + ("{0}" if roles[place] == "v" else str(Area.of(grid)))
        engine.add_sheet(sheet)
        engine.set_values_batch(sheet, 1, 1, grid)
    formula = f"={function}({','.join(templates)})"
    letters = [get_column_letter(column + 1) for column in range(width)]
    formulas = [[formula.format(f"{letter}{row + 1}") for letter in letters] for row in range(height)]
    engine.add_sheet("result")
    if function == "LOOKUP":
        engine.register_function("LOOKUP", lookup, allow_override_builtin=True)
    engine.set_formulas_batch("result", 1, 1, formulas)
    engine.evaluate_all()
    rows = [[engine.get_value("result", r + 1, c + 1) for c in range(width)] for r in range(height)]
    return rows[0][0] if height == width == 1 else rows


def lookup(wanted: Any, searched: Any, results: Any = None) -> Any:
    """LOOKUP, which the engine lets land on the blank cells after a list."""
    if error_kind(wanted):
        return wanted
    rows = as_rows(searched)
    lines = rows if len(rows[0]) > len(rows) else list(zip(*rows, strict=True))
    answers = lines[-1] if results is None else [value for row in as_rows(results) for value in row]
    kind, key = _sort_key(0.0 if wanted is None else wanted)
    places = [place for place, value in enumerate(lines[0]) if _sort_key(value)[0] is kind]
    found = bisect(places, key, key=lambda place: _sort_key(lines[0][place])[1])
    return answers[places[found - 1]] if found and places[found - 1] < len(answers) else NOT_AVAILABLE


def _sort_key(value: Any) -> tuple[type, Any]:
    return float if type(value) is int else type(value), value.lower() if isinstance(value, str) else value
