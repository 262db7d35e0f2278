"""The extension's UNO services. Runs in LibreOffice's Python: standard library only."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import msb_cells
import msb_link
import unohelper
from com.sun.star.task import XJob

_MODULE = "MsbXl"
_FOLDER = Path(msb_link.__file__).parents[1]
_SETTINGS = json.loads((_FOLDER / "settings.json").read_text(encoding="utf-8"))
_LINK = msb_link.Link(_SETTINGS["command"], _SETTINGS["timeout"])


class _Job(unohelper.Base, XJob):
    def __init__(self, context: Any) -> None:
        self._context = context


class Wrappers(_Job):
    """Keeps the Basic wrappers in the Standard library, from the office's start to its close.

    That is the only library whose functions a formula may call without trusting the workbook's macros.
    """

    def execute(self, arguments: Any) -> None:
        libraries = self._context.ServiceManager.createInstanceWithContext(
            "com.sun.star.script.ApplicationScriptLibraryContainer", self._context
        )
        libraries.loadLibrary("Standard")
        standard = libraries.getByName("Standard")
        if standard.hasByName(_MODULE):
            standard.removeByName(_MODULE)
        if _event(arguments)["EventName"] == "OnStartApp":
            standard.insertByName(_MODULE, (_FOLDER / "wrappers.bas").read_text(encoding="utf-8"))


class Refresh(_Job):
    """Recalculates a workbook that uses our functions, as it opens.

    Calc loads an .xlsx's array formulas uncalculated beside saved values that depend on them. A change of
    input then stops at the array, and the cells beyond it silently keep their old numbers.
    """

    def execute(self, arguments: Any) -> None:
        book = _event(arguments)["Model"]
        if book.supportsService("com.sun.star.sheet.SpreadsheetDocument") and _calls_ours(book):
            book.calculateAll()


def _calls_ours(book: Any) -> bool:
    for sheet in book.Sheets:
        search = sheet.createSearchDescriptor()
        search.SearchString = "MSB_"
        if sheet.findFirst(search):
            return True
    return any("MSB_" in name.Content.upper() for owner in (book, *book.Sheets) for name in owner.NamedRanges)


def _event(arguments: Any) -> dict[str, Any]:
    (environment,) = (named.Value for named in arguments if named.Name == "Environment")
    return {named.Name: named.Value for named in environment}


class Call(_Job):
    """Calculates one cell. It is given the function's name, then its arguments."""

    def execute(self, values: Any) -> Any:
        name, *arguments = (
            msb_cells.from_range(*named.Value) if named.Name == "range" else msb_cells.from_value(named.Value)
            for named in values
            if named.Name != "missing"
        )
        reply = _LINK.call(name, arguments)
        if "value" in reply:
            return msb_cells.to_calc(reply["value"])
        return reply["error"][:255] if name == "MSB_CHECK" else msb_cells.VALUE_ERROR


g_ImplementationHelper = unohelper.ImplementationHelper()
for _service in (Wrappers, Refresh, Call):
    _name = f"org.msbxl.{_service.__name__}"
    g_ImplementationHelper.addImplementation(_service, _name, (_name,))
