"""Flat barriers against QuantLib's closed forms, where those are right."""

import itertools

import pytest
import QuantLib as ql

from msb_udfs import MSB_DIGITAL, MSB_PRICE, MSB_TOUCH

TODAY = ql.Date(1, 1, 2024)
EXPIRY = TODAY + 360
RATE, DIVIDEND = 0.05, 0.02
RIGHTS = {"C": ql.Option.Call, "P": ql.Option.Put}
BARRIERS = {"UO": ql.Barrier.UpOut, "UI": ql.Barrier.UpIn, "DO": ql.Barrier.DownOut, "DI": ql.Barrier.DownIn}
LEVELS = {"U": 120, "D": 85}

pytestmark = [
    pytest.mark.parametrize("vol", [0.1, 0.45]),
    pytest.mark.parametrize("times", [[1], [0.1, 0.55, 0.6, 1]]),
]


def value(instrument, engine, vol, *options):
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual360()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, level, days)) for level in (DIVIDEND, RATE))
    surface = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, days))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), *curves, surface)
    instrument.setPricingEngine(engine(process, *options))
    return instrument.NPV()


def flat(times, **columns):
    return [["time", *columns], *([time, *columns.values()] for time in times)]


def test_barriers_with_rebates(times, vol):
    for kind, right, strike, rebate in itertools.product(BARRIERS, RIGHTS, [80, 100, 125], [0, 3]):
        payoff, level = ql.PlainVanillaPayoff(RIGHTS[right], strike), LEVELS[kind[0]]
        option = ql.BarrierOption(BARRIERS[kind], level, rebate, payoff, ql.EuropeanExercise(EXPIRY))
        found = MSB_PRICE(
            kind + right, 100, strike, RATE, vol, flat(times, barrier=level, rebate=rebate), DIVIDEND
        )
        assert found == pytest.approx(value(option, ql.AnalyticBarrierEngine, vol), abs=1e-7), (
            kind,
            right,
            strike,
        )


def test_double_barriers(times, vol):
    kinds = {"KO": ql.DoubleBarrier.KnockOut, "KI": ql.DoubleBarrier.KnockIn}
    for kind, right, strike in itertools.product(kinds, RIGHTS, [90, 110]):
        payoff = ql.PlainVanillaPayoff(RIGHTS[right], strike)
        option = ql.DoubleBarrierOption(kinds[kind], 75, 130, 0, payoff, ql.EuropeanExercise(EXPIRY))
        found = MSB_PRICE(kind + right, 100, strike, RATE, vol, flat(times, lower=75, upper=130), DIVIDEND)
        assert found == pytest.approx(value(option, ql.AnalyticDoubleBarrierEngine, vol, 20), abs=1e-7)


def test_digitals(times, vol):
    for kind, right, strike, pays in itertools.product(BARRIERS, RIGHTS, [80, 100, 125], ["cash", "asset"]):
        terms, level = (RIGHTS[right], strike), LEVELS[kind[0]]
        payoff = ql.CashOrNothingPayoff(*terms, 1) if pays == "cash" else ql.AssetOrNothingPayoff(*terms)
        option = ql.BarrierOption(BARRIERS[kind], level, 0, payoff, ql.AmericanExercise(TODAY, EXPIRY, True))
        found = MSB_DIGITAL(
            kind + right, 100, strike, RATE, vol, flat(times, barrier=level), DIVIDEND, pays=pays
        )
        wanted = value(option, ql.AnalyticBinaryBarrierEngine, vol)
        assert found == pytest.approx(wanted, abs=1e-9 if pays == "cash" else 1e-7), (
            kind,
            right,
            strike,
            pays,
        )


def test_touches(times, vol):
    for (direction, right), pays in itertools.product([("up", "C"), ("down", "P")], ["hit", "expiry"]):
        level = LEVELS[direction[0].upper()]
        exercise = ql.AmericanExercise(TODAY, EXPIRY, pays == "expiry")
        option = ql.VanillaOption(ql.CashOrNothingPayoff(RIGHTS[right], level, 1), exercise)
        found = MSB_TOUCH(direction, 100, RATE, vol, flat(times, barrier=level), DIVIDEND, pays=pays)
        assert found == pytest.approx(value(option, ql.AnalyticDigitalAmericanEngine, vol), abs=1e-9)


def test_double_no_touch(times, vol):
    payoff = ql.CashOrNothingPayoff(ql.Option.Call, 0, 1)
    option = ql.DoubleBarrierOption(
        ql.DoubleBarrier.KnockOut, 75, 130, 0, payoff, ql.EuropeanExercise(EXPIRY)
    )
    found = MSB_TOUCH("both", 100, RATE, vol, flat(times, lower=75, upper=130), DIVIDEND, pays="none")
    assert found == pytest.approx(value(option, ql.AnalyticDoubleBarrierBinaryEngine, vol), abs=1e-9)
