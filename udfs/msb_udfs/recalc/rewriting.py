"""Rewrites a formula so that the engine calculates what a spreadsheet would.

The engine drops names that hold formulas, spills every array, applies most functions to an array's first
element only, compares numbers to 17 digits, passes a skipped argument as 0 and does not tell a function which
cell called it. Each is mended here, in the formula's text, with the help of the functions in `callbacks`.
"""

import re
from dataclasses import dataclass
from enum import Enum, IntEnum
from itertools import pairwise
from typing import NamedTuple

from formualizer import Token, TokenSubType

from ..declaration import FUNCTIONS
from . import signatures
from .addresses import WHOLE_SHEET, Area, Cell, is_whole_lines, lines_within, split_sheet
from .book import Book, NameKey
from .callbacks import DIGITS, EACH, FIRST, FIT, ONLY, WATCH
from .engine import engine_knows
from .syntax import Group, Item, UnsupportedError, arguments_of, check_readable, parse, split
from .tables import table_reference

# Names that use each other twice over double a formula at every level.
MAX_EXPANDED_LENGTH = 100_000
_TOO_DEEP = "the formula is too long or too deeply nested, with its names"

_COMPARING_OR_JOINING = {"=", "<>", "<", "<=", ">", ">=", "&"}
_REFERENCE_OPERATORS = {":", "#", "@"}
_LITERALS = (TokenSubType.Number, TokenSubType.Text, TokenSubType.Logical)
_OTHER_WORKBOOK = re.compile(r"\[(?!0\])|\.xl[a-z]{1,2}$", re.IGNORECASE)
_ADDRESS = re.compile(r"\$?[A-Z]{1,3}\$?\d+(:\$?[A-Z]{1,3}\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}|\$?\d+:\$?\d+")
_NAME = re.compile(r"[\w.]+")
_RELATIVE = re.compile(r"(?<![$A-Z])[A-Z]|(?<![$\d])\d")


class Kind(Enum):
    PLAIN = "plain"
    FIXED_ARRAY = "fixed array"
    SPILLING = "spilling"


@dataclass
class Rewritten:
    text: str = ""
    calls_ours: bool = False
    # Its inputs are only known once it runs, so the engine cannot say what it depends on.
    computes_references: bool = False
    # It asks for #N/A itself, as a chart's helper column does.
    asks_for_na: bool = False
    # The first name or sheet that it uses and the workbook lacks, in words.
    unknown: str | None = None
    problem: str | None = None


class _Extent(IntEnum):
    """How many values a piece of a formula gives, as far as its text shows."""

    ONE = 0
    UNKNOWN = 1
    MANY = 2


class _Piece(NamedTuple):
    text: str
    extent: _Extent = _Extent.ONE


def _most(pieces: list[_Piece]) -> _Extent:
    return max((piece.extent for piece in pieces), default=_Extent.ONE)


def _applied(function: str, *arguments: str) -> str:
    return f"{function}({','.join(arguments)})"


def rewrite(formula: str, cell: Cell, kind: Kind, area: Area, book: Book, sheet_number: int) -> Rewritten:
    rewriter = _Rewriter(cell, kind, area, book, sheet_number)
    try:
        rewriter.result.text = rewriter.whole(formula)
    except UnsupportedError as error:
        return Rewritten("NA()", calls_ours="MSB_" in formula.upper(), problem=str(error))
    except RecursionError:
        return Rewritten("NA()", rewriter.result.calls_ours, problem=_TOO_DEEP)
    return rewriter.result


class _Rewriter:
    """Throughout, `as_value` says that a lone range would be used as a value, not handed over whole."""

    def __init__(self, cell: Cell, kind: Kind, area: Area, book: Book, sheet_number: int) -> None:
        self.cell, self.kind, self.area, self.book = cell, kind, area, book
        # ROW() and COLUMN() rather than numbers, so that the copies of a shared formula each name themselves.
        self.caller = f"{sheet_number},ROW(),COLUMN()"
        self.result = Rewritten()
        self.enclosing: list[str] = []
        self.open_names: list[NameKey] = []
        self.expanded_length = self.sites = 0
        self.has_loose_range = False

    def whole(self, formula: str) -> str:
        text, extent = self._expression(parse(formula), as_value=True)
        if self.kind is Kind.FIXED_ARRAY:
            text = _applied(FIT, self.caller, str(self.area.height), str(self.area.width), text)
        elif self.kind is Kind.PLAIN and extent:
            # A spreadsheet may pick the cell of a range that is in this row, and not its first.
            text = _applied(ONLY if self.has_loose_range else FIRST, self.caller, text)
        check_readable(text)
        return text

    def _expression(self, items: list[Item], as_value: bool = False) -> _Piece:
        sides, dividers = split(items, lambda token: token.value in _COMPARING_OR_JOINING)
        if not dividers:
            return self._arithmetic(items, as_value)
        pieces = [self._arithmetic(side, as_value=True) for side in sides]
        texts = [
            piece.text if _is_literal(side) or not side else _applied(DIGITS, piece.text)
            for side, piece in zip(sides, pieces, strict=True)
        ]
        return _Piece("".join(map(str.__add__, texts, [*dividers, ""])), _most(pieces))

    def _arithmetic(self, items: list[Item], as_value: bool) -> _Piece:
        operators = {item.value for item in items if isinstance(item, Token) and item.is_operator()}
        # The engine fails on these in a way that IFERROR hides and no callback sees.
        if operators & {",", " "}:
            raise UnsupportedError("the formula engine has no union or intersection of ranges")
        if any(isinstance(one, Group) and isinstance(other, Group) for one, other in pairwise(items)):
            raise UnsupportedError("the formula engine cannot call a LAMBDA where it is written")
        as_value = (as_value or bool(operators)) and not operators & _REFERENCE_OPERATORS
        pieces = [self._item(item, as_value) for item in items]
        return _Piece("".join(piece.text for piece in pieces), _most(pieces))

    def _item(self, item: Item, as_value: bool) -> _Piece:
        if isinstance(item, Token):
            if item.subtype == TokenSubType.Range:
                return self._reference(item.value, as_value)
            return self._whole_range(item.value) if item.value in (":", "#") else _Piece(item.value)
        if item.opening == "(":
            text, extent = self._expression(item.items, as_value)
            return _Piece(f"({text})", extent)
        if item.opening == "{":
            return _Piece(
                "{" + "".join(self._item(one, False).text for one in item.items) + "}", _Extent.MANY
            )
        return self._call(item)

    def _call(self, call: Group) -> _Piece:
        name = signatures.bare_name(call.opening[:-1])
        values = (0,) if name == "IF" else signatures.VALUE_POSITIONS.get(name, ())
        self.enclosing.append(name)
        arguments = [self._expression(one, place in values) for place, one in enumerate(arguments_of(call))]
        self.enclosing.pop()
        if name in FUNCTIONS:
            self.result.calls_ours = True
            self.sites += 1
            texts = (argument.text or '""' for argument in arguments)
            return _Piece(_applied(name, self.caller, str(self.sites), *texts), _Extent.UNKNOWN)
        if name == "SINGLE" and len(arguments) == 1:
            return _Piece(f"(@{arguments[0].text})", min(arguments[0].extent, _Extent.UNKNOWN))
        if "!" in call.opening or not engine_knows(name):
            owner = "msb-xl" if name.startswith("MSB_") else "the formula engine"
            raise UnsupportedError(f"{owner} has no function {name}")
        if name == "INDIRECT" and len(arguments) > 1 and arguments[1].text.upper() not in ("TRUE", "1"):
            raise UnsupportedError("the formula engine has no R1C1 references")
        self.result.computes_references |= name in signatures.COMPUTES_REFERENCES
        self.result.asks_for_na |= name == "NA"
        if name in signatures.HIDES_ERRORS and arguments and arguments[0].text:
            arguments[0] = _Piece(_applied(WATCH, self.caller, arguments[0].text), arguments[0].extent)
        return self._built_in(name, arguments)

    def _built_in(self, name: str, arguments: list[_Piece]) -> _Piece:
        as_written = _applied(name, *(argument.text for argument in arguments))
        if name in ("ROW", "COLUMN"):
            return self._numbering(name, arguments) or _Piece(as_written)
        if name in signatures.SUMMARIES:
            return _Piece(as_written)
        if name in signatures.BRANCHES:
            return _Piece(as_written, _most(arguments))
        if name in signatures.ARRAY_MAKERS or name == "ANCHORARRAY":
            return _Piece(as_written, _Extent.MANY)
        values = signatures.VALUE_POSITIONS.get(name, range(len(arguments)))
        extent = _most([argument for place, argument in enumerate(arguments) if place in values])
        roles = "".join(
            "-" if not argument.text else "v" if place in values else "r"
            for place, argument in enumerate(arguments)
        )
        repeatable = name in signatures.VALUE_POSITIONS and name not in signatures.KEEPS_REFERENCES
        # Repeating copies the whole ranges, which is too slow for an argument that is seldom an array.
        if repeatable and extent >= (_Extent.MANY if "r" in roles else _Extent.UNKNOWN):
            given = (self._cut_short(argument.text) for argument in arguments if argument.text)
            return _Piece(_applied(EACH, self.caller, f'"{name}"', f'"{roles}"', *given), extent)
        texts = (
            _applied(ONLY, self.caller, text) if role == "v" and several else text
            for role, (text, several) in zip(roles, arguments, strict=True)
        )
        single = repeatable or not arguments or name in signatures.SKIPS_HIDDEN_ROWS
        return _Piece(_applied(name, *texts), _Extent.ONE if single else _Extent.UNKNOWN)

    def _cut_short(self, text: str) -> str:
        """A whole column without its million blank cells, which take seconds to copy."""
        start, _, bottom = text.rpartition("$")
        whole = bottom == str(WHOLE_SHEET.bottom) and "$1:" in start
        return f"{start}${self.book.used_area().bottom}" if whole else text

    def _numbering(self, name: str, arguments: list[_Piece]) -> _Piece | None:
        """ROW and COLUMN of several cells, where the engine would give the first one's number."""
        if arguments and arguments[0].extent and not self._intersecting():
            length, first = f"{name}S({arguments[0].text})", f"MIN({name}({arguments[0].text}))"
        elif not arguments and self.kind is Kind.FIXED_ARRAY:
            length, first = str(self.area.height if name == "ROW" else self.area.width), f"{name}()"
        else:
            return None
        shape = (length, "1") if name == "ROW" else ("1", length)
        return _Piece(_applied("SEQUENCE", *shape, first), _Extent.MANY)

    def _intersecting(self) -> bool:
        return self.kind is Kind.PLAIN and all(map(signatures.intersects, self.enclosing))

    def _reference(self, text: str, as_value: bool) -> _Piece:
        sheet, rest = split_sheet(text)
        if sheet and _OTHER_WORKBOOK.search(sheet):
            raise UnsupportedError(f"{text} is in another workbook, whose values may have changed")
        # [0] is this workbook, and a colon means that the text before the ! is more than a sheet.
        if (
            sheet
            and not set(sheet) & set("[:")
            and sheet.lower() not in map(str.lower, self.book.sheet_parts)
        ):
            self._note_unknown(f"the workbook has no sheet named {sheet}")
        scope = sheet or (self.open_names[-1][0] if self.open_names else self.cell.sheet)
        if key := self.book.name_key(scope, rest):
            return self._expand(key, as_value)
        table_name, bracket, specifier = text.partition("[")
        if table := self.book.tables.get(table_name.lower()) if table_name else self.book.table_at(self.cell):
            if reference := table_reference(table, bracket + specifier, self.cell.row):
                return self._cells(reference, as_value)
        elif _ADDRESS.fullmatch(rest.upper()):
            if self.open_names and _RELATIVE.search(rest.upper()):
                name = self.open_names[-1][1]
                raise UnsupportedError(f"the name {name} holds the relative reference {text}; fix it with $")
            return self._cells(text, as_value)
        if bracket:
            raise UnsupportedError(f"{text} names no part of a table")
        if _NAME.fullmatch(rest) and not {"LET", "LAMBDA"}.intersection(self.enclosing):
            self._note_unknown(f'the workbook has no name {text}; if it is text, put it in quotes: "{text}"')
        return _Piece(text, _Extent.UNKNOWN)

    def _note_unknown(self, words: str) -> None:
        self.result.unknown = self.result.unknown or words

    def _cells(self, text: str, as_value: bool) -> _Piece:
        sheet, address = split_sheet(text)
        skipping = signatures.SKIPS_HIDDEN_ROWS.intersection(self.enclosing)
        if skipping and (sheet or self.cell.sheet).lower() in self.book.sheets_hiding_rows:
            raise UnsupportedError(f"the formula engine's {min(skipping)} cannot see hidden or filtered rows")
        if ":" not in address:
            return _Piece(text)
        if is_whole_lines(address):
            # The engine ends each column at its own last value, so two of them would not line up.
            in_full = not as_value and signatures.SEES_TRAILING_BLANKS.intersection(self.enclosing[-1:])
            area = WHOLE_SHEET if in_full else self.book.used_area()
            text = text.removesuffix(address) + lines_within(address, area)
        return _Piece(f"(@{text})") if as_value and self._intersecting() else self._whole_range(text)

    def _whole_range(self, text: str) -> _Piece:
        self.has_loose_range |= not any(name in FUNCTIONS for name in self.enclosing)
        return _Piece(text, _Extent.MANY)

    def _expand(self, key: NameKey, as_value: bool) -> _Piece:
        if key in self.open_names:
            raise UnsupportedError(f"the name {key[1]} is defined by itself")
        self.expanded_length += len(self.book.names[key])
        if self.expanded_length > MAX_EXPANDED_LENGTH:
            raise UnsupportedError(_TOO_DEEP)
        items = parse(self.book.names[key])
        self.open_names.append(key)
        if len(items) == 1 and isinstance(items[0], Token):
            piece = self._item(items[0], as_value)
        else:
            # A name's own formula works on whole arrays, like a function that does not intersect.
            self.enclosing.append("")
            piece = self._item(Group("(", items), as_value=False)
            self.enclosing.pop()
        self.open_names.pop()
        return piece


def _is_literal(items: list[Item]) -> bool:
    return len(items) == 1 and isinstance(items[0], Token) and items[0].subtype in _LITERALS
