"""Greeks. No difference is ever taken across a barrier."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from .contracts import Market, Option
from .dynamics import Dynamics
from .engine.chain import Chain, log_ratio
from .engine.panel_plan import reachable
from .engine.roughness import Roughness, sharpest_variance, smooth_scale
from .engine.shortcut import quick_values
from .engine.step import Array, Values
from .engine.sweep import check_work, is_alive, pass_work
from .errors import InputError
from .pricing import option_values, passes_needed, payoff_chain
from .schedule import Schedule

# Differences magnify the engine's error, so Greeks ask it for more than prices do.
_TOLERANCE = 1e-12
_ACCURACY = 1e-6
_ROUNDING = 2e-16
# Scatter is random, and is judged from only two coefficients.
_SAFETY = 3
# Below this, the layer at a barrier is so thin that rounding in gamma passes 1e-6.
MIN_VOL = 1e-3
# A central difference's bump, as a share of the change that moves the price by its own size. The error is
# some tens of times its square.
_BUMP = 5e-5

# Over two scales, fewer points show the layer at a barrier in theta, and more points show rounding.
_STENCIL = chebyshev.chebpts1(22)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_STENCIL, len(_STENCIL) - 1))
_TO_SLOPE = chebyshev.chebder(_TO_SERIES)
_TO_CURVATURE = chebyshev.chebder(_TO_SERIES, 2)
# Over a shorter distance in log price, rounding shows in gamma: look for a smoother stretch first.
_SAFE_SCALE = 0.01
_WIDEST_SCALE = 0.25


@dataclass(frozen=True)
class Greeks:
    """Vega and rho are per 1.00 of a parallel shift. Theta is per year, with the dates held fixed."""

    price: float
    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float


def greeks(option: Option, market: Market) -> Greeks:
    """The price and its sensitivities, each to 1e-6 of its scale."""
    dynamics = Dynamics.in_market(option.schedule, market)._replace(tolerance=_TOLERANCE)
    if np.min(dynamics.vol) < MIN_VOL:
        raise InputError(f"vol: Greeks need every vol to be at least the limit of {MIN_VOL:.1%}")
    chain = payoff_chain(option, dynamics)
    if not is_alive(chain, 0.0):
        return _after_breach(option, market, dynamics)
    if len(chain) > 500:
        check_work(5 * passes_needed(option) * pass_work(chain, np.zeros(1)))

    scale = _smooth_scale(option, dynamics, chain)
    if option.knock == "in" and scale < _SAFE_SCALE and not any(option.schedule.rebate[-1:]):
        # Beside a barrier the knock-out is small, and so is its rounding. The plain option is smooth there.
        knock_out = replace(option, knock="out", schedule=replace(option.schedule, rebate=()))
        parts = astuple(greeks(_plain(option), market)), astuple(greeks(knock_out, market))
        price, *others = (plain - out for plain, out in zip(*parts, strict=True))
        return Greeks(max(price, 0.0), *others)

    price, slope, curvature, rounding = _log_spot_derivatives(option, market, dynamics, chain, scale)
    rate, vol, dividend = (
        float(np.ravel(now)[0]) for now in (dynamics.rate, dynamics.vol, dynamics.dividend)
    )
    # The Black-Scholes equation holds wherever the option is alive.
    theta = rate * price - (rate - dividend) * slope - vol**2 / 2 * (curvature - slope)
    size, deviation = max(market.spot, option.strike), math.sqrt(chain.variance.sum())
    gamma_scale = max(abs(curvature - slope), 0.4 * size / deviation)
    theta_scale = max(abs(theta), 0.2 * size * deviation / option.schedule.expiry)
    if rounding > _ACCURACY * min(gamma_scale, theta_scale * 2 / vol**2):
        raise InputError(
            "spot: it is so near a level, with so little variance left in the first step, that rounding in "
            "gamma or theta would pass the limit of 1e-6; lengthen that step, or join it to the next"
        )
    vega, rho = _vega_and_rho(option, market, dynamics, chain)
    return Greeks(price, slope / market.spot, (curvature - slope) / market.spot**2, vega, theta, rho)


def _plain(option: Option) -> Option:
    kept = ("times", "rate", "dividend", "vol", "jump", "jump_probability")
    return replace(
        option, knock="out", schedule=Schedule(**{name: getattr(option.schedule, name) for name in kept})
    )


def _after_breach(option: Option, market: Market, dynamics: Dynamics) -> Greeks:
    schedule = option.schedule
    if option.knock == "in":
        return greeks(_plain(option), market)
    deferred = schedule.filled("deferred_rebate", 0.0)[0] * float(dynamics.discounts()[-1])
    theta, rho = float(np.ravel(dynamics.rate)[0]) * deferred, -schedule.expiry * deferred
    return Greeks(schedule.filled("rebate", 0.0)[0] + deferred, 0.0, 0.0, 0.0, theta + 0.0, rho + 0.0)


def _log_spot_derivatives(
    option: Option, market: Market, dynamics: Dynamics, chain: Chain, scale: float
) -> tuple[float, float, float, float]:
    """The price, two derivatives and the second's rounding, from spots on the live side of the barriers."""
    floor, ceiling = chain.entry(0)
    low = max(min(-scale, ceiling - 2 * scale), floor)
    high = min(low + 2 * scale, ceiling)
    middle, half = (low + high) / 2, (high - low) / 2
    starts = np.append(middle + half * _STENCIL, 0.0)
    if half < _SAFE_SCALE:
        dynamics = dynamics._replace(tolerance=_ROUNDING)
    values = _values(option, market, dynamics, starts)
    changes = values[:-1] - values[-1]
    terms = np.cos(np.arange(len(_STENCIL) - 1) * math.acos(min(max(-middle / half, -1.0), 1.0)))
    slope_weights, curvature_weights = terms @ _TO_SLOPE / half, terms[:-1] @ _TO_CURVATURE / half**2
    # A smooth price has nothing left in its last coefficients: what is there is the scatter of its values.
    scatter = max(
        math.hypot(*_TO_SERIES[-2:] @ changes) * math.sqrt(len(_STENCIL) / 4), _ROUNDING * values.max()
    )
    rounding = _SAFETY * scatter * math.hypot(*curvature_weights)
    return (
        float(values[-1]),
        float(slope_weights @ changes),
        float(curvature_weights @ changes),
        float(rounding),
    )


def _smooth_scale(option: Option, dynamics: Dynamics, chain: Chain) -> float:
    scale = math.sqrt(sharpest_variance(chain.step(0)))
    if scale < _SAFE_SCALE:
        lows, highs = reachable(chain, -1.0, 1.0)
        bounds = [(-1.0, 1.0), *zip(lows.tolist(), highs.tolist(), strict=True)]
        kinks = {len(chain) - 1: [float(log_ratio(option.strike, dynamics.spot) - chain.offset[-1])]}
        # Beside a barrier the stencil reaches two scales to one side.
        scale = max(scale, smooth_scale(Roughness(chain, kinks, bounds).at_start_of(0), 0.0) / 2)
    return min(scale, _WIDEST_SCALE)


def _vega_and_rho(option: Option, market: Market, dynamics: Dynamics, chain: Chain) -> tuple[float, float]:
    deviations = np.sqrt(chain.variance.cumsum())
    vol_bump = _BUMP * float(np.min(dynamics.vol) / max(1.0, deviations[-1] / 2))
    rate_bump = _BUMP * min(1 / option.schedule.expiry, float((deviations / dynamics.times).min()))

    def change(vol: float, rate: float) -> float:
        up, down = (_values(option, market, dynamics, 0.0, sign * vol, sign * rate) for sign in (1, -1))
        return (up - down).item() / 2

    return change(vol_bump, 0.0) / vol_bump, change(0.0, rate_bump) / rate_bump


def _values(
    option: Option, market: Market, dynamics: Dynamics, starts: Values, vol: float = 0.0, rate: float = 0.0
) -> Array:
    """The price at the log spots `starts`, after parallel shifts in vol and rate."""
    quick = quick_values(
        option, market.spot, market.rate + rate, market.vol + vol, market.dividend, dynamics.tolerance, starts
    )
    if quick is not None:
        return np.asarray(quick)
    moved = dynamics._replace(vol=dynamics.vol + vol, rate=dynamics.rate + rate)
    return option_values(option, moved, option.strike, np.atleast_1d(starts))
