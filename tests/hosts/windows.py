"""Loads xlwings as it loads on Windows. Only pywin32, and the Excel behind it, are stand-ins."""

import atexit
import ctypes
import importlib
import sys
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from types import SimpleNamespace
from unittest.mock import MagicMock, patch

MISSING = -2147352572
ERROR_NUMBERS = {"#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#N/A": 2042, "#SPILL!": 2045}
_PYWIN32 = ["pythoncom", "pywintypes", "win32com"]
_PYWIN32 += [f"win32{name}" for name in ("api", "con", "event", "gui", "process", "timezone")]
_PYWIN32 += [f"win32com.{name}" for name in ("client", "server")]
_PYWIN32 += [f"win32com.server.{name}" for name in ("dispatcher", "policy", "util")]


def com_error(number):
    """The integer that pywin32 makes of VBA's CVErr(number)."""
    return 0x800A0000 + number - 2**32


def serial(moment):
    return float((moment - datetime(1899, 12, 30)).days)


class ComRange:
    """An Excel range as pywin32 shows it. A Decimal in `rows` is a cell formatted as currency."""

    def __init__(self, rows, areas=1):
        self._rows = rows
        self.Areas = SimpleNamespace(Count=areas)
        self.Row = self.Column = 1
        self.Rows, self.Columns = SimpleNamespace(Count=len(rows)), SimpleNamespace(Count=len(rows[0]))
        self.Worksheet, self._oleobj_ = MagicMock(), MagicMock()
        self._oleobj_.GetTypeInfo().GetTypeAttr().iid = "{00020846-0000-0000-C000-000000000046}"

    @property
    def Value(self):
        return self._read(lambda moment: moment.replace(tzinfo=UTC), lambda money: round(money, 4))

    @property
    def Value2(self):
        return self._read(serial, float)

    def _read(self, date, currency):
        def read(cell):
            if isinstance(cell, datetime):
                return date(cell)
            if isinstance(cell, Decimal):
                return currency(cell)
            return com_error(ERROR_NUMBERS[cell]) if cell in ERROR_NUMBERS else cell

        rows = tuple(tuple(map(read, row)) for row in self._rows)
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


def _stand_ins():
    modules = {name: MagicMock(name=name) for name in _PYWIN32}
    for name, module in modules.items():
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(modules[parent], child, module)
    modules["pythoncom"].__file__ = "pythoncom.dll"
    modules["pywintypes"].configure_mock(TimeType=datetime, IID=str, com_error=type("com", (Exception,), {}))
    for name in ("CDispatch", "DispatchBaseClass"):
        setattr(modules["win32com.client"], name, type(name, (), {}))
    modules["win32com.server.util"].unwrap.side_effect = ValueError("not a Python COM object")
    return modules


def _take_out(packages):
    names = [name for name in sys.modules if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}


@contextmanager
def xlwings_on_windows():
    """Yields xlwings. Meanwhile `import msb_udfs` gives a fresh copy, as it would in xlwings' server."""
    importlib.import_module("xlwings")  # Its own imports must see the true platform.
    replaced = {"xlwings", "msb_udfs", *_PYWIN32}
    originals = _take_out(replaced)
    sys.modules.update(_stand_ins())
    try:
        with (
            patch.object(sys, "platform", "win32"),
            patch.multiple(ctypes, oledll=MagicMock(), windll=MagicMock(), PyDLL=MagicMock(), create=True),
            patch.object(atexit, "register", lambda function: function),
        ):
            xlwings = importlib.import_module("xlwings")
        yield xlwings
        xlwings.com_server.loop.close()
    finally:
        _take_out(replaced)
        sys.modules.update(originals)
