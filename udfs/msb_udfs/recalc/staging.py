"""Makes the copy of a workbook that the engine loads: formulas rewritten, and no cached value left."""

from collections.abc import Callable
from dataclasses import dataclass

from lxml import etree

from msb_xl import InputError

from ..files.package import Parts
from .addresses import Area, Cell
from .book import Book, Element, cell_elements, parse_xml, serialise
from .rewriting import Kind, Rewritten, rewrite

MAX_CELLS = 2_000_000


@dataclass(frozen=True)
class Formula:
    kind: Kind
    # The cells that it fills in the file as saved.
    area: Area
    rewritten: Rewritten


def stage(book: Book, skip: Callable[[Cell], bool]) -> tuple[Parts, dict[Cell, Formula]]:
    spare = MAX_CELLS - sum(
        book.parts[part].count(tag) for part in book.sheet_parts.values() for tag in (b"<c ", b"<c>", b":c ")
    )
    parts, formulas = dict(book.parts), {}
    for number, (sheet, part) in enumerate(book.sheet_parts.items()):
        _check_room(spare)
        root = parse_xml(parts[part])
        shared: dict[str | None, Rewritten] = {}
        array_cells: set[Cell] = set()
        for cell, element in cell_elements(root, sheet):
            # A date format would make the engine round the number to a time of day.
            element.attrib.pop("s", None)
            if cell in array_cells:
                element.clear()
                element.set("r", cell.a1)
            elif formula := _stage_cell(element, cell, book, number, shared, skip(cell)):
                formulas[cell] = formula
                if formula.area.size > 1:
                    spare -= formula.area.size
                    _check_room(spare)
                    array_cells.update(formula.area.cells(sheet))
        parts[part] = serialise(root)
    # With the workbook's own settings the engine would iterate a circular reference instead of reporting it.
    root = parse_xml(parts[book.main_part])
    etree.strip_elements(root, "{*}calcPr")
    parts[book.main_part] = serialise(root)
    return parts, formulas


def _check_room(spare: int) -> None:
    if spare < 0:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells")


def _stage_cell(
    element: Element, cell: Cell, book: Book, number: int, shared: dict[str | None, Rewritten], skip: bool
) -> Formula | None:
    source = element.find("{*}f")
    if source is None:
        return None
    form = source.get("t")
    kind, area = Kind.PLAIN, Area(cell.row, cell.column, cell.row, cell.column)
    if form in ("array", "dataTable"):
        kind = Kind.SPILLING if element.get("cm") else Kind.FIXED_ARRAY
        area = Area.parse(source.get("ref", cell.a1))
        if (area.top, area.left) != (cell.row, cell.column):
            raise ValueError(f"the array formula in {cell} claims the cells {area}")
    if form == "dataTable":
        rewritten = Rewritten("NA()", problem="the formula engine has no what-if data tables")
    elif skip and not (form == "shared" and source.text):
        form, rewritten = None, Rewritten("NA()", problem="it was left out")
    elif source.text:
        rewritten = rewrite(source.text.removeprefix("="), cell, kind, area, book, number)
    elif form == "shared":
        lost = Rewritten("NA()", problem="it shares a formula that the file does not hold")
        rewritten = shared.get(source.get("si"), lost)
    else:
        return None
    if form == "shared" and source.text:
        shared[source.get("si")] = rewritten
    if form != "shared" or rewritten.problem:
        source.attrib.clear()
        source.text = rewritten.text
    elif source.text:
        source.text = rewritten.text
    element.clear()
    element.set("r", cell.a1)
    element.append(source)
    return Formula(kind, area, rewritten)
