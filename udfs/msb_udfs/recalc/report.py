"""The table that `msb recalc` prints."""

from collections.abc import Iterator

from .recalculation import Call, Recalculation
from .values import Value

MAX_ARRAY_ROWS, MAX_ARRAY_COLUMNS, MAX_PROBLEMS, MAX_LABEL = 12, 8, 20, 30


def report(result: Recalculation) -> Iterator[str]:
    if result.calls:
        places = [f"{call.sheet}!{call.address}" for call in result.calls]
        width = max(map(len, places))
        labels = [_shown(result.label(call))[:MAX_LABEL] for call in result.calls]
        places = [f"{place:{width}}  {label}".rstrip() for place, label in zip(places, labels, strict=True)]
        width = max(map(len, places))
        yield f"{'cell':{width}}  value"
        for place, call in zip(places, result.calls, strict=True):
            for number, line in enumerate(_call_lines(call)):
                yield f"{'' if number else place:{width}}  {line}".rstrip()
        yield ""
    if result.problems:
        yield "Not calculated:"
        for (sheet, address), problem in list(result.problems.items())[:MAX_PROBLEMS]:
            yield f"  {sheet}!{address}  {problem}"
        if len(result.problems) > MAX_PROBLEMS:
            yield f"  and {len(result.problems) - MAX_PROBLEMS:,} more"
        yield ""
    summary = f"MSB_ formulas: {len(result.calls):,}, failed: {sum(call.failed for call in result.calls):,}"
    yield summary + (f", formulas not calculated: {len(result.problems):,}" if result.problems else "")


def _call_lines(call: Call) -> list[str]:
    reason = call.reason if call.failed or not call.reason else f"(the formula handles: {call.reason})"
    if isinstance(call.value, list):
        return _grid_lines(call.value) + ([reason] if reason else [])
    return [f"{_shown(call.value)}  {reason or ''}"]


def _grid_lines(rows: list[list[Value]]) -> list[str]:
    # Spare rows of a template are blank, and would bury the values.
    while len(rows) > 1 and all(value == "" for value in rows[-1]):
        rows = rows[:-1]
    texts = [[_shown(value) for value in row[:MAX_ARRAY_COLUMNS]] for row in rows[:MAX_ARRAY_ROWS]]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in texts]
    if len(rows) > MAX_ARRAY_ROWS or len(rows[0]) > MAX_ARRAY_COLUMNS:
        lines.append(f"... {len(rows):,} x {len(rows[0]):,} values in all")
    return lines


def _shown(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    return " ".join(value.split()) if isinstance(value, str) else f"{value:.10g}"
