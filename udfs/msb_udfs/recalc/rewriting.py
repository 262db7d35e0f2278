"""Rewrites a formula so that the engine calculates what a spreadsheet would.

The engine drops names that hold formulas, spills every array, passes a skipped argument as 0 and does not
tell a function which cell called it. Each is mended here, in the formula's text, with the help of the
functions in `callbacks`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from functools import cache

import formualizer
from formualizer import TokenSubType, TokenType

from ..declaration import FUNCTIONS
from .addresses import Area, Cell, split_sheet
from .book import Book
from .callbacks import FIT, ONE, WATCH
from .tables import table_reference

MAX_TOKENS = 50_000
MAX_NESTING = 100

# Outside an array formula these take one cell of a range that meets an operator: the one in the formula's own
# row or column. Others, such as SUMPRODUCT, work on whole arrays everywhere.
_INTERSECTING = re.compile(
    "MSB_.*|SUM|AVERAGE|MIN|MAX|COUNTA?|PRODUCT|MEDIAN|AND|OR|NOT|IF|IFERROR|IFNA|CHOOSE|MATCH|[VH]LOOKUP"
    "|ABS|EXP|LN|SQRT|ROUND(UP|DOWN)?|INT|IS[A-Z]+"
)
_HIDES_ERRORS = {"IFERROR", "ISERROR", "ISERR", "ISNUMBER"}
_COMPUTES_REFERENCES = {"INDIRECT", "OFFSET"}
_FUNCTION_PREFIX = re.compile(r"^(?:.*!)?(?:_XL[A-Z]+\.)*", re.DOTALL)
_OTHER_WORKBOOK = re.compile(r"\[(?!0\])|\.xl[a-z]{1,2}$", re.IGNORECASE)
_ADDRESS = re.compile(r"\$?[A-Z]{1,3}\$?\d+(:\$?[A-Z]{1,3}\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}|\$?\d+:\$?\d+")
_RELATIVE = re.compile(r"(?<![$A-Z])[A-Z]|(?<![$\d])\d")


class Kind(Enum):
    PLAIN = "plain"
    FIXED_ARRAY = "fixed array"
    SPILLING = "spilling"


class UnsupportedError(Exception):
    """A formula that the engine cannot be trusted with. The message is shown beside the cell."""


@dataclass
class Rewritten:
    text: str = ""
    calls_ours: bool = False
    # Its inputs are only known once it runs, so the engine cannot say what it depends on.
    computes_references: bool = False
    # It asks for #N/A itself, as a chart's helper column does.
    asks_for_na: bool = False
    problem: str | None = None


@dataclass
class _Group:
    """A function call, a bracket or an array constant."""

    opening: str
    items: list["_Item"] = field(default_factory=list)


_Item = formualizer.Token | _Group


def rewrite(formula: str, cell: Cell, kind: Kind, area: Area, book: Book, sheet_number: int) -> Rewritten:
    rewriter = _Rewriter(cell, kind, area, book, sheet_number)
    try:
        rewriter.result.text = rewriter.whole(formula)
    except UnsupportedError as error:
        return Rewritten("NA()", calls_ours="MSB_" in formula.upper(), problem=str(error))
    return rewriter.result


@cache
def _engine_knows(function: str) -> bool:
    probe = formualizer.Workbook()
    probe.add_sheet("probe")
    probe.set_formula("probe", 1, 1, f"={function}()")
    value = probe.evaluate_cell("probe", 1, 1)
    return not (isinstance(value, dict) and value["kind"] == "Name")


def _arguments(group: _Group) -> Iterator[list[_Item]]:
    argument: list[_Item] = []
    for item in group.items:
        if not isinstance(item, _Group) and item.token_type == TokenType.Sep:
            yield argument
            argument = []
        else:
            argument.append(item)
    if group.items:
        yield argument


class _Rewriter:
    def __init__(self, cell: Cell, kind: Kind, area: Area, book: Book, sheet_number: int) -> None:
        self.cell, self.kind, self.area, self.book = cell, kind, area, book
        # ROW() and COLUMN() rather than numbers, so that the copies of a shared formula each name themselves.
        self.caller = f"{sheet_number},ROW(),COLUMN()"
        self.result = Rewritten()
        self.enclosing: list[str] = []
        self.open_names: list[tuple[str | None, str]] = []
        self.tokens = self.sites = 0
        self.has_function = self.has_loose_range = False

    def whole(self, formula: str) -> str:
        text = self._expression(self._parse(formula), is_operand=True)
        if self.kind is Kind.FIXED_ARRAY:
            text = f"{FIT}({self.caller},{self.area.height},{self.area.width},{text})"
        elif self.kind is Kind.PLAIN and (self.has_function or self.has_loose_range):
            text = f"{ONE}({self.caller},{int(self.has_loose_range)},{text})"
        try:
            formualizer.parse(f"={text}")
        except (formualizer.ParserError, formualizer.TokenizerError) as error:
            raise UnsupportedError("the formula cannot be read") from error
        return text

    def _parse(self, formula: str) -> list[_Item]:
        try:
            tokens = formualizer.tokenize(f"={formula}").tokens()
        except formualizer.TokenizerError as error:
            raise UnsupportedError("the formula cannot be read") from error
        self.tokens += len(tokens)
        stack = [_Group("")]
        for token in tokens:
            if self.tokens > MAX_TOKENS or len(stack) + len(self.enclosing + self.open_names) > MAX_NESTING:
                raise UnsupportedError("the formula is too long or too deeply nested, with its names")
            if token.subtype == TokenSubType.Open:
                stack.append(_Group(token.value))
                stack[-2].items.append(stack[-1])
            elif token.subtype == TokenSubType.Close:
                stack.pop()
            elif token.token_type != TokenType.Whitespace:
                stack[-1].items.append(token)
        return stack[0].items

    def _expression(self, items: list[_Item], is_operand: bool = False) -> str:
        """`is_operand`: a lone range here is used as a value, not handed to a function."""
        operators = {item.value for item in items if not isinstance(item, _Group) and item.is_operator()}
        is_operand = (is_operand or bool(operators)) and not operators & {":", " ", ",", "@", "#"}
        return "".join(self._item(item, is_operand) for item in items)

    def _item(self, item: _Item, is_operand: bool) -> str:
        if not isinstance(item, _Group):
            if item.subtype == TokenSubType.Range:
                return self._reference(item.value, is_operand)
            self.has_loose_range |= item.value in (":", "#") and not self._inside_ours()
            return item.value
        if item.opening == "(":
            return f"({self._expression(item.items, is_operand)})"
        if item.opening == "{":
            self.has_function = True
            return "{" + "".join(self._item(element, False) for element in item.items) + "}"
        return self._call(item)

    def _call(self, group: _Group) -> str:
        self.has_function = True
        written = group.opening[:-1].upper()
        name = _FUNCTION_PREFIX.sub("", written)
        self.enclosing.append(name)
        arguments = [
            self._expression(argument, is_operand=name == "IF" and index == 0)
            for index, argument in enumerate(_arguments(group))
        ]
        self.enclosing.pop()
        if name in FUNCTIONS:
            self.result.calls_ours = True
            self.sites += 1
            return "{}({})".format(
                name, ",".join([self.caller, str(self.sites), *(text or '""' for text in arguments)])
            )
        if name == "SINGLE":
            return "(@{})".format(",".join(arguments))
        if "!" in written or not _engine_knows(name):
            owner = "msb-xl has" if name.startswith("MSB_") else "the formula engine has"
            raise UnsupportedError(f"{owner} no function {name}")
        self.result.computes_references |= name in _COMPUTES_REFERENCES
        self.result.asks_for_na |= name == "NA"
        if name in _HIDES_ERRORS and arguments and arguments[0]:
            arguments[0] = f"{WATCH}({self.caller},{arguments[0]})"
        if self.kind is Kind.FIXED_ARRAY and self.area.size > 1 and not arguments:
            # The engine sees only the array's first cell.
            if name == "ROW":
                return f"SEQUENCE({self.area.height},1,{self.area.top})"
            if name == "COLUMN":
                return f"SEQUENCE(1,{self.area.width},{self.area.left})"
        return "{}({})".format(name, ",".join(arguments))

    def _inside_ours(self) -> bool:
        return any(name in FUNCTIONS for name in self.enclosing)

    def _reference(self, text: str, is_operand: bool) -> str:
        sheet, rest = split_sheet(text)
        if sheet and _OTHER_WORKBOOK.search(sheet):
            raise UnsupportedError(f"{text} is in another workbook, whose values may have changed")
        if _ADDRESS.fullmatch(rest.upper()) and not self._defined_name(sheet, rest):
            if self.open_names and _RELATIVE.search(rest.upper()):
                name = self.open_names[-1][1]
                raise UnsupportedError(f"the name {name} holds the relative reference {text}; fix it with $")
            return self._range(text, is_operand)
        table_name, bracket, specifier = text.partition("[")
        if table := self.book.tables.get(table_name.lower()):
            reference = table_reference(table, bracket + specifier, self.cell.row)
            if reference:
                return self._range(reference, is_operand)
        if bracket and not text.startswith("[0]!"):
            raise UnsupportedError(f"{text} names no part of a table")
        key = self._defined_name(sheet, rest)
        return self._expand(key, is_operand) if key else text

    def _range(self, text: str, is_operand: bool) -> str:
        if ":" not in text:
            return text
        if is_operand and self.kind is Kind.PLAIN and all(map(_INTERSECTING.fullmatch, self.enclosing)):
            return f"(@{text})"
        self.has_loose_range |= not self._inside_ours()
        return text

    def _defined_name(self, sheet: str | None, name: str) -> tuple[str | None, str] | None:
        scope = sheet or (self.open_names[-1][0] if self.open_names else self.cell.sheet)
        keys = ((scope and scope.lower(), name.lower()), (None, name.lower()))
        return next((key for key in keys if key in self.book.names), None)

    def _expand(self, key: tuple[str | None, str], is_operand: bool) -> str:
        if key in self.open_names:
            raise UnsupportedError(f"the name {key[1]} is defined by itself")
        items = self._parse(self.book.names[key])
        self.open_names.append(key)
        if len(items) == 1 and not isinstance(items[0], _Group):
            text = self._item(items[0], is_operand)
        else:
            # A name's own formula works on whole arrays, like a function that does not intersect.
            self.enclosing.append("")
            text = f"({self._expression(items)})"
            self.enclosing.pop()
        self.open_names.pop()
        return text
