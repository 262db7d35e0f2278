"""Prices and probabilities on the default engine."""

from functools import partial
from typing import Literal

import numpy as np

from . import limits
from .contracts import Market, Option, check_choice
from .dynamics import Dynamics
from .engine.chain import FAR, Chain, log_ratio
from .engine.conditioning import check_payoff_step
from .engine.shortcut import quick_values
from .engine.step import Array, Values
from .engine.strike_ladder import ladder_means
from .engine.sweep import TOLERANCE, arrivals, mean_payment
from .errors import InputError
from .payments import ends_between, rebates_value, shortfall, survival_chance, survival_curve, survives
from .schedule import Schedule


def price(option: Option, market: Market) -> float:
    """Today's value, to 1e-9 of the larger of spot and strike."""
    inputs = market.spot, market.rate, market.vol, market.dividend
    quick = quick_values(option, *inputs, TOLERANCE)
    if quick is not None:
        return float(quick)
    return float(option_values(option, Dynamics.of(option.schedule, *inputs), option.strike)[0])


def survival(schedule: Schedule, spot: float, log_drift: float, vol: float) -> float:
    """The chance that no level is ever breached, when ln(price) has the drift `log_drift`."""
    chain = _real_world_chain(schedule, spot, log_drift, vol)
    return float(survival_chance(chain, np.zeros(1), TOLERANCE)[0])


def survival_by_step(schedule: Schedule, spot: float, log_drift: float, vol: float) -> list[float]:
    """The chance that no level is breached up to the end of each step, its icicles included."""
    chain = _real_world_chain(schedule, spot, log_drift, vol)
    survived = np.zeros(len(chain))
    for index, points, chances in arrivals(chain, {}):
        survived[index] = chances @ survives(chain, index, points)
    return survival_curve(survived)[1:].tolist()


def touch(schedule: Schedule, market: Market, pays: Literal["hit", "expiry", "none"] = "hit") -> float:
    """The value of 1 paid at the breach ("hit"), at expiry if breached ("expiry") or if not ("none")."""
    refuse_columns(schedule, ("rebate", "deferred_rebate"), "a touch always pays 1")
    check_choice("pays", pays, ("hit", "expiry", "none"))
    dynamics = Dynamics.in_market(schedule, market)
    starts, steps = dynamics.starts(), len(schedule.times)
    if pays == "hit":
        return float(rebates_value(dynamics, starts, [1.0] * steps, [0.0] * steps, unit=1.0)[0])
    discount = dynamics.discounts()[-1]
    survived = survival_chance(dynamics.money_chain(), starts, dynamics.tolerance_for(discount))[0]
    return float(discount * (survived if pays == "none" else 1 - survived))


def refuse_columns(schedule: Schedule, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(schedule, name):
            raise InputError(f"schedule: the {name} column cannot be honoured, as {reason}; leave it out")


def check_probability_columns(schedule: Schedule) -> None:
    refuse_columns(schedule, ("rebate", "deferred_rebate"), "a probability pays nothing")
    refuse_columns(schedule, ("rate", "dividend"), "log_drift alone sets the drift")


def _real_world_chain(schedule: Schedule, spot: float, log_drift: float, vol: float) -> Chain:
    limits.AMOUNT.check("spot", spot)
    limits.LOG_DRIFT.check("log_drift", log_drift)
    limits.VOL.check("vol", vol)
    check_probability_columns(schedule)
    return Dynamics.of(schedule, spot, 0.0, vol, 0.0).chain(log_drift)


def payoff_chain(option: Option, dynamics: Dynamics) -> Chain:
    return dynamics.asset_chain() if _counts_in_assets(option) else dynamics.money_chain()


def passes_needed(option: Option) -> float:
    """The work of a price, in passes of the recursion. Rebates' closed forms cost a few passes."""
    schedule = option.schedule
    rebates = 4 if schedule.rebate or schedule.deferred_rebate else 0
    return 1 + rebates + (option.knock == "in" and bool(schedule.jump_probability))


def _counts_in_assets(option: Option) -> bool:
    return option.pays == "asset" or (option.pays == "difference" and option.right == "call")


def option_values(option: Option, dynamics: Dynamics, strike: Values, starts: Array | None = None) -> Array:
    """Values by starting point and market. One market may take a ladder of log spots, or of strikes."""
    schedule = option.schedule
    starts = dynamics.starts() if starts is None else starts
    chain = payoff_chain(option, dynamics)
    if _counts_in_assets(option):
        factor, unit = dynamics.asset_factor(), dynamics.spot * np.exp(starts)
    else:
        factor, unit = dynamics.discounts()[-1], 1.0 if option.pays == "cash" else strike
    pivot = log_ratio(strike, dynamics.spot) - chain.offset[-1]
    tolerance = dynamics.tolerance_for(factor)
    if option.pays != "difference":
        check_payoff_step(chain, pivot, tolerance)

    payoff = _mean_payoff(option, chain, starts, pivot, tolerance)
    if option.knock == "in":
        payoff = _mean_payoff(option, chain.unwatched(), starts, pivot, tolerance) - payoff
    values = np.minimum(np.maximum(payoff, 0.0), 1.0) * (factor * unit)

    if option.knock == "in" and schedule.rebate and schedule.rebate[-1]:
        paid = schedule.rebate[-1] * dynamics.discounts()[-1]
        values += paid * survival_chance(
            dynamics.money_chain(), starts, dynamics.tolerance_for(paid / dynamics.spot)
        )
    elif option.knock == "out" and (any(schedule.rebate) or any(schedule.deferred_rebate)):
        amounts = schedule.filled("rebate", 0.0), schedule.filled("deferred_rebate", 0.0)
        values += rebates_value(dynamics, starts, *amounts, unit=dynamics.spot)
    return values + 0.0  # No negative zero.


def _mean_payoff(option: Option, chain: Chain, starts: Array, pivot: Values, tolerance: float) -> Array:
    """The survivors' mean payoff, in a unit that keeps it between 0 and 1."""
    last, side = len(chain) - 1, 1 if option.right == "put" else -1

    def payoff(pivot: Values, x: Array) -> Array:
        if option.pays == "difference":
            return shortfall(chain, last, pivot, side, x)
        low, high = (-FAR, pivot) if side > 0 else (pivot, FAR)
        return ends_between(chain, last, low, high, x)

    if pivot.ndim < starts.ndim:
        return mean_payment(chain, starts, {last: partial(payoff, pivot)}, {last: [pivot]}, tolerance)
    return ladder_means(chain, payoff, pivot, tolerance)
