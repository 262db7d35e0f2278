"""What MSB_CHECK would warn of, for each of many priced trades."""

from collections.abc import Iterator
from typing import Any

from ..reading.arguments import option_type
from ..reading.cells import is_blank, number
from ..reading.schedules import SCHEDULE, read_dated_table
from ..suspicions import ScheduleDoubts, of_rate, warning
from .columns import Columns
from .schedules import Steps


def warnings_of(columns: Columns, places: list[int], steps: Steps, today: Any) -> Iterator[tuple[int, str]]:
    """By place, for trades that share a schedule and a date. They were priced, so their cells can be read."""
    if not places:
        return
    dated = read_dated_table(steps.rows, SCHEDULE, today)
    by_kind: dict[tuple[str, str], ScheduleDoubts] = {}
    rates = [name for name in ("rate", "dividend") if name in columns]
    for place in places:
        kind = option_type(columns["option_type"][place])[:2]
        if kind not in by_kind:
            by_kind[kind] = ScheduleDoubts(dated, *kind)
        found = list(steps.doubts)
        for name in rates:
            if not is_blank(cell := columns[name][place]):
                found += of_rate(name, number(cell))
        found += map(steps.restate, by_kind[kind].at(number(columns["spot"][place])))
        if found and (text := warning(found)):
            yield place, text
