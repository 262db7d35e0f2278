"""Marks a declared function as an xlwings UDF."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..declaration import CellFunction


def mark_for_xlwings(function: "CellFunction") -> None:
    # Importing xlwings is slow, and off Windows only a host that has loaded it reads the marks.
    if sys.platform != "win32" and "xlwings" not in sys.modules:
        return
    import xlwings as xw

    for argument in function.arguments:
        xw.arg(argument.name, doc=argument.help, ndim=2, err_to_str=True)(function.call)
    xw.func(category="Multi-step barriers", call_in_wizard=False)(function.call)
