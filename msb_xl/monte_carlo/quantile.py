"""The normal quantile from a table of cubics. scipy's ndtri alone would be over half of a run's time."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

_CELLS = 4096
# Outside the outer 1/128 on each side, the first Taylor term left out is below 5e-9, and 3e-11 on average.
_TAIL_CELLS = _CELLS // 128


def _taylor_table() -> NDArray[np.float64]:
    """Coefficients about each cell's centre, in cell widths, highest power first. NaN marks the tails."""
    z = ndtri((np.arange(_CELLS) + 0.5) / _CELLS)
    z[:_TAIL_CELLS] = z[-_TAIL_CELLS:] = np.nan
    slope = math.sqrt(2 * math.pi) * np.exp(z**2 / 2) / _CELLS
    return np.array([slope**3 * (1 + 2 * z**2) / 6, slope**2 * z / 2, slope, z])


_TABLE = _taylor_table()


def normal_quantile(uniform: NDArray[np.float64]) -> NDArray[np.float64]:
    """For numbers strictly between 0 and 1."""
    offset = uniform * _CELLS
    cell = offset.astype(np.intp)
    offset -= cell
    offset -= 0.5
    # Every cell is in range; "wrap" only skips numpy's slower checked path.
    normal = _TABLE[0].take(cell, mode="wrap")
    for coefficients in _TABLE[1:]:
        normal *= offset
        normal += coefficients.take(cell, mode="wrap")
    tails = np.flatnonzero(np.isnan(normal))
    normal.put(tails, ndtri(uniform.take(tails)))
    return normal
