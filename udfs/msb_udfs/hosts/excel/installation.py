"""Puts the add-in where Excel loads it, removes it and checks it."""

import os
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from pyopenvba import ExcelFile

from msb_xl import InputError

from ...files.package import write_parts
from .. import known_prices
from ..finding import Finding
from . import carriers, settings, vba

NAME = "Excel"
_REINSTALL = "close Excel and run: msb install"


def is_present() -> bool:
    if sys.platform != "win32":
        return False
    import winreg

    try:
        winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, "Excel.Application").Close()
    except OSError:
        return False
    return True


def addin_path() -> Path:
    """Excel opens and trusts whatever is in XLSTART, so no setting has to change."""
    return Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", f"{vba.PROJECT}.xlam")


def install() -> str:
    addin = addin_path()
    if addin.exists() and not carriers.carries_wrappers(addin):
        raise InputError(f"{addin} is not msb-xl's add-in; move it away and try again")
    settings.refuse_unreadable_paths()
    parts = carriers.addin()
    addin.parent.mkdir(parents=True, exist_ok=True)
    try:
        write_parts(parts, addin)
    except InputError as error:
        raise InputError(f"{error}; close Excel and try again") from error
    settings.write(settings.read() | settings.wanted())
    return f"installed {addin}; restart Excel if it is open"


def uninstall() -> str:
    removed = []
    if carriers.carries_wrappers(addin_path()):
        try:
            addin_path().unlink()
        except OSError as error:
            raise InputError(f"cannot remove {addin_path()}; close Excel and try again") from error
        removed.append(str(addin_path()))
    current = settings.read()
    if current.keys() & settings.wanted():
        settings.write({name: value for name, value in current.items() if name not in settings.wanted()})
        removed.append(f"our settings in {settings.path()}")
    return f"removed {' and '.join(removed)}" if removed else "nothing to remove"


def examine() -> Iterator[Finding]:
    findings = [_examine_addin(), _examine_settings(), _examine_dll()]
    yield from findings
    if not any(finding.mend for finding in findings):
        yield _examine_in_excel()


def _examine_addin() -> Finding:
    if not carriers.carries_wrappers(addin_path()):
        return Finding(f"the Excel add-in is not at {addin_path()}", _REINSTALL)
    installed = metadata.version("xlwings")
    with ExcelFile(addin_path()) as addin:
        if (built_for := vba.xlwings_version(addin)) != installed:
            return Finding(f"the Excel add-in is for xlwings {built_for}, not {installed}", _REINSTALL)
        if addin.get_module(vba.WRAPPERS) != vba.wrappers():
            return Finding("the Excel add-in is from another version of msb-xl", _REINSTALL)
    return Finding(f"the Excel add-in is current and matches xlwings {installed}")


def _examine_settings() -> Finding:
    current = settings.read()
    for name, value in settings.wanted().items():
        if current.get(name, "").lower() != value.lower():
            found = current.get(name, "not set")
            return Finding(f"{name} in {settings.path()} is {found}, not {value}", _REINSTALL)
    return Finding(f"{settings.path()} points Excel at this Python")


def _examine_dll() -> Finding:
    version = metadata.version("xlwings")
    dll = f"xlwings64-{version}.dll"
    # The two folders in which the VBA looks.
    if any((folder / dll).is_file() for folder in Path(sys.executable).parents[:2]):
        return Finding(f"{dll} is beside this Python")
    return Finding(
        f"{dll} is not beside this Python, as happens after pip install --user",
        "install msb-xl in a virtual environment and run msb install from there",
    )


def _examine_in_excel() -> Finding:
    mend = (
        "allow macros in Excel's Trust Center; Excel from the Microsoft Store may be unable to start Python"
    )
    try:
        values = _calculate_known_prices()
    except Exception as error:  # COM's failures share no narrower type that exists off Windows.
        return Finding(f"Excel could not be driven: {' '.join(str(error).split())}", mend)
    return known_prices.judge(NAME, values, mend)


def _calculate_known_prices() -> list[object]:
    import xlwings as xw

    # An Excel of our own, and visible so that a dialog cannot wait unseen.
    with xw.App(visible=True, add_book=False) as app:
        # An Excel that a program starts does not open XLSTART.
        app.api.Workbooks.Open(str(addin_path()))
        sheet = app.books.add().sheets[0]
        sheet.range("A1").value = known_prices.SCHEDULE
        cells = [sheet.range(f"C{row}") for row in range(1, len(known_prices.FORMULAS) + 1)]
        for cell, formula in zip(cells, known_prices.FORMULAS, strict=True):
            cell.formula = formula
        app.calculate()
        return [cell.options(err_to_str=True).value for cell in cells]
