"""The Python functions that rewritten formulas call, and what they note about each calling cell."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from formualizer import Workbook
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from msb_xl import InputError

from ..declaration import FUNCTIONS, CellFunction
from ..reading.times import date_serial
from .addresses import Area, Cell
from .book import Book
from .mends import fitted, for_each_element, lookup, to_15_digits
from .values import ERROR_BY_KIND, as_rows, error_kind, from_engine, to_engine

DIGITS, EACH, FIRST, FIT, ONLY, WATCH = (
    f"RECALC_{name}" for name in ("DIGITS", "EACH", "FIRST", "FIT", "ONLY", "WATCH")
)
BEYOND_THE_ENGINE = "the formula engine cannot calculate this formula"


def engine_gave_up(raw: Any) -> bool:
    kind = error_kind(raw)
    return kind is not None and kind != "Circ" and kind not in ERROR_BY_KIND


class Callbacks:
    def __init__(self, book: Book, engine: Workbook) -> None:
        self.sheets, self.dates_from_1904, self.engine = list(book.sheet_parts), book.dates_from_1904, engine
        # Why MSB_ calls failed, by cell and then by the call's place in its formula.
        self.refusals: dict[Cell, dict[float, str]] = defaultdict(dict)
        # Cells whose value must not be believed, even if a formula hides the error.
        self.problems: dict[Cell, str] = {}
        # A fixed array's result, before it was padded or cut to the array's size.
        self.unfitted: dict[Cell, list[list[Any]]] = {}
        self.interrupted = False
        engine.register_function(DIGITS, to_15_digits)
        engine.register_function("LOOKUP", lookup, allow_override_builtin=True)
        self._register(EACH, self._each)
        self._register(FIRST, self._first)
        self._register(ONLY, self._only)
        self._register(FIT, self._fit)
        self._register(WATCH, self._watch)
        for function in FUNCTIONS.values():
            self._register(function.name, partial(self._call, function))

    def _register(self, name: str, callback: Callable[..., Any]) -> None:
        def guarded(sheet: float, row: int, column: int, *arguments: Any) -> Any:
            cell = Cell(self.sheets[int(sheet)], int(row), int(column))
            # The engine would turn any exception into a #VALUE! that IFERROR hides.
            try:
                return callback(cell, *arguments)
            except KeyboardInterrupt:
                self.interrupted = True
                self.engine.cancel()
                raise
            except Exception as error:
                self.problems[cell] = f"a fault in msb-xl: {error!r}"
                raise

        self.engine.register_function(name, guarded)

    def _watch(self, cell: Cell, raw: Any) -> Any:
        if any(engine_gave_up(element) for row in as_rows(raw) for element in row):
            self.problems[cell] = BEYOND_THE_ENGINE
        return raw

    def _each(self, cell: Cell, function: str, roles: str, *raw: Any) -> Any:
        return for_each_element(function, roles, list(raw), self.dates_from_1904)

    def _first(self, cell: Cell, raw: Any) -> Any:
        return as_rows(raw)[0][0]

    def _only(self, cell: Cell, raw: Any) -> Any:
        if Area.of(as_rows(raw)).size > 1:
            self.problems[cell] = (
                "it has several values where one belongs; name one cell, or use an array formula"
            )
        return self._first(cell, raw)

    def _fit(self, cell: Cell, height: float, width: float, raw: Any) -> Any:
        rows = [[0.0 if element is None else element for element in row] for row in as_rows(raw)]
        self.unfitted[cell] = [row[: int(width)] for row in rows[: int(height)]]
        return fitted(rows, int(height), int(width))

    def _call(self, function: CellFunction, cell: Cell, site: float, *raw: Any) -> Any:
        arguments = [from_engine(self._watch(cell, argument)) for argument in raw]
        if self.dates_from_1904:
            arguments = _with_1904_serials(arguments)
        # The engine may calculate a cell more than once, and only the last time counts.
        self.refusals[cell].pop(site, None)
        try:
            _check_count(function, len(arguments))
            result = function.call(*arguments)
        except InputError as error:
            self.refusals[cell][site] = f"{function.name}: {error}"
            return to_engine("#VALUE!")
        if any("#VALUE!" in row for row in as_rows(result)):
            reason = FUNCTIONS["MSB_CHECK"].call(function.name, *arguments)
            self.refusals[cell][site] = f"{function.name}: {reason}"
        return to_engine(result)


def _check_count(function: CellFunction, count: int) -> None:
    declared = function.arguments
    if count > len(declared) and not declared[-1].variadic:
        raise InputError(f"takes at most {len(declared)} arguments, not {count}")
    if missing := [one.name for one in declared[count:] if not (one.optional or one.variadic)]:
        raise InputError(f"needs {', '.join(missing)}")


def _with_1904_serials(value: Any) -> Any:
    """Only differences of dates matter, so it is enough to put dates typed as text on the cells' count."""
    if isinstance(value, list):
        return [_with_1904_serials(element) for element in value]
    serial = date_serial(value) if isinstance(value, str) else None
    return value if serial is None else serial - (MAC_EPOCH - WINDOWS_EPOCH).days
