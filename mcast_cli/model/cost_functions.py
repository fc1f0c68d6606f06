"""What a load on an arc costs. To add a function, add a class and list it in `FUNCTIONS`.

Each is convex and increasing, is 0 at load 0, and is given for an arc of cost 1: the network
multiplies it by the arc's own cost. All methods work on arrays, one entry an arc.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from typing import ClassVar

import numpy as np

from mcast_cli.model.arrays import Floats
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import listed, suggestion


@dataclass(frozen=True)
class CostFunction(ABC):
    """A cost function; its fields are the parameters after the colon in its spelling."""

    spelling: ClassVar[str]
    needs_capacity: ClassVar[bool] = False
    infinite_at_capacity: ClassVar[bool] = False

    @property
    def corners(self) -> tuple[float, ...]:
        """For a function that is linear in pieces: the shares of capacity where its slope jumps."""
        return ()

    @property
    def is_smooth(self) -> bool:
        return not self.corners

    @property
    def identity(self) -> str:
        """What tells it from every other function, in a fingerprint."""
        return str(self)

    @abstractmethod
    def value(self, load: Floats, capacity: Floats) -> Floats:
        """The cost of the load."""

    @abstractmethod
    def slope(self, load: Floats, capacity: Floats) -> Floats:
        """The cost of one more unit: the derivative from the right."""

    @abstractmethod
    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        """The least load whose slope is at least `price`. It may exceed the capacity."""

    def least_slope(self, load: Floats, capacity: Floats) -> Floats:
        """No further unit costs less. It differs from `slope` where that is only an estimate."""
        return self.slope(load, capacity)

    def __str__(self) -> str:
        name = self.spelling.partition(":")[0]
        parameters = ",".join(repr(value).removesuffix(".0") for value in astuple(self))
        return f"{name}:{parameters}" if parameters else name


@dataclass(frozen=True)
class Linear(CostFunction):
    """z"""

    spelling = "linear"

    def value(self, load: Floats, capacity: Floats) -> Floats:
        return load

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        return np.ones_like(load)

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        return np.where(price > 1, np.inf, 0.0)


@dataclass(frozen=True)
class Delay(CostFunction):
    """z / (c − z), the paper's equation (20)."""

    spelling = "delay"
    needs_capacity = True
    infinite_at_capacity = True

    def value(self, load: Floats, capacity: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(load > 0, load / np.maximum(capacity - load, 0), 0.0)

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(
                load < capacity, capacity / (capacity - load) / (capacity - load), np.inf
            )

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(price * capacity > 1, capacity - np.sqrt(capacity / price), 0.0)


@dataclass(frozen=True)
class Power(CostFunction):
    """z^P"""

    exponent: float
    spelling = "power:P"

    def __post_init__(self) -> None:
        if self.exponent < 1:
            raise InputError("power:P needs P of at least 1, so that the cost is convex.")

    def value(self, load: Floats, capacity: Floats) -> Floats:
        return load**self.exponent

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        return self.exponent * load ** (self.exponent - 1)

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (price / self.exponent) ** (1 / (self.exponent - 1))


@dataclass(frozen=True)
class FortzThorup(CostFunction):
    """Piecewise linear, and steeper as the arc fills (Fortz and Thorup 2000)."""

    spelling = "fortz-thorup"
    needs_capacity = True
    corners = (1 / 3, 2 / 3, 9 / 10)
    slopes: ClassVar[Floats] = np.array([1.0, 3.0, 10.0, 70.0])

    def value(self, load: Floats, capacity: Floats) -> Floats:
        beyond = np.maximum(load[:, None] - capacity[:, None] * np.array([0, *self.corners]), 0)
        return np.asarray(beyond @ np.diff(self.slopes, prepend=0))

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        passed = (load[:, None] >= capacity[:, None] * np.array(self.corners)).sum(axis=1)
        return np.asarray(self.slopes[passed])

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        shares = np.array([0, *self.corners, 1])
        return np.asarray(shares[np.searchsorted(self.slopes, price)] * capacity)


@dataclass(frozen=True)
class Limited(CostFunction):
    """Another function, on an arc whose capacity is only this share of what is installed."""

    whole: CostFunction
    share: float
    needs_capacity = True

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(corner / self.share for corner in self.whole.corners if corner < self.share)

    def value(self, load: Floats, capacity: Floats) -> Floats:
        return self.whole.value(load, capacity / self.share)

    def slope(self, load: Floats, capacity: Floats) -> Floats:
        return self.whole.slope(load, capacity / self.share)

    def load_at(self, price: Floats, capacity: Floats) -> Floats:
        return self.whole.load_at(price, capacity / self.share)

    def __str__(self) -> str:
        return str(self.whole)


FUNCTIONS: tuple[type[CostFunction], ...] = (Linear, Delay, Power, FortzThorup)
LINEAR = Linear()


def parse_cost_function(text: str) -> CostFunction:
    """Read a spelling such as `delay` or `power:2`."""
    position, parameters = parse_spelling(text, [f.spelling for f in FUNCTIONS], "cost function")
    function = FUNCTIONS[position](*parameters)
    return LINEAR if function == Power(1) else function


def parse_spelling(text: str, spellings: list[str], kind: str) -> tuple[int, list[float]]:
    """Match `name:1,2` to one of the spellings; give its position and the numbers."""
    name, _, rest = text.partition(":")
    name = name.strip().lower().replace("_", "-")
    names = [spelling.partition(":")[0] for spelling in spellings]
    if name not in names:
        hint = suggestion(name, names) or f" Use {listed(spellings, conjunction='or')}."
        raise InputError(f'unknown {kind} "{text}".{hint}')
    position = names.index(name)
    spelling = spellings[position]
    wanted = spelling.count(":") + spelling.count(",")
    try:
        parameters = [float(part) for part in rest.split(",")] if rest.strip() else []
    except ValueError:
        parameters = [math.nan]
    if len(parameters) != wanted or not all(map(math.isfinite, parameters)):
        hint = ", with a number for each capital" if wanted else ""
        raise InputError(f'cannot read the {kind} "{text}". Write it as {spelling}{hint}.')
    return position, parameters
