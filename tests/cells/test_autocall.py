"""MSB_AUTOCALL against a direct simulation of its term sheet."""

import math

import numpy as np
import pytest

from msb_udfs import MSB_AUTOCALL, MSB_CHECK, MSB_PRICE, InputError

DATES = [[0.45, 1.0, 0.04], [1, None, 0.08], [1.5, 0.9, 0.12], [2.1, 0.8, 0.16]]
RATE, DIVIDEND, VOL, PATHS = 0.03, 0.01, 0.3, 200_000


def simulate(start, knock_in, checks_per_year, knocked_in):
    """For each path: the value paid, the call on each date, no call, a loss, and the note's life."""
    rng, terms = np.random.default_rng(1), {time: rest for time, *rest in DATES}
    checks = (
        [n / checks_per_year for n in range(1, int(2.1 * checks_per_year) + 1)] if checks_per_year else []
    )
    price, touched, alive = np.full(PATHS, start), np.full(PATHS, knocked_in), np.ones(PATHS, dtype=bool)
    value, life, calls, now = np.zeros(PATHS), np.full(PATHS, 2.1), [], 0.0
    for time in sorted({*terms, *checks}):
        before, variance = price, VOL**2 * (time - now)
        price = before * np.exp(
            (RATE - DIVIDEND) * (time - now) - variance / 2 + variance**0.5 * rng.normal(size=PATHS)
        )
        touched |= price <= knock_in
        if not checks_per_year:
            crossing = np.exp(-2 * (np.log(before / knock_in) * np.log(price / knock_in)).clip(0) / variance)
            touched |= rng.random(PATHS) < crossing
        if time in terms:
            trigger, coupon = terms[time]
            calls.append(alive & (price >= (trigger or np.inf)))
            value[calls[-1]], life[calls[-1]] = (1 + coupon) * math.exp(-RATE * time), time
            alive &= ~calls[-1]
        now = time
    final = np.where(touched, np.minimum(price, 1), 1.16)
    return [np.where(alive, final * math.exp(-RATE * now), value), *calls, alive, alive & (final < 1), life]


@pytest.mark.parametrize(
    ("spot", "knock_in", "checks_per_year", "knocked_in"),
    [
        (95, 0.65, None, False),
        (95, 0.65, 12, False),
        (70, 0.6, 52, False),
        (95, 0.65, None, True),
        (100, 0.85, 4, False),
    ],
)
def test_price_and_table_match_simulation(spot, knock_in, checks_per_year, knocked_in):
    arguments = spot, 100, RATE, VOL, DATES, knock_in, DIVIDEND, None, checks_per_year, knocked_in
    found = [MSB_AUTOCALL(*arguments), *(value for _, value in MSB_AUTOCALL(*arguments, "table")[1:])]
    samples = simulate(spot / 100, knock_in, checks_per_year, knocked_in)
    assert found == [pytest.approx(x.mean(), abs=4 * x.std() / PATHS**0.5 + 1e-9) for x in samples]


@pytest.mark.parametrize("checks_per_year", [None, 252])
def test_a_note_that_is_never_called_is_a_bond_less_a_knock_in_put(checks_per_year):
    steps = [[n / 252, None, 60] for n in range(1, 757)] if checks_per_year else [[3, 60]]
    put = MSB_PRICE("DIP", 90, 100, RATE, VOL, steps) / 100
    note = MSB_AUTOCALL(
        90, 100, RATE, VOL, [[1.0, None, 0], [3, None, 0]], 0.6, checks_per_year=checks_per_year
    )
    assert note == pytest.approx(math.exp(-3 * RATE) - put, abs=1e-9)


def test_a_spot_through_a_continuous_knock_in_is_knocked_in():
    arguments = 50, 100, RATE, VOL, DATES, 0.5
    assert MSB_AUTOCALL(*arguments) == MSB_AUTOCALL(*arguments, knocked_in="TRUE")
    assert "already breached" in MSB_CHECK("MSB_AUTOCALL", *arguments)


def test_past_dates_are_dropped():
    dated = [["2026-01-01", 1, 0.04], ["2027-03-01", 0.9, 0.08]]
    found = MSB_AUTOCALL(95, 100, RATE, VOL, dated, 0.6, valuation_date="2026-03-01")
    assert found == MSB_AUTOCALL(95, 100, RATE, VOL, [[1, 0.9, 0.08]], 0.6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"knock_in": 50}, "knock_in: must be from 0 to 5"),
        ({"schedule": [[1, 90, 0.03], [2, 85, 0.06]]}, "row 1, trigger: triggers are fractions"),
        ({"schedule": [[1, 0.9, -0.03]]}, "row 1, coupon"),
        ({"schedule": [["time", "trigger", "icicle"], [1, 0.9, 0.8]]}, "'icicle' is not known"),
        ({"checks_per_year": 100_000}, "20,000 steps"),
        ({"knocked_in": 2}, "neither TRUE nor FALSE"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        MSB_AUTOCALL(
            **{"spot": 100, "initial": 100, "rate": RATE, "vol": VOL, "schedule": DATES, "knock_in": 0.6}
            | change
        )
