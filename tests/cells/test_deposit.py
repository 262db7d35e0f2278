"""MSB_DEPOSIT and MSB_JUMP_STEPS."""

import itertools
import math
from statistics import NormalDist

import numpy as np
import pytest

from msb_udfs import MSB_DEPOSIT, MSB_DIGITAL, MSB_JUMP_STEPS, MSB_PRICE, MSB_PROB, MSB_TOUCH, InputError

JUMPS = [
    [0.2, -0.06, 0.2, "assets"],
    [0.5, 0.08, 0.3, "deposits"],
    [0.7, 0.05, 0.5, "assets"],
    [1.1, -0.12, 0.1, "assets"],
    [1.6, -0.04, 1, "deposits"],
    [2, 0.06, 0.25, "deposits"],
]
PATHS = 400_000


def test_no_barrier_and_no_jumps_is_mertons_put():
    deviation, normal = 0.08 * 3**0.5, NormalDist().cdf
    assets, deposits = 110 * math.exp(-0.02 * 3), 100 * math.exp(0.01 * 3)
    d = math.log(assets / deposits) / deviation + deviation / 2
    merton = deposits * normal(deviation - d) - assets * normal(-d)
    assert MSB_DEPOSIT(110, 100, 0.08, 3, 0, None, 0.02, 0.01) == pytest.approx(merton, abs=1e-10)


@pytest.mark.parametrize("ratio", [1, 1.02])
def test_prompt_closure_costs_nothing(ratio):
    assert MSB_DEPOSIT(108, 100, 0.06, 5, ratio, None, 0.01, 0.005) == 0


def test_a_bank_at_the_barrier_is_closed_today():
    assert MSB_DEPOSIT(97, 100, 0.06, 2, 0.97, JUMPS, closure_cost=0.1) == pytest.approx(100 - 0.9 * 97)
    table = MSB_DEPOSIT(90, 100, 0.06, 2, 0.97, JUMPS, output="table")
    assert table[1:3] == [[0.2, 1, 10, 0, 0], [0.5, 0, 0, 0, 0]]


def by_conversion(jumps, ratio, payout, spread, cost):
    """Sure jumps, priced period by period as options on the jump-free ratio under the converted steps."""
    sizes = [[time, size if on == "assets" else 1 / (1 + size) - 1] for time, size, on in jumps]
    steps = [row[:2] for row in MSB_JUMP_STEPS(ratio, 2, sizes)[1:]]
    market, touched, total, deposits, factor = (-spread, 0.06), 0.0, 0.0, 100.0, 1.0
    for index, (end, _) in enumerate(steps):
        # A rebate for the touch alone: an icicle at the next level takes away those that a jump closes.
        watched = [
            [t, level, steps[i + 1][1] if i < index else None, float(i == index)]
            for i, (t, level) in enumerate(steps[: index + 1])
        ]
        touched = MSB_PRICE(
            "DOC", 1.08, 1e3, *market, [["time", "barrier", "icicle", "rebate"], *watched], payout
        )
        total += deposits * max(1 - (1 - cost) * ratio, 0) * touched
        for (time, size, on), (_, move) in zip(jumps, sizes, strict=True):
            if time == end:
                deposits, factor = deposits * (1 + size * (on == "deposits")), factor * (1 + move)
        closed_below = min(max(ratio, 1) if end == 2 else ratio, 1 / (1 - cost)) / factor
        cash, asset = (
            MSB_DIGITAL("DOP", 1.08, closed_below, *market, steps[: index + 1], payout, pays=pays)
            for pays in ("cash", "asset")
        )
        total += deposits * (cash - (1 - cost) * factor * asset)
    return total


@pytest.mark.parametrize("terms", [(0.97, 0.01, 0.005, 0.1), (1.03, 0, 0, 0.01)])
def test_six_jumps_agree_with_conversion_scenario_by_scenario(terms):
    mean = 0.0
    for happened in itertools.product([False, True], repeat=6):
        weight = math.prod(row[2] if jump else 1 - row[2] for jump, row in zip(happened, JUMPS, strict=True))
        sure = [(time, size, on) for time, size, _, on in itertools.compress(JUMPS, happened)]
        mean += weight and weight * by_conversion(sure, *terms)
    assert MSB_DEPOSIT(108, 100, 0.06, 2, terms[0], JUMPS, *terms[1:]) == pytest.approx(mean, rel=0, abs=1e-9)


def simulate(ratio, payout, spread, cost, rate=0.04, vol=0.06, dt=0.1):
    """Assets and deposits in money, at a rate that must drop out. One row of samples a table cell."""
    rng, jumps = np.random.default_rng(3), {round(time / dt): rest for time, *rest in JUMPS}
    assets, deposits, is_open = np.full(PATHS, 108.0), np.full(PATHS, 100.0), np.ones(PATHS, dtype=bool)
    periods, period = [], np.zeros((4, PATHS))

    def close(closing, column, assets, time):
        period[0] += closing
        period[column] += closing * math.exp(-rate * time) * np.maximum(deposits - (1 - cost) * assets, 0)
        is_open[closing] = False

    for step in range(1, 21):
        before = np.log(assets / deposits / ratio)
        assets = assets * np.exp((rate - payout - vol**2 / 2) * dt + vol * dt**0.5 * rng.normal(size=PATHS))
        deposits = deposits * math.exp((rate + spread) * dt / 2)
        after = np.log(assets / deposits / ratio) - (rate + spread) * dt / 2
        touched = rng.random(PATHS) < np.exp(-2 * (before * after).clip(0) / (vol**2 * dt))
        close(is_open & touched, 1, ratio * deposits, (step - 0.5) * dt)
        deposits = deposits * math.exp((rate + spread) * dt / 2)
        if step in jumps:
            size, chance, on = jumps[step]
            factor = 1 + size * (rng.random(PATHS) < chance)
            assets, deposits = (assets * factor, deposits) if on == "assets" else (assets, deposits * factor)
            close(is_open & (assets <= ratio * deposits), 2, assets, step * dt)
            if step == 20:
                close(is_open & (assets < deposits), 3, assets, 2)
            periods.append(period)
            period = np.zeros((4, PATHS))
    return periods


@pytest.mark.parametrize("terms", [(0.95, 0.01, 0.02, 0.1), (1.02, 0, -0.01, 0.0)])
def test_table_and_premium_match_a_simulated_balance_sheet(terms):
    def near(samples):
        return pytest.approx(samples.mean(), abs=4 * samples.std() / PATHS**0.5 + 1e-5)

    arguments, periods = (108, 100, 0.06, 2, terms[0], JUMPS, *terms[1:]), simulate(*terms)
    table = MSB_DEPOSIT(*arguments, "table")[1:]
    assert table == [[jump[0], *map(near, period)] for jump, period in zip(JUMPS, periods, strict=True)]
    assert MSB_DEPOSIT(*arguments) == near(sum(period[1:].sum(axis=0) for period in periods))
    assert MSB_DEPOSIT(*arguments) == pytest.approx(sum(sum(row[2:]) for row in table), abs=1e-12)


def test_forty_uncertain_jumps_agree_with_the_schedule_columns():
    rng = np.random.default_rng(0)
    jumps = [[n / 4, rng.uniform(-0.08, 0.05), rng.random()] for n in range(1, 41)]
    # With everything lost at closure and a ratio of 1, the guarantee is a one-touch. The last jump is a rise.
    jumps[-1][1] = 0.01
    schedule = [["time", "jump", "jump_probability", "barrier"], *([*jump, 100] for jump in jumps)]
    touch = MSB_TOUCH("down", 150, 0, 0.06, schedule)
    assert MSB_DEPOSIT(150, 100, 0.06, 10, 1, jumps, closure_cost=1) == pytest.approx(100 * touch, abs=1e-8)


@pytest.mark.parametrize(("direction", "barrier", "size"), [("down", 85, -0.1), ("up", 120, 0.15)])
def test_a_jump_on_the_expiry_can_still_breach(direction, barrier, size):
    jumping = [["time", "barrier", "jump"], [1, barrier, size], [1 + 1e-11, barrier, None]]
    converted = MSB_PROB(direction, 100, 0.01, 0.2, MSB_JUMP_STEPS(barrier, 1, [[1, size]]))
    assert converted == pytest.approx(MSB_PROB(direction, 100, 0.01, 0.2, jumping), abs=1e-6)


@pytest.mark.parametrize("none", [None, "", 0, [[None]], [], [[None, None]], [["time", "size"]]])
def test_no_jumps(none):
    assert MSB_JUMP_STEPS(80, "1Y", none) == [["time", "barrier"], [1, 80]]
    assert MSB_DEPOSIT(108, 100, 0.06, 1, 0.97, none) == MSB_DEPOSIT(108, 100, 0.06, 1, 0.97)


@pytest.mark.parametrize(
    ("jump", "message"),
    [
        ([0.5, -1], "row 2, size: a jump of -100%"),
        ([0.5, "-150%"], "row 2, size: a jump of -150%"),
        ([0.5, -0.1, 1.2], "row 2, probability"),
        ([0.5, -0.1, -0.1], "row 2, probability"),
        ([1.5, -0.1], "row 2, time: a jump at 1.5 years is outside the term"),
        ([0, -0.1], "row 2, time: a jump at 0 years is outside the term"),
        ([0.25, -0.1], "row 2, time: .*repeated"),
        ([0.5, None], "row 2, size: it is blank"),
        ([0.5, 0.1, 1, "loans"], "row 2, on: 'loans' is not known"),
    ],
)
def test_bad_jumps(jump, message):
    with pytest.raises(InputError, match="jumps " + message):
        MSB_DEPOSIT(108, 100, 0.06, 1, 0.97, [[0.25, 0.01], jump])
    with pytest.raises(InputError, match="jumps " + message):
        MSB_JUMP_STEPS(80, 1, [[0.25, 0.01], jump])


def test_a_jump_that_passes_the_term_by_rounding_is_on_the_term():
    late, on_time = ([[1, -0.01, 0.1], [last, -0.05, 0.1]] for last in (3 + 2e-15, 3))
    assert MSB_DEPOSIT(108, 100, 0.06, 3, 0.97, late) == MSB_DEPOSIT(108, 100, 0.06, 3, 0.97, on_time)
