"""Input that is legal but probably not what was meant. The call has already been found to work."""

from collections.abc import Iterator
from typing import Any

from msb_xl import Schedule
from msb_xl.schedule import LEVEL_COLUMNS

from .reading import arguments, products
from .reading.cells import number, rows_of
from .reading.schedules import SCHEDULE, read_dated_table, schedule_for


def suspicions(function_name: str, given: dict[str, Any]) -> Iterator[str]:
    if function_name == "MSB_AUTOCALL":
        yield from _of_autocall(given)
    elif function_name == "MSB_DEPOSIT":
        assets, deposits, ratio = (
            _numbers(given[name])[0] for name in ("assets", "deposits", "closure_ratio")
        )
        if assets / deposits <= ratio:
            yield "the bank is already at or through the closure barrier, so it is closed today"
    elif "schedule" in given:
        yield from _of_barriers(given)


def _numbers(cells: Any) -> list[float]:
    return [number(cell) for row in rows_of(cells) for cell in row]


def _of_barriers(given: dict[str, Any]) -> Iterator[str]:
    if "direction" in given:
        kinds = [(arguments.required("direction", given["direction"], products.DIRECTION), "out")]
    else:
        kinds = sorted(
            {arguments.option_type(cell)[:2] for row in rows_of(given["option_type"]) for cell in row}
        )
    dated = read_dated_table(given["schedule"], SCHEDULE, given["valuation_date"])
    rows = [place + dated.table.first_row for place in dated.table.places[dated.elapsed :]]
    spots = _numbers(given["spot"])
    for direction, knock in kinds:
        schedule = schedule_for(dated, direction)
        yield from _of_levels(schedule, min(spots), max(spots))
        for index in _idle_icicles(schedule)[:1]:
            yield f"the icicle in {dated.table.line} {rows[index]} can never bind: the barrier is as tight"
        if knock == "in" and set(schedule.rebate[:-1]) - {None, 0.0, *schedule.rebate[-1:]}:
            yield "a knock-in pays only the last row's rebate, and the other rows' are not used"


def _of_levels(schedule: Schedule, lowest_spot: float, highest_spot: float) -> Iterator[str]:
    levels = [level for name in LEVEL_COLUMNS for level in getattr(schedule, name) if level]
    if not levels:
        yield "the schedule has no barrier or icicle"
        return
    as_fractions = max(levels) <= 3 and lowest_spot >= 10 * max(levels)
    in_percent = 30 <= min(levels) <= max(levels) <= 300
    if as_fractions or (in_percent and (lowest_spot >= 5 * max(levels) or 5 * highest_spot <= min(levels))):
        yield "the levels look like percentages of spot; they must be prices, so multiply them by spot"
    upper, lower = schedule.filled("upper", float("inf"))[0], schedule.filled("lower", 0.0)[0]
    if highest_spot >= upper or lowest_spot <= lower:
        yield "already breached: spot is at or through the first step's barrier"


def _idle_icicles(schedule: Schedule) -> list[int]:
    idle = []
    for side, sign in (("upper", 1), ("lower", -1)):
        starts, ends = getattr(schedule, side), schedule.end_levels(side)
        for index, icicle in enumerate(getattr(schedule, side + "_icicle") if starts else ()):
            beside = [ends[index]]
            # After a jump, or with rebates that differ by step, the next barrier is another event.
            if not (schedule.jump and schedule.jump[index]) and not (
                schedule.rebate or schedule.deferred_rebate
            ):
                beside += starts[index + 1 : index + 2]
            if icicle and any(level and sign * (icicle - level) >= 0 for level in beside):
                idle.append(index)
    return sorted(idle)


def _of_autocall(given: dict[str, Any]) -> Iterator[str]:
    names = ("initial", "schedule", "knock_in", "valuation_date", "checks_per_year", "knocked_in")
    note = products.read_autocall(*(given[name] for name in names))
    ratio = _numbers(given["spot"])[0] / note.initial
    if ratio <= note.knock_in and not note.knocked_in:
        yield "already breached: spot is at or through the knock-in level; " + (
            "today is not a check, so set knocked_in if it was"
            if note.checks_per_year
            else "the note is knocked in"
        )
    if any(trigger and trigger > 5 for trigger in note.triggers) or any(c and c > 1 for c in note.coupons):
        yield "a trigger or coupon looks like a percentage without its % sign; both are fractions"
    if not any(note.triggers):
        yield "no date has a trigger, so the note is never called"
