"""What one step is worth in closed form: payoffs at its end and payments at the touch."""

import numpy as np
from scipy.special import erfcx, ndtr

from .step import MIN_ROOM, Array, Barrier, Image, Step, Values

# Up to exp(100), an image's weight times its normal tail keeps 14 digits. Low vol goes far beyond.
_TAME_EXPONENT = 100.0


def survival_between(step: Step, x: Array, low: Values, high: Values) -> Array:
    """The chance of touching no barrier and ending between `low` and `high`, which lie inside them."""
    return _ImageSum(step, x, low, np.maximum(high, low), 1).integral(None)


def shortfall_between(step: Step, x: Array, low: Values, high: Values, pivot: Values, side: int) -> Array:
    """The same paths' mean of max(1 - exp(side * (y - pivot)), 0): a put for side 1, a call for -1."""
    if side > 0:
        high = np.maximum(np.minimum(high, pivot), low)
    else:
        high = np.maximum(high, low)
        low = np.minimum(np.maximum(low, pivot), high)
    images = _ImageSum(step, x, low, high, side)
    return images.integral(None) - images.integral(pivot)


class _ImageSum:
    """The surviving density as signed normal densities, one an image, integrated over [low, high]."""

    def __init__(self, step: Step, x: Array, low: Values, high: Values, side: int) -> None:
        self.step, self.x, self.low, self.high, self.side = step, x, low, high, side
        self.images = list(step.images(x))
        self.centres = np.empty((len(self.images) + 1, *x.shape))
        self.log_weights = np.zeros(self.centres.shape)
        self.signs = np.array([1.0] + [image.sign for image in self.images])
        self.centres[0] = x
        for row, (_, barrier, order, depth) in enumerate(self.images, 1):
            self.centres[row] = centre = x + (2 * barrier.side) * depth
            exponent = depth * (depth + barrier.side * (barrier.end - centre))
            if len(step.barriers) == 2:
                exponent += order * step.end_width()
            self.log_weights[row] = exponent * (-2 / step.variance)

    def integral(self, pivot: Values | None) -> Array:
        """Of the density alone, or of the density times exp(side * (y - pivot))."""
        variance, centres, log_weights = self.step.variance, self.centres, self.log_weights
        if pivot is not None:
            centres = centres + self.side * variance
            log_weights = (log_weights + self.side * centres) - (self.side * pivot + variance / 2)
        if log_weights.max() < _TAME_EXPONENT:
            # Measure from the nearer tail, where ndtr has relative accuracy.
            flip = np.copysign(1.0, centres - (self.low if self.side > 0 else self.high))
            scale = flip / np.sqrt(variance)
            masses = ndtr((self.high - centres) * scale) - ndtr((self.low - centres) * scale)
            masses = np.abs(masses) * np.exp(log_weights)
        else:
            inside = (self.low < centres) & (centres <= self.high)
            masses = inside * np.exp(np.minimum(log_weights, 0.0)) + (
                self._tail(self.low, centres, pivot) - self._tail(self.high, centres, pivot)
            )
        total = np.dot(self.signs, masses.reshape(len(masses), -1)).reshape(masses.shape[1:])
        return total * (self.step.room() > MIN_ROOM) if len(self.step.barriers) == 2 else total

    def _tail(self, bound: Values, centres: Array, pivot: Values | None) -> Array:
        """Each image's mass beyond `bound`, away from its centre, with no large number on the way."""
        variance, width = self.step.variance, self.step.end_width()
        direct = (bound - self.x) ** 2 / (-2 * variance)
        if pivot is not None:
            direct = direct + np.minimum(self.side * (bound - pivot), 0.0)
        heights = [direct] + [
            direct - 2 * (order * width + depth * barrier.end_gap(bound)) / variance
            for _, barrier, order, depth in self.images
        ]
        distance = (bound - centres) / np.sqrt(2 * variance)
        return np.where(distance >= 0, 0.5, -0.5) * np.exp(heights) * erfcx(np.abs(distance))


def touch_value(step: Step, x: Array, decay: Values) -> Array:
    """The mean of exp(-decay * f) over paths that first touch a barrier at fraction f of the step."""
    widths: tuple[Values, Values] = (0.0, 0.0)
    if len(step.barriers) == 2:
        # No path outlives a narrow corridor: stop the clock where the series still converges quickly.
        start, end = step.widths()
        kept = start**2 / np.maximum(MIN_ROOM * step.variance - start * (end - start), start**2)
        barriers = tuple(Barrier(side, a, a + kept * (b - a)) for side, a, b in step.barriers)
        step, decay = Step(step.variance * kept, barriers), decay * kept
        widths = step.widths()
    flows = (-image.sign * _flow(image, x, step.variance, decay, widths) for image in step.images(x))
    return sum(flows, np.zeros(x.shape))


def _flow(image: Image, x: Array, variance: Values, decay: Values, widths: tuple[Values, Values]) -> Array:
    """The discounted flow of one pair of images through their barrier: an inverse Gaussian integral."""
    barrier = image.barrier
    gap, slope = barrier.start_gap(x), barrier.side * (barrier.end - barrier.start)
    distance = np.sqrt(gap**2 + 4 * image.order * widths[0])

    def log_height(at: Values) -> Values:
        width = widths[0] + at * (widths[1] - widths[0])
        return -((gap + slope * at) ** 2 + 4 * image.order * width) / (2 * variance * at) - decay * at

    # Under negative rates the speed is imaginary, and the two tails are conjugates.
    speed = np.emath.sqrt(slope**2 + 2 * decay * variance)
    scale = np.sqrt(2 * variance)
    passed = distance < speed.real
    flip = np.where(passed, -1.0, 1.0)
    tails = flip * erfcx(flip * (distance - speed) / scale) + erfcx((distance + speed) / scale)
    peak_time = np.maximum(np.where(passed, distance, 1.0) / np.where(passed, speed.real, 1.0), 1e-200)
    return 0.5 * np.exp(log_height(1.0)) * tails.real + passed * np.exp(log_height(peak_time))
