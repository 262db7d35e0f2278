"""The file in which the module of xlwings finds its Python: lines of "NAME","value"."""

import contextlib
import csv
import io
import locale
import os
import sys
from pathlib import Path

from msb_xl import InputError

from ...atomic import replacing
from ...files.package import read_file
from .vba import PROJECT


def path() -> Path:
    return Path(os.environ["USERPROFILE"], f".{PROJECT}", f"{PROJECT}.conf")


def wanted() -> dict[str, str]:
    # With a workbook's folder on Python's path, workbooks on OneDrive fail.
    return {"INTERPRETER_WIN": sys.executable, "ADD_WORKBOOK_TO_PYTHONPATH": "false"}


def refuse_unreadable_paths() -> None:
    """VBA and the DLL of xlwings know only the characters of the system's code page."""
    for name in (sys.executable, str(path())):
        try:
            name.encode(locale.getencoding())
        except UnicodeEncodeError:
            raise InputError(
                f"Excel's VBA cannot spell {name}: set Windows' language for non-Unicode programs to match,"
                " or use a folder with a plain name"
            ) from None


def read() -> dict[str, str]:
    if not path().exists():
        return {}
    lines = read_file(path()).decode(locale.getencoding(), errors="surrogateescape").splitlines()
    # The first of two equal names is the one that VBA uses.
    settings: dict[str, str] = {}
    for row in csv.reader(lines):
        if len(row) == 2:
            settings.setdefault(row[0].upper(), row[1])
    return settings


def write(settings: dict[str, str]) -> None:
    """With no settings left, the file goes, and so does its folder if that is empty."""
    if not settings:
        path().unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            path().parent.rmdir()
        return
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(settings.items())
    path().parent.mkdir(exist_ok=True)
    with replacing(path()) as scratch:
        scratch.write_bytes(text.getvalue().encode(locale.getencoding(), errors="surrogateescape"))
