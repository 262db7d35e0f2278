"""Runs the paths and turns them into a price and its standard error."""

import math
import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import limits
from ..contracts import Market, Option
from ..errors import InputError
from ..parallel import map_blocks
from .draws import BLOCK_POINTS, REPLICATES, Array, blocks_of_draws
from .legs import Leg, legs_of, present_value
from .steps import Step, risk_neutral_steps

DEFAULT_PATHS = 100_000
DEFAULT_SEED = 1
MAX_SEED = 2**64 - 1
# Paths times steps, with slower kinds of step counted as several: about a minute on one core.
MAX_WORK = 2_100_000_000

# Enough to keep every thread busy. It is fixed, so neither the result nor the memory depends on the host.
_MAX_TASKS = 16
# The spread of the replicates cannot show an event that no path met, so the variance is that of a sample
# with two more paths of the most extreme kind: the "add two" rule for a binomial proportion.
_UNSEEN_PATHS = 2
# A log price of up to 1,000 in size is rounded by this much.
_ROUNDING = 1e-13


class Estimate(NamedTuple):
    """A Monte Carlo price. The standard error is 0 only where the price is certain."""

    price: float
    standard_error: float


def simulate(
    option: Option, market: Market, paths: int = DEFAULT_PATHS, seed: int = DEFAULT_SEED
) -> Estimate:
    """An unbiased estimate of the option's price. `paths` is rounded up to a multiple of 32.

    The same arguments always give the same result, whatever the number of threads.
    """
    paths = _whole_number("paths", paths, REPLICATES, limits.MAX_PATHS)
    seed = _whole_number("seed", seed, 0, MAX_SEED)
    steps = risk_neutral_steps(option.schedule, market)
    if option.knock == "out" and _already_breached(steps[0]):
        return Estimate(_first_rebates(option, steps), 0.0)
    legs = legs_of(option, market, steps)
    _check_work(paths, sum(leg.work for leg in legs))
    largest = max((leg.scale for leg in legs), default=0.0)
    if largest == 0:
        return Estimate(0.0, 0.0)

    # In units of the largest leg, so that squares neither overflow nor vanish.
    points = math.ceil(paths / REPLICATES)
    replicates = sum(leg.scale / largest * _replicate_means(leg, points, seed) for leg in legs)
    spread = float(np.std(replicates, ddof=1)) / math.sqrt(REPLICATES)
    one_path = 1 / (points * REPLICATES)
    unseen = max(leg.scale / largest * leg.most_carried_by(one_path) for leg in legs)
    error = math.hypot(spread, math.sqrt(_UNSEEN_PATHS) * unseen, _ROUNDING)
    return Estimate(largest * max(float(np.mean(replicates)), 0.0), largest * error)


def _replicate_means(leg: Leg, points: int, seed: int) -> Array:
    def sums(task: range) -> Array:
        total = np.zeros(REPLICATES)
        for draws in blocks_of_draws(seed, len(leg.walk.steps), task):
            total += leg.samples(draws).sum(axis=1)
        return total

    size = BLOCK_POINTS * math.ceil(points / BLOCK_POINTS / _MAX_TASKS)
    tasks = [range(start, min(start + size, points)) for start in range(0, points, size)]
    return np.sum(map_blocks(sums, tasks), axis=0) / points


def _already_breached(first: Step) -> bool:
    return bool((first.upper and first.upper[0] <= 0) or (first.lower and first.lower[0] >= 0))


def _first_rebates(option: Option, steps: Sequence[Step]) -> float:
    now, deferred = (option.schedule.filled(name, 0.0)[0] for name in ("rebate", "deferred_rebate"))
    return now + present_value(deferred, -math.fsum(step.interest for step in steps))


def _whole_number(name: str, value: float, low: int, high: int) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and low <= value <= high and value == int(value):
        return int(value)
    raise InputError(f"{name}: must be a whole number from {low:,} to the limit of {high:,}, not {value!r}")


def _check_work(paths: int, work_per_path: int) -> None:
    if paths * work_per_path > MAX_WORK:
        raise InputError(
            f"paths: {paths:,} paths x {work_per_path:,} steps (two-sided steps and rebates count extra) is "
            f"over the limit of {MAX_WORK:,} on paths x steps; "
            f"use at most {MAX_WORK // work_per_path:,} paths"
        )
