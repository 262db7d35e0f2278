"""The chance that a Brownian bridge stays clear of straight barriers."""

import math

import numpy as np

from .draws import Array

# Chances below exp(-32) = 1e-14 are dropped. Over 20,000 steps that is under 1e-9 of the largest payment,
# and the standard error allows at least 1e-8 of it.
_NEGLIGIBLE_EXPONENT = 32.0
# With room = (width at the start) x (width at the end) / variance, the sine series bounds a corridor's
# survival by about sqrt(8 pi / room) exp(room / 2 - pi^2 / (2 room)): 1e-16 at this room.
_LEAST_ROOM = 1 / 8


def clear_of_line(start_gap: Array, end_gap: Array, variance: float | Array) -> Array:
    """The gaps are distances to the barrier at the bridge's ends, 0 or less where it is breached."""
    chance = np.maximum(start_gap, 0.0)
    chance *= np.maximum(end_gap, 0.0)
    chance *= -2 / variance
    np.exp(chance, out=chance)
    return np.subtract(1.0, chance, out=chance)


def clear_of_corridor(
    start_gap: Array, end_gap: Array, start_width: float, end_width: float | Array, variance: float | Array
) -> Array:
    """The gaps are distances to one side. The two sides may slope differently (Anderson, 1960).

    This is inclusion-exclusion over alternate visits to the sides. Each term is the chance of such a run of
    visits, so the terms fall and alternate, and the error is at most the first pair left out: each of that
    pair is below exp(-2 n^2 room) after the runs of 2n visits.
    """
    room = start_width * end_width / variance
    # As fractions of the width, the ends see a flat corridor from 0 to 1.
    start, end = start_gap / start_width, end_gap / end_width
    inside = (start > 0) & (start < 1) & (end > 0) & (end < 1) & (room > _LEAST_ROOM)
    np.clip(start, 0.0, 1.0, out=start)
    np.clip(end, 0.0, 1.0, out=end)
    chance = np.ones_like(start)
    if inside.any():
        least_room = max(float(np.min(room)), _LEAST_ROOM)
        decay, move = -2 * room, end - start
        for n in range(1, math.ceil(math.sqrt(_NEGLIGIBLE_EXPONENT / (2 * least_room))) + 1):
            chance -= _run_chance(decay, start + (n - 1), end + (n - 1))
            chance -= _run_chance(decay, n - start, n - end)
            chance += _run_chance(decay, n + move, n)
            chance += _run_chance(decay, n - move, n)
    chance *= inside
    return np.clip(chance, 0.0, 1.0, out=chance)


def _run_chance(decay: float | Array, first: Array, second: int | Array) -> Array:
    """exp(decay x first x second), computed in `first`."""
    first *= second
    first *= decay
    return np.exp(first, out=first)
