"""Numbers as people write them: 1,234.5 or 1.234,5 or (1 234,5), with percent and currency signs."""

import re
from collections.abc import Iterable

from ..reading.cells import CellError, number_in_text, shown

_CURRENCY = re.compile(r"^([-+(]?)\s*[$€£¥₩]\s*|\s*[$€£¥₩](?=\)?$)")
# The minus sign, and the full-width digits and signs of East Asian keyboards.
_TO_ASCII = {0x2212: ord("-")} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NEGATIVE = re.compile(r"\((\d.*)\)|(\d.*)-")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    """Groups are of three digits, or of two before the last as in India."""
    whole = rf"[1-9]\d{{0,2}}(?P<gap>[{other}'\u2019\s])(?:(?:\d{{3}}(?P=gap))*|(?:\d\d(?P=gap))+)\d{{3}}|\d*"
    return re.compile(rf"(?P<sign>[+-]?)(?P<whole>{whole})(?P<rest>(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?\s*%?)")


_PATTERN_BY_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that fits it."""
    text = _CURRENCY.sub(r"\1", text.strip().translate(_TO_ASCII))
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    readings = {}
    for mark, pattern in _PATTERN_BY_MARK.items():
        if match := pattern.fullmatch(text):
            whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
            value = number_in_text(match["sign"] + whole + "".join(match["rest"].replace(",", ".").split()))
            if value is not None:
                readings[mark] = value
    return readings


def read_numbers(texts: Iterable[str], point_is_usual: bool) -> dict[str, float | CellError]:
    """The values of those texts that are numbers. 1,234 follows the decimal mark that the others show.

    Where none shows it, `point_is_usual` settles 1.234, and 1,234 is still refused.
    """
    values: dict[str, float | CellError] = {}
    doubtful: dict[str, dict[str, float]] = {}
    marks: set[str] = set()
    for text in texts:
        readings = _readings(text)
        if len(set(readings.values())) > 1:
            doubtful[text] = readings
        elif readings:
            mark, values[text] = readings.popitem()
            if not readings:
                marks.add(mark)
    for text, readings in doubtful.items():
        if len(marks) == 1 or (not marks and point_is_usual and "." in text):
            values[text] = readings[min(marks, default=".")]
        else:
            low, high = sorted(readings.values(), key=abs)
            values[text] = CellError(
                f"{shown(text)} could be {low:g} or {high:g}; use one decimal mark throughout the file, "
                "and no thousands separator"
            )
    return values
