"""The probability of every reflection term, by a one-dimensional recursion.

A term is exp(2 mu m[n] / vol^2) times a normal probability whose coordinates form a Markov chain, reflected
at each step in the subset J. Shared out among those steps, the factor turns a step from x to y into

    normal(y - x - mu dt)                                          outside J
    normal(y - (2m - x) - mu dt) exp(2 mu (m - x) / vol^2)         in J

Adding the second line's exponents gives the first line times exp(-2 (m - x)(m - y) / (vol^2 dt)), which
cannot overflow however low the vol. Positions here are (log price - mu t) / vol: standard Brownian motion.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .staircase import Stair, refuse

Array = NDArray[np.float64]

# Every term's density is below the free one, whose tails beyond this many deviations hold 2e-17.
_REACH = 8.5
# 16 Gauss-Legendre nodes integrate a product of two normal kernels over 4 deviations to about 1e-15.
_PANEL_DEVIATIONS = 4.0
_UNIT_NODES, _UNIT_WEIGHTS = np.polynomial.legendre.leggauss(16)
# A level rounded by this many deviations moves a probability by at most 0.4 times as much.
_ROUNDING_ALLOWED = 1e-9
# Kernels are built in tiles that stay in cache.
_TILE_TARGETS, _TILE_SOURCES = 128, 512
# Values held at one date (64 MB), and kernel entries in one pass (a few seconds).
_MAX_VALUES = 8_000_000
_MAX_ENTRIES = 400_000_000
# Multiplying a kernel entry into this many terms costs as much as computing it.
_TERMS_PER_ENTRY = 64


class _Grid(NamedTuple):
    nodes: Array
    weights: Array


class _Crossing(NamedTuple):
    """One step in either direction of time, with the barrier as seen from each of its two grids."""

    years: float
    source: _Grid
    target: _Grid
    barrier: tuple[float, float] | None

    def reversed(self) -> "_Crossing":
        return _Crossing(self.years, self.target, self.source, self.barrier and self.barrier[::-1])


def term_probabilities(stairs: Sequence[Stair], drift: float, vol: float, floor: float = -math.inf) -> Array:
    """For each subset J, the chance of touching J's barriers, under every cap, and ending above `floor`.

    Bit k of the index says whether the k-th barrier step is in J. Subsets of the early steps are carried
    forward and subsets of the late steps backward, so that one matrix product gives all 2^n terms.
    """
    barrier_steps = [i for i, stair in enumerate(stairs) if stair.barrier < math.inf]
    times = [0.0, *(stair.time for stair in stairs)]
    grids = _grids(stairs, drift, vol, floor)
    if grids is None:
        return np.zeros(2 ** len(barrier_steps))
    crossings = []
    for i, stair in enumerate(stairs):
        at_start, at_end = ((stair.barrier - drift * time) / vol for time in times[i : i + 2])
        barrier = (at_start, at_end) if stair.barrier < math.inf else None
        crossings.append(_Crossing(times[i + 1] - times[i], grids[i], grids[i + 1], barrier))
    middle = barrier_steps[len(barrier_steps) // 2] if barrier_steps else 0
    forward, backward = crossings[:middle], [crossing.reversed() for crossing in crossings[middle:][::-1]]
    _check_work(forward, backward)

    early = np.ones((1, 1))
    for crossing in forward:
        early = np.concatenate(_carry(early, crossing))
    late = np.ones((1, len(grids[-1].nodes)))
    for crossing in backward:
        late = np.stack(_carry(late, crossing), axis=1).reshape(-1, len(crossing.target.nodes))
    return np.minimum((late * grids[middle].weights) @ early.T, 1.0).ravel()


def check_resolvable(level: float, time: float, drift: float, vol: float) -> None:
    """Refuses a log level that the paths' mean passes so closely that its last digit moves the result."""
    centre, deviation = drift * time, vol * math.sqrt(time)
    if abs(level - centre) < _REACH * deviation and math.ulp(centre) > _ROUNDING_ALLOWED * deviation:
        refuse("cannot resolve a level this close to the forward price at so low a vol")


def _grids(stairs: Sequence[Stair], drift: float, vol: float, floor: float) -> list[_Grid] | None:
    """Today's single point, then a grid at each stair's end. None where some date leaves no room."""
    times = [0.0, *(stair.time for stair in stairs), math.inf]
    spans = []
    for i, stair in enumerate(stairs):
        check_resolvable(stair.cap, stair.time, drift, vol)
        reach, centre = _REACH * math.sqrt(stair.time), drift * stair.time
        low = max(-reach, (floor - centre) / vol) if i == len(stairs) - 1 else -reach
        high = min(reach, (stair.cap - centre) / vol)
        if low >= high:
            return None
        shortest = min(times[i + 1] - times[i], times[i + 2] - times[i + 1])
        spans.append((low, high, math.ceil((high - low) / (_PANEL_DEVIATIONS * math.sqrt(shortest)))))
    if sum(panels for _, _, panels in spans) * len(_UNIT_NODES) > _MAX_VALUES:
        _refuse_grid()
    # Where drift outweighs vol, a reflected kernel falls by a factor e in this distance from its barrier.
    layer = vol / (2 * abs(drift)) if drift else math.inf
    return [_Grid(np.zeros(1), np.ones(1)), *(_grid(*span, layer) for span in spans)]


def _grid(low: float, high: float, panels: int, layer: float) -> _Grid:
    """Equal panels, with the top one halved again and again until it resolves the layer."""
    width = (high - low) / panels
    halvings = math.ceil(math.log2(max(width / (_PANEL_DEVIATIONS * layer), 1.0)))
    depths = np.concatenate([np.arange(panels, 0, -1), 0.5 ** np.arange(1, halvings + 1), [0.0]])
    edges = high - width * depths
    halves = np.diff(edges)[:, None] / 2
    return _Grid((edges[:-1, None] + halves * (1 + _UNIT_NODES)).ravel(), (halves * _UNIT_WEIGHTS).ravel())


def _carry(values: Array, crossing: _Crossing) -> list[Array]:
    """Each row taken across the step: as it is, and then reflected if the step has a barrier."""
    years, source, target, barrier = crossing
    weighted = values * (source.weights / math.sqrt(2 * math.pi * years))
    carried = [np.zeros((len(values), len(target.nodes))) for _ in range(2 if barrier else 1)]
    for sources, targets in _tiles(crossing):
        x, y = source.nodes[sources, None], target.nodes[targets]
        exponent = (y - x) ** 2 / (-2 * years)
        carried[0][:, targets] += weighted[:, sources] @ np.exp(exponent)
        if barrier:
            # A spot already through the barrier has touched it for certain: its gap counts as 0.
            exponent -= np.maximum(barrier[0] - x, 0.0) * (2 / years) * np.maximum(barrier[1] - y, 0.0)
            carried[1][:, targets] += weighted[:, sources] @ np.exp(exponent)
    return carried


def _tiles(crossing: _Crossing) -> Iterator[tuple[slice, slice]]:
    """Slices of the source and target grids that cover every pair of nodes within reach of each other."""
    for tile, (first, stop) in enumerate(zip(*_source_bands(crossing), strict=True)):
        targets = slice(tile * _TILE_TARGETS, (tile + 1) * _TILE_TARGETS)
        for start in range(first, stop, _TILE_SOURCES):
            yield slice(start, min(start + _TILE_SOURCES, stop)), targets


def _source_bands(crossing: _Crossing) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each tile of targets, where the sources within its reach start and stop."""
    reach, sources, targets = _REACH * math.sqrt(crossing.years), crossing.source.nodes, crossing.target.nodes
    lowest = targets[::_TILE_TARGETS]
    highest = np.append(lowest[1:], targets[-1])
    return np.searchsorted(sources, lowest - reach), np.searchsorted(sources, highest + reach)


def _check_work(*sweeps: Sequence[_Crossing]) -> None:
    entries = 0.0
    for sweep in sweeps:
        kernels = [2 if crossing.barrier else 1 for crossing in sweep]
        rows_after = itertools.accumulate(kernels, lambda rows, factor: rows * factor)
        for crossing, count, rows in zip(sweep, kernels, rows_after, strict=True):
            first, stop = _source_bands(crossing)
            targets = len(crossing.target.nodes)
            entries += (stop - first).sum() * min(targets, _TILE_TARGETS) * (count + rows / _TERMS_PER_ENTRY)
            if rows * targets > _MAX_VALUES or entries > _MAX_ENTRIES:
                _refuse_grid()


def _refuse_grid() -> None:
    refuse("would need too fine a grid: there are too many dates, or very short steps beside long ones")
