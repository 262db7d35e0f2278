"""The vol, strike or barrier scale at which an option is worth a target."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from . import limits
from .contracts import Market, Option, check_choice
from .dynamics import Dynamics
from .engine.chain import Chain
from .engine.step import Array
from .engine.sweep import check_work, pass_work
from .errors import InputError
from .pricing import passes_needed, payoff_chain, price
from .schedule import LEVEL_COLUMNS

Unknown = Literal["vol", "strike", "barrier_scale"]
_LOWEST_VOL = 1e-4
# Neighbouring trial points differ by a third or less, in vol or in distance from the spot.
_TRIALS = 48


def solve(unknown: Unknown, target: float, option: Option, market: Market) -> float:
    """The root nearest the value in `option` or `market`; for the scale of every level, nearest 1."""
    check_choice("unknown", unknown, ("vol", "strike", "barrier_scale"))
    limits.PAYMENT.check("target", target)
    contract_at, guess, trials = _search_space(unknown, option, market)
    scale = market.spot if unknown == "strike" else max(market.spot, option.strike)
    search = _Search(lambda value: _affordable_price(*contract_at(value)) - target, guess, 1e-11 * scale)
    root = search.nearest_root(trials)
    if root is None:
        lowest, highest = (
            target + miss for miss in (min(search.misses.values()), max(search.misses.values()))
        )
        raise InputError(
            f"target: no {unknown} gives a price of {target:g}; prices from {lowest:.6g} to {highest:.6g} "
            f"can be reached, with {unknown} from {min(search.misses):.3g} to {max(search.misses):.3g}"
        )
    return root


def _chain(option: Option, market: Market) -> Chain:
    return payoff_chain(option, Dynamics.in_market(option.schedule, market))


def _affordable_price(option: Option, market: Market) -> float:
    """Refused where a whole search at this cost would be."""
    check_work(3 * _TRIALS * passes_needed(option) * pass_work(_chain(option, market), np.zeros(1)))
    return price(option, market)


def _factors(deviation: float) -> Array:
    """Dense where the price is sensitive, and out to a million either way."""
    widest = math.asinh(math.log(1e6) * 4 / deviation)
    return np.exp(deviation / 4 * np.sinh(np.linspace(-widest, widest, _TRIALS + 1)))


def _search_space(
    unknown: Unknown, option: Option, market: Market
) -> tuple[Callable[[float], tuple[Option, Market]], float, Array]:
    """The contract as a function of the unknown, the value passed, and the points to try."""
    schedule = option.schedule
    if unknown == "vol":
        if schedule.vol and None not in schedule.vol:
            raise InputError(
                "unknown: every row of the schedule has its own vol, so there is none to solve for"
            )
        trials = np.concatenate(
            [np.geomspace(_LOWEST_VOL, 0.01, 12), np.geomspace(0.01, limits.VOL.high, _TRIALS)]
        )
        return lambda vol: (option, replace(market, vol=vol)), market.vol, trials

    deviations = np.sqrt(_chain(option, market).variance.cumsum())
    if unknown == "strike":
        trials = market.spot * _factors(deviations[-1])
        return lambda strike: (replace(option, strike=strike), market), option.strike, trials

    columns = {name: getattr(schedule, name) for name in LEVEL_COLUMNS if getattr(schedule, name)}
    if not columns:
        raise InputError("unknown: the schedule has no barrier or icicle to scale")

    def scaled(scale: float) -> tuple[Option, Market]:
        levels = {name: [level and level * scale for level in column] for name, column in columns.items()}
        return replace(option, schedule=replace(schedule, **levels)), market

    # The price turns where a side's first level comes near the spot, and is alive between the two sides'.
    firsts = [
        next((level, index) for index, level in enumerate(column) if level) for column in columns.values()
    ]
    outermost = min(firsts), max(firsts)
    around = [market.spot / level * _factors(deviations[index]) for level, index in set(outermost)]
    between = market.spot / np.geomspace(outermost[0][0], outermost[1][0], 9)[1:-1]
    return scaled, 1.0, np.concatenate([*around, between] if len(around) > 1 else around)


class _Search:
    """Walks outward from a guess, nearest trial first, and keeps every miss it has seen."""

    def __init__(self, miss_at: Callable[[float], float], guess: float, tolerance: float) -> None:
        self._miss_at, self._guess, self._tolerance = miss_at, guess, tolerance
        self.misses: dict[float, float] = {}

    def _miss(self, value: float) -> float:
        if value not in self.misses:
            self.misses[value] = self._miss_at(value)
        return self.misses[value]

    def nearest_root(self, trials: Array) -> float | None:
        if abs(self._miss(self._guess)) <= self._tolerance:
            return self._guess
        roots: list[float] = []
        walked = [self._guess]
        for trial in sorted(set(trials.tolist()) - {self._guess}, key=self._distance):
            above = trial > self._guess
            # A turning point can hide two roots behind the last point walked.
            behind = walked[-2:][0] if above else walked[:2][-1]
            if (
                roots
                and (behind > self._guess) == above
                and self._distance(behind) > min(map(self._distance, roots))
            ):
                continue
            try:
                self._miss(trial)
                walked.insert(len(walked) if above else 0, trial)
                roots += self._roots_among(walked[:-4:-1] if above else walked[:3])
            except InputError:  # Beyond what the engine prices.
                continue
        return min(roots, key=self._distance, default=None)

    def _distance(self, value: float) -> float:
        return abs(value - self._guess)

    def _roots_among(self, points: list[float]) -> list[float]:
        """New roots among the two or three outermost points, the newest first."""
        from scipy.optimize import brentq, minimize_scalar

        def root(low: float, high: float, miss: Callable[[float], float] = self._miss) -> float:
            # Enough iterations to bisect the widest bracket, where the guess is far out of scale.
            return float(brentq(miss, low, high, xtol=1e-14 * min(low, high), rtol=1e-14, maxiter=1_000))

        newest, middle, *oldest = (self._miss(point) for point in points)
        if newest * middle < 0:
            return [root(points[0], points[1])]
        if abs(newest) <= self._tolerance < abs(middle):
            # The price has flattened out at the target: the root is where the flat part begins.
            return [root(points[0], points[1], lambda value: abs(self._miss(value)) - self._tolerance)]
        if not oldest:
            return []
        rises = middle - newest, middle - oldest[0]
        if rises[0] * rises[1] <= 0 or max(map(abs, rises)) <= self._tolerance:
            return []
        direction, (low, high) = math.copysign(1, rises[0]), sorted(points[::2])
        turn = float(
            minimize_scalar(
                lambda value: -direction * self._miss(float(value)),
                bounds=(low, high),
                options={"xatol": 1e-7 * low},
            ).x
        )
        if abs(self._miss(turn)) <= self._tolerance:
            return [turn]
        return [root(end, turn) for end in (low, high) if self._miss(end) * self._miss(turn) < 0]
