"""The reflection method against the paper's formula and figures (Lee, Lee and Song) and the engine."""

import csv
import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import log_ndtr, ndtr
from scipy.stats import multivariate_normal

import msb_xl
from msb_xl import InputError, Market, Option, Schedule, reflection

MARKET = Market(spot=100, rate=0.03, vol=0.2)
REMARK_1 = Schedule(times=[2 / 12, 4 / 12, 6 / 12], upper=[110, 120, 130])
MINUTE = 1 / 525_600


def paper_rows(name):
    with (Path(__file__).parents[1] / "data" / name).open() as file:
        return list(csv.DictReader(file))


def printed_schedule(row, side):
    times, levels = ([float(word) for word in row[name].split()] for name in ("times", "barriers"))
    return Schedule(times=times, **{side: levels})


def as_printed(text):
    """Half a unit of the last digit, and a little for the cells that the paper rounded twice."""
    return pytest.approx(float(text), rel=0, abs=0.5 * 10.0 ** -len(text.partition(".")[2]) + 2e-5)


def random_contract(rng, most_steps=12):
    """Uneven steps, gaps, icicles on either side of the barriers, and vol down to where drift dominates."""
    count, sign = int(rng.integers(1, most_steps + 1)), rng.choice([-1, 1])
    market = Market(100, rng.uniform(-0.05, 0.15), 10 ** rng.uniform(-3.5, 0.3), rng.uniform(-0.02, 0.08))
    times = np.cumsum(10 ** rng.uniform(-2, 0.3, count))
    forwards = (market.rate - market.dividend) * times

    def levels(share):
        distances = market.vol * np.sqrt(times) * rng.uniform(0, 3, count)
        logs = np.maximum(sign * forwards, sign * np.append(0, forwards[:-1])) + distances
        return [100 * math.exp(sign * log) if rng.random() < share else None for log in logs]

    side = "upper" if sign > 0 else "lower"
    columns = {side: levels(rng.choice([0, 0.7, 1, 1])), side + "_icicle": levels(rng.choice([0, 0.5]))}
    option = Option(
        ["out", "in"][rng.integers(2)],
        ["call", "put"][rng.integers(2)],
        100 * math.exp(forwards[-1] + market.vol * rng.normal()),
        Schedule(times=times, **columns),
        ["difference", "difference", "cash", "asset"][rng.integers(4)],
    )
    return option, market


def test_reproduces_every_printed_price():
    for row in paper_rows("paper_prices.csv"):
        direction, knock, right = row["option"]
        option = Option(
            "out" if knock == "O" else "in",
            "call" if right == "C" else "put",
            float(row["strike"]),
            printed_schedule(row, "upper" if direction == "U" else "lower"),
        )
        price = reflection.price(option, Market(float(row["spot"]), float(row["rate"]), float(row["vol"])))
        assert price == (0 if row["printed"] == "0" else as_printed(row["printed"])), row


def test_reproduces_every_printed_probability():
    for row in paper_rows("paper_probabilities.csv"):
        inputs = (float(row[name]) for name in ("spot", "log_drift", "vol"))
        assert reflection.survival(printed_schedule(row, "upper"), *inputs) == as_printed(row["printed"]), row


@pytest.mark.parametrize(
    ("right", "market", "columns", "expected"),
    [
        (
            "put",
            MARKET,
            {
                "times": [0.25, 0.5, 0.75, 1],
                "upper": [115, None, 110, 120],
                "upper_icicle": [108, 104, 130, None],
            },
            5.452671560739,
        ),
        ("call", Market(120, 0.03, 0.2), {"times": [0.5, 1], "upper": [None, 115]}, 0.236721339702),
        (
            "call",
            Market(100, 0.1, 0.2),
            {"times": np.arange(1, 26) / 50, "lower_icicle": [95] * 25},
            6.631557657828,
        ),
        ("call", MARKET, {"times": [10, 10 + 1 / 8760, 11], "lower": [70, 95, 80]}, 33.270324088046),
        ("call", Market(100, 0.03, 1.5), {"times": [10, 20, 30], "lower": [50, 60, 70]}, 50.905286398599),
        ("call", Market(100, 0.08, 0.005), {"times": [0.5, 1], "upper": [104.5, 108.5]}, 4.383111397244),
    ],
)
def test_worked_values(right, market, columns, expected):
    price = reflection.price(Option("out", right, 100, Schedule(**columns)), market)
    assert price == pytest.approx(expected, rel=0, abs=1e-10)


def test_agrees_with_the_default_engine():
    rng = np.random.default_rng(2)
    for _ in range(150):
        option, market = random_contract(rng)
        expected = pytest.approx(msb_xl.price(option, market), rel=0, abs=1e-8)
        assert reflection.price(option, market) == expected, (option, market)
        inputs = (option.schedule, market.spot, market.rate - market.dividend, market.vol)
        assert reflection.survival(*inputs) == pytest.approx(msb_xl.survival(*inputs), rel=0, abs=1e-9), (
            inputs
        )


@pytest.mark.parametrize("count", [1, 16])
@pytest.mark.parametrize(
    ("gap", "drift", "vol"),
    [
        (0.1, 0.01, 0.2),
        (1e-4, 0, 0.2),
        (0.05, 0.05, 1e-4),
        (1e-11, -0.05, 1e-6),
        (0.5, -12, 5),
        (0.1, 0.05, 1e-9),
    ],
)
def test_a_flat_barrier_in_steps_matches_the_closed_form(count, gap, drift, vol):
    level = math.exp(gap)
    gap = math.log1p(level - 1)
    expected = ndtr((gap - drift) / vol) - math.exp(2 * drift * gap / vol**2 + log_ndtr(-(gap + drift) / vol))
    schedule = Schedule(times=np.arange(1, count + 1) / count, upper=[level] * count)
    assert reflection.survival(schedule, 1, drift, vol) == pytest.approx(expected, rel=0, abs=1e-10)


def test_each_term_is_the_papers_multivariate_normal_probability():
    times, drift, vol = np.array([0.2, 0.5, 0.6, 1.0]), 0.06, 0.25
    schedule = Schedule(times=times, upper=[108, None, 115, 112], upper_icicle=[104, 130, None, 110])
    barriers, caps = np.log([1.08, np.inf, 1.15, 1.12]), np.log([1.04, 1.15, 1.12, 1.10])
    for term in reflection.terms(schedule, 100, drift, vol).terms:
        signs = np.array([(-1) ** sum(step > i for step in term.steps) for i in range(4)])
        shifts = [0.0]
        for i in range(4):
            shifts.append(barriers[i] - shifts[-1] if i in term.steps else shifts[-1])
        normal = multivariate_normal(
            signs * drift * times + 2 * np.array(shifts[1:]),
            vol**2 * np.outer(signs, signs) * np.minimum.outer(times, times),
            seed=1,
        )
        expected = math.exp(2 * drift * shifts[-1] / vol**2) * normal.cdf(caps)
        # scipy aims at an error of 1e-5.
        assert term.probability == pytest.approx(expected, rel=0, abs=2e-5), term


def test_terms_come_by_size_then_by_row_and_add_up_to_survival():
    schedule = Schedule(times=[1, 2, 3, 4], lower=[90, None, 80, 85])
    expansion = reflection.terms(schedule, 100, 0.01, 0.2)
    assert [term.steps for term in expansion.terms] == [
        (),
        (0,),
        (2,),
        (3,),
        (0, 2),
        (0, 3),
        (2, 3),
        (0, 2, 3),
    ]
    assert [term.sign for term in expansion.terms] == [1, -1, -1, -1, 1, 1, 1, -1]
    assert expansion.total == math.fsum(term.sign * term.probability for term in expansion.terms)
    assert expansion.total == reflection.survival(schedule, 100, 0.01, 0.2)
    assert expansion.pruning_bound == 0


def test_remark_1():
    terms = {term.steps: term.probability for term in reflection.terms(REMARK_1, 100, 0.01, 0.2).terms}
    assert round(terms[0, 1], 4) == 0.0084
    assert round(terms[0, 1, 2], 4) == 0.0008


@pytest.mark.parametrize("threshold", [1e-12, 1e-6, 1e-3, 0.02, 1.0])
def test_pruning_drops_the_supersets_of_small_terms_within_its_bound(threshold):
    inputs = (
        Schedule(times=np.arange(1, 9) / 8, upper=[104, 150, 112, 135, 160, 118, 140, 190]),
        100,
        0.01,
        0.2,
    )
    whole, pruned = reflection.terms(*inputs), reflection.terms(*inputs, threshold)
    small = {term.steps for term in whole.terms if term.probability < threshold}

    def has_small_subset(steps):
        return any(small.intersection(itertools.combinations(steps, size)) for size in range(len(steps)))

    assert list(pruned.terms) == [term for term in whole.terms if not has_small_subset(term.steps)]
    left_out = len(whole.terms) - len(pruned.terms)
    assert left_out > 0
    assert abs(pruned.total - whole.total) <= pruned.pruning_bound <= left_out * threshold + 1e-11


def test_no_levels_at_all():
    expansion = reflection.terms(Schedule(times=[0.5, 1]), 100, 0.01, 0.2)
    assert [term.steps for term in expansion.terms] == [()]
    assert expansion.total == pytest.approx(1, rel=0, abs=1e-14)


@pytest.mark.parametrize("levels", [{"upper": [100, 130]}, {"upper": [90, 130]}, {"lower": [105, 70]}])
def test_an_already_breached_spot(levels):
    schedule = Schedule(times=[0.5, 1], **levels)
    assert (
        reflection.survival(schedule, 100, 0.01, 0.2) == reflection.terms(schedule, 100, 0.01, 0.2).total == 0
    )
    assert reflection.price(Option("out", "put", 100, schedule), MARKET) == 0
    plain = msb_xl.price(Option("out", "put", 100, Schedule(times=[1])), MARKET)
    assert reflection.price(Option("in", "put", 100, schedule), MARKET) == pytest.approx(plain, rel=1e-12)


@pytest.mark.parametrize(
    ("schedule", "reason"),
    [
        (replace(REMARK_1, lower_icicle=[80, None, None]), "two sides"),
        (replace(REMARK_1, upper_end=[None, 125, None]), "sloped"),
        (replace(REMARK_1, rebate=[None, 1, None]), "rebate"),
        (replace(REMARK_1, deferred_rebate=[1, 1, 1]), "deferred_rebate"),
        (replace(REMARK_1, rate=[0, None, None]), "rate"),
        (replace(REMARK_1, dividend=[0, None, None]), "dividend"),
        (replace(REMARK_1, vol=[None, None, 0.3]), "vol"),
        (replace(REMARK_1, jump=[None, None, -0.1]), "jump"),
        (Schedule(times=range(1, 18), upper=[150] * 17), "at most 16 barrier steps"),
        (Schedule(times=[20, 20 + MINUTE, 40, 40 + MINUTE], upper=[150] * 4), "too fine a grid"),
        (Schedule(times=[20, 20 + 2e-12], upper=[150] * 2), "too fine a grid"),
        (Schedule(times=np.arange(1, 20_001) / 1e4, upper_icicle=[150] * 20_000), "too many dates"),
    ],
)
def test_what_it_cannot_do_is_refused_with_the_reason(schedule, reason):
    with pytest.raises(InputError, match=f"{reason}.*use method auto"):
        reflection.price(Option("out", "put", 100, schedule), MARKET)
    with pytest.raises(InputError, match=f"{reason}.*use method auto"):
        reflection.terms(schedule, 100, 0.01, 0.2)


def test_a_level_that_rounding_would_decide_is_refused():
    with pytest.raises(InputError, match=r"so low a vol.*use method auto"):
        reflection.survival(Schedule(times=[1], upper=[100 * math.exp(0.5)]), 100, 0.5, 1e-9)


def test_low_vol_with_a_short_last_step():
    schedule = Schedule(times=[1.13, 1.39, 1.43], upper=[112.72, 115.69, 116.47])
    # From nested adaptive quadrature (scipy.integrate.quad) with the last step in closed form.
    assert reflection.survival(schedule, 100, 0.1, 0.005) == pytest.approx(
        0.845246403414426, rel=0, abs=1e-11
    )


def test_a_discount_factor_that_would_magnify_rounding_is_refused():
    with pytest.raises(InputError, match=r"negative rate.*use method auto"):
        reflection.price(Option("out", "call", 100, Schedule(times=[50], lower=[50])), Market(100, -1, 1.4))


@pytest.mark.parametrize(
    ("name", "value"),
    [("spot", 0), ("log_drift", math.nan), ("vol", 20), ("threshold", -1), ("threshold", math.nan)],
)
def test_bad_numbers_are_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        reflection.terms(REMARK_1, **{"spot": 100, "log_drift": 0.01, "vol": 0.2, name: value})
