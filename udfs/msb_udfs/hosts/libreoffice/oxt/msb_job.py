"""The extension's two UNO services. Runs in LibreOffice's Python: standard library only."""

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


class Wrappers(unohelper.Base, XJob):
    """Keeps the Basic wrappers in the Standard library, from the office's start to its close.

    That is the only library whose functions a formula may call without trusting the workbook's macros.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def execute(self, arguments: Any) -> None:
        libraries = self._context.ServiceManager.createInstanceWithContext(
            "com.sun.star.script.ApplicationScriptLibraryContainer", self._context
        )
        libraries.loadLibrary("Standard")
        standard = libraries.getByName("Standard")
        if standard.hasByName(_MODULE):
            standard.removeByName(_MODULE)
        if _named(_named(arguments, "Environment"), "EventName") == "OnStartApp":
            standard.insertByName(_MODULE, (_FOLDER / "wrappers.bas").read_text(encoding="utf-8"))


def _named(values: Any, name: str) -> Any:
    return next(named.Value for named in values if named.Name == name)


class Call(unohelper.Base, XJob):
    """Calculates one cell. It is given the function's name, then its arguments."""

    def __init__(self, context: Any) -> None:
        pass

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
for _service in (Wrappers, Call):
    _name = f"org.msbxl.{_service.__name__}"
    g_ImplementationHelper.addImplementation(_service, _name, (_name,))
