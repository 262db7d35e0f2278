"""The paper's tables (tests/data), and values from an independent quadrature beyond the paper."""

import csv
import math
from pathlib import Path
from statistics import NormalDist

import pytest

from msb_udfs import (
    MSB_AUTOCALL,
    MSB_CURVE,
    MSB_DEPOSIT,
    MSB_JUMP_STEPS,
    MSB_PRICE,
    MSB_PROB,
    MSB_TERMS,
    MSB_TOUCH,
)

MONTHLY = [[month / 12, level] for month, level in enumerate([105, 108, 110, 113, 115, 118], 1)]


def table(name, only=None):
    with (Path(__file__).parents[1] / "data" / f"paper_{name}.csv").open(newline="") as file:
        return [row for row in csv.DictReader(file) if only in (None, row.get("table"))]


def printed(row):
    decimals = len(row["printed"].partition(".")[2])
    return pytest.approx(float(row["printed"]), rel=0, abs=0.5 * 10**-decimals + 2e-5 if decimals else 0)


def steps(row):
    return list(zip(row["times"].split(), row["barriers"].split(), strict=True))


def price(row, schedule, **options):
    return MSB_PRICE(
        *(row[name] for name in ("option", "spot", "strike", "rate", "vol")), schedule, **options
    )


@pytest.mark.parametrize("method", ["auto", "reflection"])
def test_every_printed_price(method):
    rows = table("prices")
    assert len(rows) == 672
    for row in rows:
        assert price(row, steps(row), method=method) == printed(row), row


@pytest.mark.parametrize("method", ["auto", "reflection"])
def test_every_printed_probability(method):
    rows = table("probabilities")
    assert len(rows) == 47
    for row in rows:
        assert MSB_PROB(
            "up", row["spot"], row["log_drift"], row["vol"], steps(row), method=method
        ) == printed(row), row


def exponential(row, times):
    return [[time, float(row["level"]) * math.exp(float(row["growth"]) * time)] for time in times]


def test_one_sloped_step_gives_kunitomo_and_ikeda():
    rows = table("exponential")
    assert len(rows) == 96
    for row in rows:
        assert price(row, MSB_CURVE(exponential(row, [0, float(row["expiry"])]))) == printed(row), row


def test_the_mean_rule_gives_the_exponential_steps_table():
    times = [n / 24 for n in (0, 1, 2, 3, 4, 6, 8, 10, 12)]
    for curve, row in zip(table("exponential"), table("prices", "exponential_steps"), strict=True):
        assert price(row, MSB_CURVE(exponential(curve, times), "mean")) == printed(row), row


def test_the_log_mean_rule_gives_examples_4_and_5():
    times = [n / 20 for n in range(11)]
    quantiles = [NormalDist().inv_cdf(level) for level in (0.9, 0.95, 0.99) for _ in range(9)]
    curves = [
        [100 * math.exp(float(row["log_drift"]) * t + z * float(row["vol"]) * t**0.5) for t in times]
        for z, row in zip(quantiles, table("probabilities", "quantile"), strict=True)
    ]
    curves += [
        [start + slope * t for t in times]
        for start in (102.5, 105, 107.5, 110)
        for slope in range(0, 101, 25)
    ]
    for levels, row in zip(curves, table("probabilities"), strict=True):
        schedule = MSB_CURVE(list(zip(times, levels, strict=True)), "log_mean")
        assert MSB_PROB("up", 100, row["log_drift"], row["vol"], schedule) == printed(row), row


def test_remark_1():
    rows = MSB_TERMS("up", 100, 0.01, 0.2, [["2M", 110], ["4M", 120], ["6M", 130]])
    terms = {subset: (sign, probability) for subset, sign, probability in rows[1:]}
    assert terms["{1,2}"] == (1, pytest.approx(0.0084, abs=5e-5))
    assert terms["{1,2,3}"] == (-1, pytest.approx(0.0008, abs=5e-5))


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        (("UOP", 100, 100, 0.03, 0.2, MONTHLY), 3.543628055971),
        (
            (
                "UOP",
                100,
                100,
                0.03,
                0.2,
                [[0.25, 115, 108], [0.5, None, 104], [0.75, 110, 130], [1, 120, None]],
            ),
            5.452671560739,
        ),
        (("UOC", 120, 100, 0.03, 0.2, [[0.5, None], [1, 115]]), 0.236721339702),
        (("DOC", 100, 100, 0.1, 0.2, [[n / 50, None, 95] for n in range(1, 26)]), 6.631557657828),
        (("DOC", 100, 100, 0.03, 0.2, [[10, 70], [10 + 1 / 8760, 95], [11, 80]]), 33.270324088046),
        (("DOC", 100, 100, 0.03, 1.5, [[10, 50], [20, 60], [30, 70]]), 50.905286398599),
        (("UOC", 100, 100, 0.08, 0.005, [[0.5, 104.5], [1, 108.5]]), 4.383111397244),
        (("KOC", 100, 70, 0.05, 0.2, [["time", "lower", "upper"], [1, 80, 120]]), 10.202553683390),
        (
            (
                "DIP",
                100,
                95,
                0,
                0.1,
                [
                    ["time", "barrier", "rate", "dividend", "vol"],
                    [0.5, 80, 0.01, 0, 0.35],
                    [1, 85, 0.02, 0.02, 0.25],
                    [2, 75, 0.04, 0.01, 0.2],
                ],
            ),
            9.558938326977,
        ),
    ],
)
def test_worked_prices(arguments, value):
    assert MSB_PRICE(*arguments) == pytest.approx(value, rel=0, abs=1e-8)


def test_worked_no_touch():
    schedule = [["time", "lower", "upper"], [30 / 365, 80, 125]]
    assert MSB_TOUCH("both", 100, 0.02, 0.2, schedule, pays="none") == pytest.approx(0.998158759014, abs=1e-9)


def test_worked_survival_with_jumps_and_as_steps():
    jumping = [["time", "barrier", "jump"], [0.25, 80, -0.1], [0.5, 80, 0.05], [1, 80, None]]
    for schedule in (jumping, MSB_JUMP_STEPS(80, 1, [[0.25, -0.1], [0.5, 0.05]])):
        assert MSB_PROB("down", 100, 0.01, 0.2, schedule) == pytest.approx(0.553083867543, abs=1e-9)


def test_worked_autocall():
    dates = [[n / 2, trigger, 0.03 * n] for n, trigger in enumerate([0.9, 0.9, 0.85, 0.85, 0.8, 0.75], 1)]
    assert MSB_AUTOCALL(100, 100, 0.03, 0.25, dates, 0.5, 0.01) == pytest.approx(0.986940095125, abs=1e-9)


def test_worked_deposit_premiums():
    jumps = [[0.25, -0.05, 0.2, "assets"], [0.5, 0.08, 0.1, "deposits"], [0.75, -0.1, 0.05, "assets"]]
    found = [MSB_DEPOSIT(108, 100, 0.06, 1, *rest) for rest in ([0], [0.97], [0.97, jumps, 0.01, 0, 0.1])]
    assert found == pytest.approx([0.294406187987, 0.271448528133, 3.871646944081], rel=0, abs=1e-9)
