"""The slopes of a convex function of which only values are known, and the check that it is one.

The function is sampled 32 times an octave, and then more closely wherever a parabola does not fit,
as at a kink or near a pole. That takes some tens of thousands of values, once. Between the samples
slopes are interpolated, which is exact for lines and parabolas.
"""

import math
import sys
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.errors import InputError
from mcast_cli.model.samples import (
    VAST,
    Flaw,
    Noise,
    Samples,
    UserFunction,
    described,
    first_flaw,
)
from mcast_cli.model.text import number
from mcast_cli.model.tolerances import LEAST_RATE, NOISE, rounding_of

_PER_OCTAVE = 32

# Within this factor of the typical load, the interpolated function is true to the first share of
# its value. Elsewhere it is true to the second, and has an eighth of the samples.
_SPAN, _FINE, _ROUGH = 1e15, 1e-10, 1e-5
_MOST_SAMPLES = 400_000

# In multiples of the rounding.
_CLEARANCE = 8

# A rise in slope of this share, within this share of the load, is a kink.
_KINK, _KINK_WIDTH = 1e-3, 1e-7


class Reach(NamedTuple):
    """The loads of a problem."""

    typical: float = 1.0
    most: float = 1.0  # no plan puts more on an arc
    tried: float = 1.0  # solvers may ask about loads up to here, where a flaw is no error
    scope: str = ""  # the loads up to `most` in words, and how to lower that


class Edge(NamedTuple):
    """Where a function becomes infinite."""

    last: float = math.inf  # the greatest load with a finite value
    kind: str | None = None  # "pole", "wall" if it jumps there, or "overflow"

    @property
    def limit(self) -> float:
        """The capacity that it amounts to. A cost that is only too large to compute sets none."""
        if self.kind == "pole":
            return math.nextafter(self.last, math.inf)
        return self.last if self.kind == "wall" else math.inf


class SlopeTable:
    """Raises `InputError` if the function is unfit at loads within reach."""

    def __init__(self, function: UserFunction, reach: Reach) -> None:
        self._function, self._reach, self.edge = function, reach, Edge()
        with np.errstate(all="ignore"):
            samples = self._first_samples()
            function.try_arrays(*samples, samples.errors(self.noise))
            self.samples = samples = self._refined(samples)
            loads, errors = samples.loads, samples.errors(self.noise)
            doubt = (errors[:-1] + errors[1:]) / np.diff(loads)
            self.first_slope = _first_slope(samples, errors)
            # By convexity, no slope after a chord is below it, and none before it is above.
            # Along a straight end, the long chords from 0 have the least doubt.
            from_zero = (samples.values - errors)[1:] / loads[1:]
            lower = np.maximum(samples.chords - doubt, from_zero).clip(self.first_slope)
            self._lower = np.maximum.accumulate(lower)
            self._upper = np.minimum.accumulate((samples.chords + doubt)[::-1])[::-1]
        self.end, self.last_slope = float(loads[-1]), float(self._lower[-1])
        # Along a straight end, rounding adds up for ever. A line of this slope stays clear of that.
        clear = self.last_slope - _CLEARANCE * float(errors[-1]) / self.end
        self.safe_slope = max(clear, self.first_slope)
        self._loads = np.concatenate([[0.0], (loads[:-1] + loads[1:]) / 2])
        self._slopes = np.append(self.first_slope, self._lower)
        # Only a function that ends as a line has a slope at an endless load.
        is_straight = self._upper[loads.searchsorted(self.end / 2) - 1] >= self.last_slope
        self._steepest = self.edge.last if is_straight else min(self.edge.last, sys.float_info.max)

    def slope(self, load: Floats) -> Floats:
        return np.where(load > self._steepest, np.inf, np.interp(load, self._loads, self._slopes))

    def load_at(self, price: Floats) -> Floats:
        """The least load with this slope; infinite if there is none."""
        above = self._slopes.searchsorted(price).clip(1, len(self._slopes) - 1)
        low, high = self._slopes[above - 1], self._slopes[above]
        with np.errstate(all="ignore"):
            share = (price - low) / (high - low)
            load = self._loads[above - 1] * (1 - share) + self._loads[above] * share
        return np.where(price <= self.first_slope, 0.0, np.where(price > high, np.inf, load))

    def bracket(self, price: Floats) -> tuple[Floats, Floats]:
        """Slopes are at most the price up to the first load, and at least that from the second."""
        loads = np.append(self.samples.loads, np.inf)
        high = np.where(price <= self.first_slope, 0.0, loads[self._lower.searchsorted(price) + 1])
        low = loads[(self._upper.searchsorted(price) - 1).clip(0)]
        return np.minimum(low, high), high

    @cached_property
    def has_kink(self) -> bool:
        loads = self.samples.loads
        loads = loads[(loads > self._reach.typical / _SPAN) & (loads < 0.99 * self.edge.last)]
        jump = self.slope(loads * (1 + _KINK_WIDTH)) - self.slope(loads * (1 - _KINK_WIDTH))
        return self.edge.kind == "wall" or bool((jump > _KINK * self.slope(1.005 * loads)).any())

    def _first_samples(self) -> Samples:
        """From 0 to the edge, or as far as the function is fit."""
        function, (typical, most, tried, _) = self._function, self._reach
        least = min(typical, 1.0) * LEAST_RATE * NOISE
        octaves = np.log2([least, tried]) - math.log2(most)
        steps = np.arange(*np.ceil(octaves * _PER_OCTAVE) + np.array([0, 1]))
        loads = most * 2 ** (steps / _PER_OCTAVE)
        loads = np.append(0.0, loads[self._is_in_span(loads) | (steps % 8 == 0)])
        samples = Samples(loads, function.sample(loads))

        self._measure_noise(samples, typical)
        if (flaw := first_flaw(samples, self.noise)) is None:
            return samples
        self.edge = _edge_near(function, samples, flaw)
        if self.edge.kind is None:
            return self._before(samples, flaw)
        last = self.edge.last
        near = last * (1 - 2 ** -np.arange(5, 44, 0.25)) if self.edge.kind == "pole" else [last]
        samples = samples.where(loads < 0.96 * last)
        self._measure_noise(samples, min(typical, last / 2))  # without what lay beyond
        return samples.with_loads(function, np.array(near))

    def _measure_noise(self, samples: Samples, typical: float) -> None:
        """And refuse a value at load 0 that is more than noise."""
        loads, values = samples
        is_finite = np.logical_and.accumulate(abs(values) <= VAST)
        usual = float(values[is_finite & (loads <= typical)].max(initial=0.0))
        self.noise = Noise.of(self._function, loads, usual)
        if math.inf > abs(values[0]) > self.noise.sizes[0] + rounding_of(8) * min(usual, 1.0):
            raise InputError(
                f"the cost function {self._function.name} is not 0 at load 0: "
                f"f(0) = {number(values[0])}. An idle arc costs nothing, so subtract that."
            )

    def _refined(self, samples: Samples) -> Samples:
        """Split each chord that differs from the mean of the slopes interpolated at its ends."""
        while True:
            if flaw := first_flaw(samples, self.noise):
                samples, self.edge = self._before(samples, flaw), Edge()
            (loads, values), chords, width = samples, samples.chords, np.diff(samples.loads)
            inner = chords[:-1] + np.diff(chords) * width[:-1] / (width[:-1] + width[1:])
            ends = np.concatenate([chords[:1], inner, chords[-1:]])
            misfit = abs((ends[:-1] + ends[1:]) / 2 - chords) * width
            # Where a flat start ends, the value itself is no measure.
            size = np.maximum(values[1:], 1e-2 * loads[1:] * ends[1:])
            allowed = np.where(self._is_in_span(loads[1:]), _FINE, _ROUGH) * size
            is_bad = misfit > allowed + 4 * samples.errors(self.noise)[1:]
            is_bad[:2] = False
            # A kink in the very middle of a chord shows only in its neighbours.
            is_split = np.convolve(is_bad, np.ones(3), "same") > 0
            is_split &= width > NOISE * loads[1:]
            if not (is_split & is_bad).any() or len(loads) > _MOST_SAMPLES:
                return samples
            samples = samples.with_loads(self._function, (loads[:-1] + width / 2)[is_split])

    def _is_in_span(self, loads: Floats) -> Bools:
        return (loads > self._reach.typical / _SPAN) & (loads < self._reach.typical * _SPAN)

    def _before(self, samples: Samples, flaw: Flaw) -> Samples:
        """The samples before a flaw that no plan can meet. Any other is an error."""
        function, (typical, most, _, scope) = self._function, self._reach
        if samples.loads[flaw.at] > most:
            return samples.where(slice(flaw.at))
        # Round loads of the problem's own size make a better message, if they show it too.
        for power in sorted(range(-12, 13), key=abs):
            loads = min(typical * 10.0**power, most) * np.arange(5) / 4
            plain = Samples(loads, function.sample(loads))
            if (same := first_flaw(plain, self.noise)) and same.kind == flaw.kind:
                samples, flaw = plain, same
                break
        way_out = f" {scope}" * (flaw.at > 0)
        raise InputError(
            f"the cost function {function.name} {described(function, samples, flaw)}{way_out}."
        )


def _first_slope(samples: Samples, errors: Floats) -> float:
    """Of the steepest line through 0 that stays below the function, but for its rounding."""
    loads, values, errors = samples.loads[1:], samples.values[1:], errors[1:]
    least, most = (values - errors) / loads, (values + errors) / loads
    return 0.0 if least[1] > most[0] else max(float(least[most.argmin()]), 0.0)


def _edge_near(function: UserFunction, samples: Samples, flaw: Flaw) -> Edge:
    """Where the function becomes infinite, if that is what the flaw comes from.

    Past a pole a formula gives anything: z/(10 − z) is negative, and its square falls.
    """
    if flaw.at < 3:
        return Edge()
    low, high = samples.loads[[flaw.at - 2, flaw.at]]
    while True:
        loads = np.unique(np.linspace(low, high, 33))
        values = function.sample(loads)
        is_past = ~(values[1:] <= VAST) | (values[1:] < values[:-1] - _ROUGH * abs(values[:-1]))
        if not is_past.any():
            return Edge()
        past = int(is_past.argmax()) + 1
        if len(loads) < 33:
            break
        low, high = loads[max(past - 2, 0)], loads[past]
    last = float(loads[past - 1])
    if values[past - 1] > math.sqrt(VAST) and values[past] > VAST:
        return Edge(last, "overflow")
    # Towards a pole, even a logarithm's, each such step adds as much as the one before.
    earlier, later = np.diff(function.sample(last * (1 - np.array([1e-6, 1e-9, 1e-12]))))
    if later > earlier / 2 > 0:
        return Edge(last, "pole")
    return Edge(last, "wall") if function.means_infinity(float(loads[past])) else Edge()
