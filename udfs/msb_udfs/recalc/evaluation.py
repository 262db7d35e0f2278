"""Runs the engine on a staged workbook and finds the cells whose values cannot be believed."""

from collections import deque
from typing import Any

from ..files.package import Parts, pack
from .addresses import Area, Cell, on_sheet, split_sheet
from .book import Book
from .callbacks import BEYOND_THE_ENGINE, Callbacks, engine_gave_up
from .engine import start_engine
from .rewriting import Kind
from .staging import MAX_CELLS, Formula
from .values import NOT_AVAILABLE, Value, error_kind, from_engine


class Evaluation:
    def __init__(self, book: Book, staged: Parts, formulas: dict[Cell, Formula]) -> None:
        self.formulas = formulas
        self.engine = start_engine(book.dates_from_1904, pack(staged, compress=False))
        # Formulas name a table's cells directly by now, but INDIRECT may still ask for one.
        for name, table in book.tables.items():
            bands = {"header_row": table.header_rows > 0, "totals_row": table.total_rows > 0}
            self.engine.add_table(name, table.sheet, table.area, table.columns, **bands)
        self.callbacks = Callbacks(book, self.engine)
        try:
            self.engine.evaluate_all()
        finally:
            if self.callbacks.interrupted:
                raise KeyboardInterrupt
        self.areas = {cell: self._filled_area(cell, formula) for cell, formula in formulas.items()}
        self.problems = {cell: problem for cell in formulas if (problem := self._own_problem(cell))}
        self._spread_problems()
        self.doubted = {cell for anchor in self.problems for cell in self.areas[anchor].cells(anchor.sheet)}

    def value(self, cell: Cell) -> Value | None:
        return NOT_AVAILABLE if cell in self.doubted else from_engine(self._raw(cell))

    def _raw(self, cell: Cell) -> Any:
        return self.engine.get_value(*cell)

    def _filled_area(self, cell: Cell, formula: Formula) -> Area:
        if formula.kind is not Kind.SPILLING or formula.rewritten.problem:
            return formula.area
        spill = self.engine.inspect_cell(on_sheet(cell.sheet, cell.a1)).cell.spill
        return Area.parse(split_sheet(spill.extent)[1] if spill and spill.extent else cell.a1)

    def _own_problem(self, anchor: Cell) -> str | None:
        formula = self.formulas[anchor]
        if problem := formula.rewritten.problem or self.callbacks.problems.get(anchor):
            return problem
        for cell in self.areas[anchor].cells(anchor.sheet):
            raw = self._raw(cell)
            if error_kind(raw) == "Circ":
                return "it is in, or depends on, a circular reference"
            if engine_gave_up(raw) or (error_kind(raw) == "Spill" and formula.kind is Kind.FIXED_ARRAY):
                return BEYOND_THE_ENGINE
        return None

    def _spread_problems(self) -> None:
        """IFERROR or COUNT would turn a missing value into a plausible number, so dependents are withheld."""
        if not self.problems:
            return
        first = next(iter(self.problems))
        for cell, formula in self.formulas.items():
            if formula.rewritten.computes_references:
                self.problems.setdefault(cell, f"its INDIRECT or OFFSET may read {first}, which has no value")
        waiting = deque((cell, cell) for cell in self.problems)
        while waiting:
            anchor, origin = waiting.popleft()
            for cell in self.areas[anchor].cells(anchor.sheet):
                for dependent in self._dependents(cell):
                    if dependent in self.formulas and dependent not in self.problems:
                        self.problems[dependent] = f"it depends on {origin}, which has no value"
                        waiting.append((dependent, origin))

    def _dependents(self, cell: Cell) -> list[Cell]:
        report = self.engine.dependents(
            on_sheet(cell.sheet, cell.a1), max_results=MAX_CELLS, max_work=100 * MAX_CELLS
        )
        if report.truncation.incomplete:
            return list(self.formulas)
        places = (split_sheet(dependent.cell) for dependent in report.dependents)
        return [Cell.parse(sheet or cell.sheet, a1) for sheet, a1 in places]
