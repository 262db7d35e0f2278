"""A trade's schedule: named in the Schedules table, or given as lists in its own row."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from msb_xl import InputError

from ..files.tables import list_items
from ..reading.cells import CellError, Rows, is_blank, is_error, shown
from ..reading.times import years_or_serial
from .columns import INLINE, schedule_columns

# In a list, a step that has no barrier or no icicle.
_GAP = "-"
_ROW_IN_MESSAGE = re.compile(r"(?:^schedule |(?<=icicle in ))row (\d+)")


@dataclass(frozen=True)
class Steps:
    """A schedule as MSB_PRICE takes it, header first, and where the user will find each step."""

    rows: Rows
    places: list[str]
    doubts: Sequence[str] = ()

    def restate(self, reason: str) -> str:
        return _ROW_IN_MESSAGE.sub(lambda match: self.places[int(match[1]) - 2], reason)


def schedule_key(name: Any) -> str:
    """Names match as in a spreadsheet, whatever their case. The number 7 matches the text 7."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    return " ".join(str(name).lower().split())


def inline_steps(lists: dict[str, Any]) -> Steps:
    columns = {name: items for name, cell in lists.items() if (items := list_items(cell))}
    if "times" not in columns:
        raise InputError("schedule: it is blank; name a schedule, or list the trade's times and barriers")
    count = len(columns["times"])
    for name, items in columns.items():
        if len(items) != count:
            raise InputError(
                f"{name}: {len(items)} for {count} times; put spaces between them, and {_GAP} for none"
            )
    rows = [[None if _is_gap(item) else item for item in row] for row in zip(*columns.values(), strict=True)]
    return Steps([[INLINE[name] for name in columns], *rows], [f"step {n}" for n in range(1, count + 1)])


def _is_gap(item: Any) -> bool:
    return item == _GAP if isinstance(item, str) else pd.isna(item) is True


class NamedSchedules:
    def __init__(self, schedules: pd.DataFrame | None) -> None:
        self._labels, self._columns = (pd.Index([]), {}) if schedules is None else schedule_columns(schedules)
        self._keys: list[str] = []
        self._strays: dict[str, list[str]] = {}
        self._places: dict[str, list[int]] = defaultdict(list)
        for place, name in enumerate(self._columns.pop("schedule", [])):
            if is_blank(name) or is_error(name) or isinstance(name, CellError):
                # The step could belong to any schedule, so no price can be trusted.
                problem = "it is blank" if is_blank(name) else name
                raise InputError(
                    f"schedules row {self._labels[place]}, schedule: {problem}; repeat the name in every row"
                )
            self._keys.append(schedule_key(name))
            self._places[self._keys[-1]].append(place)

    def steps(self, key: str) -> Steps:
        if key not in self._places:
            mend = "it in the schedules" if self._places else "a Schedules sheet or --schedules"
            raise InputError(f"schedule: there is none named {shown(key)}; give {mend}")
        places = self._places[key]
        steps = Steps(
            [list(self._columns), *([cells[place] for cells in self._columns.values()] for place in places)],
            [f"schedules row {self._labels[place]}" for place in places],
            self._strays.get(key, ()),
        )
        for place, row in zip(steps.places, steps.rows[1:], strict=True):
            for name, cell in zip(self._columns, row, strict=True):
                if isinstance(cell, CellError):
                    raise InputError(f"{place}, {name}: {cell}")
        return steps

    def find_strays(self, used: Collection[str]) -> None:
        """A name misspelt in one row takes that step out of its schedule.

        It leaves an unused name beside a used one, with the times running on where a new schedule's restart.
        """
        for place, (above, below) in enumerate(pairwise(self._keys)):
            if (above in used) != (below in used) and self._runs_on(place):
                name, stray, row = (above, below, place + 1) if above in used else (below, above, place)
                doubt = (
                    f"no trade uses {shown(stray)} in schedules row {self._labels[row]}, "
                    f"which may be a misspelt step of {shown(name)}"
                )
                self._strays.setdefault(name, [doubt])

    def _runs_on(self, place: int) -> bool:
        try:
            earlier, later = map(years_or_serial, self._columns["time"][place : place + 2])
        except CellError:
            return False
        return earlier < later
