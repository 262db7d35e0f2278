"""Dates as people write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from ..reading.cells import CellError, shown

_CLOCK = re.compile(r"(.*?)(?:\s+(\d\d?:\d\d)(:\d\d)?\s*([ap]m)?)?", re.IGNORECASE | re.DOTALL)
_THREE_PARTS = re.compile(r"(\d+|[a-z]+)[-/., ]+(\d+|[a-z]+)[-/., ]+(\d+)\.?", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
# strptime formats by the order of their parts. Those under None show their order themselves.
_FORMATS = {
    None: ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y"),
    "day first": ("%d %m %Y", "%d %m %y"),
    "month first": ("%m %d %Y", "%m %d %y"),
    "year first": ("%y %m %d",),
}


def _readings(text: str) -> dict[str, datetime]:
    """The date under each order that fits the text."""
    match = _CLOCK.fullmatch(_ORDINAL.sub("", text.strip())) if len(text) < 50 else None
    if not match or not (parts := _THREE_PARTS.fullmatch(match[1])):
        return {}
    spelt = f"{' '.join(parts.groups())} {match[2] or '0:00'}{match[3] or ':00'}{match[4] or ''}"
    clock = "%I:%M:%S%p" if match[4] else "%H:%M:%S"
    readings = {}
    for order, layouts in _FORMATS.items():
        for layout in layouts:
            with suppress(ValueError):
                date = datetime.strptime(spelt, f"{layout} {clock}")
                # strptime puts 69 to 99 in the last century, where no live contract has a date.
                readings[order or ""] = date.replace(year=2000 + date.year % 100) if "%y" in layout else date
        if "" in readings:
            break
    return readings


def read_dates(texts: Iterable[str]) -> dict[str, datetime | CellError]:
    """The values of those of one column's texts that are dates. 03/04/2026 follows a 25/04/2026 beside it."""
    readings = {text: found for text in texts if (found := _readings(text))}
    orders = {order for order in _FORMATS if order}.intersection(
        *(one for one in readings.values() if "" not in one)
    )
    values: dict[str, datetime | CellError] = {}
    for text, found in readings.items():
        dates = sorted({found[order] for order in (orders & found.keys()) or found})
        choices = " or ".join(f"{date.day} {date:%B %Y}" for date in dates)
        values[text] = (
            dates[0] if len(dates) == 1 else CellError(f"{shown(text)} could be {choices}; write YYYY-MM-DD")
        )
    return values
