"""The plan for short schedules: one panel a date, with many steps and markets in one array expression."""

import math

import numpy as np

from .chain import Chain
from .mesh import unit_rule
from .step import Array, Barrier, Step

# Above this a dense step costs more than a lattice step.
MAX_NODES = 112
# Kernel values computed at once: two such arrays stay within a core's own cache.
BLOCK_VALUES = 60_000
# The asymptotic count of nodes falls short for narrow ranges.
_SPARE_NODES = 5.0


class DensePlan:
    """Needs a chain with no uncertain jump. `nodes` is the count that each market needs at every date."""

    def __init__(self, chain: Chain, starts: Array, tolerance: float) -> None:
        self._chain, self._starts = chain, starts
        digits = -math.log(tolerance)
        # Each of the two tails holds less than a tenth of the tolerance.
        reach = np.sqrt(chain.variance[:-1].cumsum(axis=0) * (2 * digits))
        floors, ceilings = chain.entry(slice(1, None))
        lowest, highest = (
            (starts[0], starts[0]) if len(starts) == 1 else (starts.min(axis=0), starts.max(axis=0))
        )
        self._low = np.maximum(np.maximum(lowest - reach, chain.floor[:-1]), floors)
        high = np.minimum(np.minimum(highest + reach, chain.ceiling[:-1]), ceilings)
        self._width = width = np.maximum(high - self._low, 0.0)

        # Over a width w, Legendre coefficient k of a normal density of variance v falls as
        # exp(-2 k^2 v / w^2), and of a layer exp(-gap * rate) as exp(-k^2 / (w * rate)). A product's k^2 add
        # up, and n nodes are exact to degree 2n - 1.
        precision = 0.5 / chain.variance
        degrees = (precision[:-1] + precision[1:]) * width
        for _, start, end in chain.barriers:
            rate = np.abs(end - start) * precision
            degrees += 4 * (rate[:-1] + rate[1:])
        self.nodes = np.sqrt((degrees * width).max(axis=0, initial=0.0) * (digits / 4)) + _SPARE_NODES
        self._kernels: dict[int, Array] = {}
        self._points: Array | None = None

    def points(self, index: int) -> Array:
        return self._dates()[index - 1] if index else self._starts

    def back(self, index: int, values: Array) -> Array:
        kernel = self._kernel(index)
        weighted = values * self._weights[index]
        return kernel.dot(weighted) if kernel.ndim == 2 else np.einsum("xym,ym->xm", kernel, weighted)

    def forward(self, index: int, chances: Array) -> Array:
        return np.einsum("x...,xy...->y...", chances, self._kernel(index)) * self._weights[index]

    def work(self) -> float:
        first_step = len(self._starts) * float(self.nodes)
        return first_step + dense_work(len(self._chain), self.nodes, len(self._chain.barriers) == 2)

    def _dates(self) -> Array:
        if self._points is None:
            nodes, weights = unit_rule(int(self.nodes.max()))
            if self._low.ndim > 1:
                nodes, weights = nodes[:, None], weights[:, None]
            self._points = self._low[:, None] + self._width[:, None] * nodes
            self._weights = (self._width / np.sqrt(self._chain.variance[:-1] * (2 * math.pi)))[
                :, None
            ] * weights
        return self._points

    def _kernel(self, index: int) -> Array:
        points, chain = self._dates(), self._chain
        if index == 0:
            return chain.step(0).kernel(self._starts[:, None], points[0])
        if index not in self._kernels:
            count = max(BLOCK_VALUES // (points.shape[1] * points[0].size), 1)
            first = 1 + (index - 1) // count * count
            last = min(first + count, len(points))
            rows = np.s_[first:last, None, None]
            barriers = tuple(Barrier(side, start[rows], end[rows]) for side, start, end in chain.barriers)
            kernels = Step(chain.variance[rows], barriers).kernel(
                points[first - 1 : last - 1, :, None], points[first:last, None]
            )
            self._kernels = dict(enumerate(kernels, first))
        return self._kernels[index]


def dense_work(steps: int, nodes: Array, two_sided: bool) -> float:
    """Roughly the kernel values that markets with these node counts need."""
    return steps * float(np.sum(nodes**2)) * (5 if two_sided else 1)
