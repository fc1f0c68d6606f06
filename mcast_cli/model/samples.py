"""Values of the user's own cost function: calling it, its rounding, and what shows it to be unfit.

Rounding is measured by differences over very short steps (Moré and Wild 2011), since `exp(z) - 1`
is far less exact than its size suggests.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mcast_cli.model.arrays import Bools, Floats
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import number, printable

# A greater value counts as an overflow, so that slopes and sums stay finite.
VAST = 1e250

# Any function may be off by this share of its value and of its load, and by this much in underflow.
_ROUNDING, _UNDERFLOW = 2.0**-50, 1e-300

# Rounding is measured over steps of this share of the load, and taken so many times over.
_PROBE, _SAFETY = 1e-6, 4.0
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / 4

# Rounding may be this share of the value; or else this share of a typical value, or this amount.
_SHARE_OF_VALUE, _SHARE_OF_TYPICAL, _AMOUNT = 1e-6, 1e-4, 1e-10

# Where a function starts, its rounding is read from so many loads.
_FIRST_FEW = 12

# A flaw is plain if it exceeds the rounding by this share of the value.
_PLAIN = 1e-10


class UserFunction:
    """Calls a function of one load on many: all at once, if that has proved to be the same."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function, self._takes_arrays = function, False
        name = getattr(function, "__name__", type(function).__name__)
        # The prefix tells it from a built-in function of the same name.
        self.name = f"python:{printable(str(name).strip('<>'))}"

    def sample(self, loads: Floats) -> Floats:
        """NaN where it fails, and infinity where it overflows."""
        with np.errstate(all="ignore"):
            values = self._at_once(loads) if self._takes_arrays else None
            return self._one_by_one(loads) if values is None else values

    def __call__(self, loads: Floats) -> Floats:
        """At loads where it must not fail. Rounding below 0 is undone."""
        values = self.sample(loads)
        if len(failed := loads[np.isnan(values) & (loads > 0)]):
            raise InputError(f"the cost function {self.name} {self.failure(float(failed[0]))}.")
        return np.where(loads > 0, np.maximum(values, 0.0), 0.0)

    def try_arrays(self, loads: Floats, values: Floats, noise: Floats) -> None:
        """From now on pass arrays, if that gives these values in either order, and for few too."""
        with np.errstate(all="ignore"):
            self._takes_arrays = all(
                (found := self._at_once(loads[part])) is not None
                and bool((abs(found - values[part]) <= noise[part]).all())
                for part in (slice(None), slice(None, None, -1), slice(-2, None), slice(2))
            )

    def failure(self, load: float) -> str:
        """What it does at a load where it has no value, and the way out."""
        what = self._conduct(load)
        return f"{what} at load {number(load)}. Make it take one load and return a finite number"

    def means_infinity(self, load: float) -> bool:
        """Whether it returns that on purpose, and not as some step overflows."""
        with suppress(Exception), np.errstate(all="ignore", over="raise"):
            return bool(self.function(load) == math.inf)
        return False

    def _conduct(self, load: float) -> str:
        try:
            with np.errstate(all="ignore"):
                value = self.function(load)
        except Exception as error:
            return f"raises {type(error).__name__} ({printable(str(error)[:100])})"
        return f"returns {value if isinstance(value, Real) else printable(repr(value)[:40])}"

    def _at_once(self, loads: Floats) -> Floats | None:
        with suppress(Exception):
            values = self.function(loads.copy())
            if type(values) is np.ndarray and (values.shape, values.dtype) == (loads.shape, float):
                return values.copy()
        return None

    def _one_by_one(self, loads: Floats) -> Floats:
        # Many arcs have the same load.
        distinct, position = np.unique(loads, return_inverse=True)
        return np.array([self._at(load) for load in distinct.tolist()], dtype=np.float64)[position]

    def _at(self, load: float) -> float:
        try:
            value = self.function(load)
            if isinstance(value, (float, int)):  # the usual case, which is quick to tell
                return float(value)
            value = value.item() if isinstance(value, np.ndarray) else value
            return float(value) if isinstance(value, Real | Decimal) else math.nan
        except OverflowError:
            return math.inf
        except Exception:
            return math.nan


class Noise(NamedTuple):
    """The rounding that was measured, at rising loads."""

    loads: Floats
    sizes: Floats

    @classmethod
    def of(cls, function: UserFunction, loads: Floats, typical_value: float) -> "Noise":
        probes = loads[:, None] * (1 - _PROBE * np.arange(len(_FOURTH_DIFFERENCE)))
        values = function.sample(probes.ravel()).reshape(probes.shape)
        size, value = abs((values - values[:, :1]) @ _FOURTH_DIFFERENCE), abs(values[:, 0])
        small = max(_SHARE_OF_TYPICAL * typical_value, _AMOUNT)
        # A kink or a pole shows at one load, and rounding at its neighbours too.
        size = np.pad(np.where(size <= np.maximum(_SHARE_OF_VALUE * value, small), size, 0.0), 1)
        size = np.median([size[:-2], size[1:-1], size[2:]], axis=0)
        # Where terms cancel, the least loads have the same error, but no probe crosses a step.
        is_coarse = (size > 10 * _PLAIN * value) & (size <= small)
        cancelling = size[is_coarse & (value <= typical_value)][: 8 * _FIRST_FEW]
        slight = size[is_coarse & (size <= _AMOUNT)]
        after_flat = size[(value > 0) & (size <= small)][:_FIRST_FEW]
        size[0] = np.concatenate([cancelling, slight, after_flat]).max(initial=0.0)
        return cls(loads, _SAFETY * np.maximum.accumulate(size))

    def at(self, loads: Floats, values: Floats, slopes: Floats) -> Floats:
        """The most that these values are off."""
        measured = np.interp(loads, self.loads, self.sizes)
        return np.asarray(measured + _ROUNDING * (abs(values) + loads * slopes) + _UNDERFLOW)


class Samples(NamedTuple):
    """At rising loads, from 0."""

    loads: Floats
    values: Floats

    def where(self, kept: Bools | slice) -> "Samples":
        return Samples(self.loads[kept], self.values[kept])

    def with_loads(self, function: UserFunction, more: Floats) -> "Samples":
        loads, first = np.unique(np.append(self.loads, more), return_index=True)
        return Samples(loads, np.append(self.values, function.sample(more))[first])

    @property
    def chords(self) -> Floats:
        """The slope from each sample to the next."""
        return np.diff(self.values) / np.diff(self.loads)

    def errors(self, noise: Noise) -> Floats:
        slopes = np.nan_to_num(abs(self.chords), posinf=0.0)
        return noise.at(self.loads, self.values, np.append(0.0, slopes))


class Flaw(NamedTuple):
    kind: str
    at: int  # the first sample that does not fit those before it


def first_flaw(samples: Samples, noise: Noise) -> Flaw | None:
    loads, values = samples
    width, room = np.diff(loads), samples.errors(noise) + _PLAIN * abs(values)
    chords, doubt = samples.chords, (room[:-1] + room[1:]) / width
    shown = {
        "fails": np.isnan(values),
        "is negative": (values < -room) | (values == -np.inf),
        "is vast": values > VAST,
        "falls": np.append(False, chords < -doubt),
        # Against every earlier chord, as a slight bend shows only over a long way.
        "bends": np.append(False, chords + doubt < np.maximum.accumulate(chords - doubt)),
    }
    flaws = [Flaw(kind, int(where.argmax())) for kind, where in shown.items() if where.any()]
    return min(flaws, key=lambda flaw: flaw.at, default=None)


def described(function: UserFunction, samples: Samples, flaw: Flaw) -> str:
    """The loads that show the flaw, and the way out."""
    loads, values = samples

    def shown(*indices: int) -> str:
        # Loads that are close together need more digits.
        is_close = len({number(loads[at]) for at in indices}) < len(indices)
        text = (lambda x: repr(float(x))) if is_close else number
        return ", ".join(f"f({text(loads[at])}) = {text(values[at])}" for at in indices)

    if flaw.kind in ("fails", "is vast"):
        return function.failure(float(loads[flaw.at]))
    if flaw.kind == "is negative":
        return f"is negative: {shown(flaw.at)}. Make it 0 or more"
    if flaw.kind == "falls":
        return f"decreases: {shown(flaw.at - 1, flaw.at)}. Make it rise or stay level"
    steepest = int(samples.chords[: flaw.at - 1].argmax())
    return (
        f"is not convex: {shown(steepest, steepest + 1, flaw.at)}, so the second lies above the "
        "line through the others. Make it convex"
    )
