"""The chance that a Brownian bridge stays clear of straight barriers."""

import math

import numpy as np

from .draws import Array

# Chances below exp(-40) = 4e-18 are lost in rounding beside 1. Stopping there also spares exp its slow
# path for results that underflow.
_NEGLIGIBLE_EXPONENT = 40.0
# With room = (width at the start) x (width at the end) / variance, the sine series bounds a corridor's
# survival by about sqrt(8 pi / room) exp(room / 2 - pi^2 / (2 room)): 1e-16 at this room.
_LEAST_ROOM = 1 / 8


def clear_of_line(start_gap: Array, end_gap: Array, variance: float | Array) -> Array:
    """The gaps are distances to the barrier at the bridge's ends, 0 or less where it is breached."""
    touch = _run_chance(-2 / variance, np.maximum(start_gap, 0.0), np.maximum(end_gap, 0.0))
    return np.subtract(1.0, touch, out=touch)


def clear_of_corridor(
    start_gap: Array, end_gap: Array, start_width: float, end_width: float | Array, variance: float | Array
) -> Array:
    """The gaps are distances to one side. The two sides may slope differently.

    This is inclusion-exclusion over runs of alternate visits to the two sides. Each term is the chance of
    such a run, so the terms fall and alternate, and the error is at most the first pair left out.
    """
    room = start_width * end_width / variance
    # As fractions of the width, the ends see a flat corridor from 0 to 1.
    start, end = np.clip(start_gap / start_width, 0.0, 1.0), np.clip(end_gap / end_width, 0.0, 1.0)
    inside = (start > 0) & (start < 1) & (end > 0) & (end < 1) & (room > _LEAST_ROOM)
    chance = 1 - _run_chance(-2 * room, start.copy(), end)
    chance -= _run_chance(-2 * room, 1 - start, 1 - end)
    # A wide corridor has few paths that could visit both sides and a narrow one has few inside, so the long
    # series costs little either way.
    both_sides = np.flatnonzero(inside & (np.abs(end - start) > 1 - _NEGLIGIBLE_EXPONENT / (2 * room)))
    if len(both_sides):
        rooms = room.take(both_sides) if isinstance(room, np.ndarray) else room
        chance.ravel()[both_sides] += _longer_runs(start.take(both_sides), end.take(both_sides), rooms)
    chance *= inside
    return np.clip(chance, 0.0, 1.0, out=chance)


def _longer_runs(start: Array, end: Array, room: float | Array) -> Array:
    """The signed terms for runs of 2n and 2n + 1 visits. Each is below exp(-2 n (n - 1) room)."""
    total, decay, move = np.zeros_like(start), -2 * room, end - start
    for n in range(1, math.ceil(math.sqrt(_NEGLIGIBLE_EXPONENT / (2 * np.min(room)))) + 1):
        total += _run_chance(decay, n + move, n)
        total += _run_chance(decay, n - move, n)
        total -= _run_chance(decay, n + start, n + end)
        total -= _run_chance(decay, n + 1 - start, n + 1 - end)
    return total


def _run_chance(decay: float | Array, first: Array, second: int | Array) -> Array:
    """exp(decay x first x second), computed in `first`."""
    first *= second
    first *= decay
    np.maximum(first, -_NEGLIGIBLE_EXPONENT, out=first)
    return np.exp(first, out=first)
