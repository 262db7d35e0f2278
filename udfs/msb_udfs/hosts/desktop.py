"""The spreadsheets that `msb install`, `uninstall` and `doctor` look after."""

import sys
from collections.abc import Callable, Iterator
from typing import Protocol

from msb_xl import InputError

from .excel import installation as excel
from .finding import Finding
from .libreoffice import installation as libreoffice

NONE_FOUND = "found neither Excel for Windows nor LibreOffice; msb recalc calculates workbooks without them"


class Host(Protocol):
    NAME: str

    def is_present(self) -> bool: ...
    def install(self) -> str: ...
    def uninstall(self) -> str: ...
    def examine(self) -> Iterator[Finding]: ...


def present() -> list[Host]:
    hosts: list[Host] = [excel, libreoffice]
    return [host for host in hosts if host.is_present()]


def change_each(change: Callable[[Host], str]) -> int:
    """Reports on each host, so that one's failure does not stop the other, and returns the exit status."""
    hosts, failures = present(), 0
    if not hosts:
        raise InputError(NONE_FOUND)
    for host in hosts:
        try:
            print(f"{host.NAME}: {change(host)}")
        except (InputError, OSError) as error:
            print(f"msb: {host.NAME}: {error}", file=sys.stderr)
            failures += 1
    return 2 if failures == len(hosts) else 1 if failures else 0
