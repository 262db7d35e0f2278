"""Makes a workbook's MSB_ calls bare names again, which bind to whichever add-in is loaded."""

import posixpath
import re
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from msb_xl import InputError

from ...declaration import FUNCTIONS
from ...files.package import Parts, read_parts, refuse_overwriting, write_parts
from ...recalc.book import Book, parse_xml, serialise
from . import carriers

_FORMULA_TAGS = (
    "f",
    "formula",
    "formula1",
    "formula2",
    "definedName",
    "calculatedColumnFormula",
    "totalsRowFormula",
)
_QUOTED_NAME = r"'(?:[^']|'')*'"
_WORKBOOK = rf"(?:\[(?P<link>\d+)\]|{_QUOTED_NAME}|[\w.]+\.xl[a-z]+)!"
# Texts, quoted sheet names and other words are matched too, so that nothing inside them is taken for a call.
_CALL = re.compile(
    rf'(?:{_WORKBOOK})?(?:_xl[a-z]+\.)*(?P<name>MSB_\w+)(?=\()|"[^"]*"|{_QUOTED_NAME}|[\w.]+', re.IGNORECASE
)


@dataclass(frozen=True)
class Repair:
    formulas: int
    links_left: int
    wrappers_written: bool


def repair(source: Path, target: Path) -> Repair:
    refuse_overwriting(source, target)
    suffixes = (source.suffix.lower(), target.suffix.lower())
    if suffixes not in ((".xlsx", ".xlsx"), (".xlsx", ".xlsm"), (".xlsm", ".xlsm")):
        raise InputError("repair turns an .xlsx into an .xlsx or .xlsm, and an .xlsm into an .xlsm")
    parts = read_parts(source)
    # A workbook with macros of its own is left with just those: they may have their own module of xlwings.
    wrappers_wanted = suffixes == (".xlsx", ".xlsm") or carriers.carries_wrappers(source)
    try:
        formulas, freed_links = _make_calls_bare(parts)
        links_left = _drop_links(parts, freed_links)
    except (etree.LxmlError, LookupError, StopIteration, ValueError) as error:
        raise InputError(f"{source} is damaged or is not a workbook") from error
    write_parts(carriers.macro_workbook(parts) if wrappers_wanted else parts, target)
    return Repair(formulas, links_left, wrappers_wanted)


def _make_calls_bare(parts: Parts) -> tuple[int, set[int]]:
    """Returns how many formulas changed, and the numbers of the links that their calls went through."""
    links: set[int] = set()

    def bare(match: re.Match[str]) -> str:
        name = (match["name"] or "").upper()
        if name not in FUNCTIONS:
            return match[0]
        if match["link"] and int(match["link"]):
            links.add(int(match["link"]))
        return name

    total = 0
    for name, data in parts.items():
        if name.endswith(".xml") and b"msb_" in data.lower():
            root, changed = parse_xml(data), 0
            for element in root.iter(*(f"{{*}}{tag}" for tag in _FORMULA_TAGS)):
                if element.text and (text := _CALL.sub(bare, element.text)) != element.text:
                    element.text, changed = text, changed + 1
            if changed:
                parts[name], total = serialise(root), total + changed
    return total, links


def _drop_links(parts: Parts, freed: set[int]) -> int:
    """Returns how many of the freed links stay.

    Formulas name a link by its place in the list, so only unused ones at the end can go: taking out any
    other would point formulas at the wrong workbook.
    """
    main_part = Book(parts).main_part
    root = parse_xml(parts[main_part])
    references = root.findall("{*}externalReferences/{*}externalReference")
    while (last := len(references)) in freed and not _is_used(last, parts):
        freed = freed - {last}
        reference = references.pop()
        listing = reference.getparent()
        listing.remove(reference)
        if not references:
            root.remove(listing)
        parts[main_part] = serialise(root)
        _drop_related_part(parts, main_part, next(iter(reference.attrib.values())))
    return len(freed)


def _is_used(link: int, parts: Parts) -> bool:
    return any(b"[%d]" % link in data for name, data in parts.items() if name.endswith(".xml"))


def _drop_related_part(parts: Parts, owner: str, relationship: str) -> None:
    target = _drop_entry(parts, _relationships_of(owner), "Id", relationship).attrib["Target"]
    name = posixpath.normpath(posixpath.join("/", posixpath.dirname(owner), target))
    _drop_entry(parts, "[Content_Types].xml", "PartName", name)
    del parts[name[1:]]
    parts.pop(_relationships_of(name[1:]), None)


def _drop_entry(parts: Parts, listing: str, attribute: str, value: str) -> etree._Element:
    root = parse_xml(parts[listing])
    entry = next(entry for entry in root if entry.get(attribute) == value)
    root.remove(entry)
    parts[listing] = serialise(root)
    return entry


def _relationships_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
