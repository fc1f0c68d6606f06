"""The options that shapes share: sinks, rate, costs and capacities. Loads no numeric package.

Every draw is made from `random()` alone, the one method whose results Python promises to keep. Each
thing that is drawn has its own generator, so that other costs leave the group as it is.
"""

import math
import random
import re
from collections.abc import Sequence
from typing import NamedTuple

from mcast_cli.formats.quantities import BITS, Quantity, amount, is_max
from mcast_cli.formats.words import quoted
from mcast_cli.model.errors import InputError

DISTANCE = "distance"
USUAL_SINKS = 4  # or all, where there are fewer
_MOST_DIGITS = 12  # the 53 bits of `random()` spread evenly over so many whole numbers


class Spread(NamedTuple):
    """The values that a cost or a capacity takes, each as likely as the others."""

    values: Sequence[float]
    units: frozenset[str] = frozenset({""})  # of the finite values

    def drawn(self, count: int, seed: str) -> list[float]:
        draw = random.Random(seed)
        return [float(self.values[int(draw.random() * len(self.values))]) for _ in range(count)]


class Choices(NamedTuple):
    seed: int = 0
    sinks: float | None = None  # how many: 0 for no source either, infinite for all
    rate: float = 1.0  # infinite for the greatest that fits
    cost: Spread | None = Spread((1,))  # None for the distance
    capacity: Spread = Spread((math.inf,), frozenset())
    in_bits: bool = False


def parse_choices(
    seed: int, *, sinks: str | None, rate: str, capacity: str, cost: str = "1"
) -> Choices:
    """From the options as they are typed."""
    costs = None if cost.lower() == DISTANCE else _spread(cost, "cost")
    if costs and costs.units != {""}:
        raise InputError(f"--cost takes no unit, but is {quoted(cost)}. Write it like 2 or 1..10.")
    capacities = _spread(capacity, "capacity")
    if 0 in capacities.values:
        raise InputError("--capacity must be above 0, so that every sink can be reached.")
    speed = _rate(rate)
    units = capacities.units | ({speed.unit} if speed.value < math.inf else set())
    if len(units) > 1:
        raise InputError(
            f"--rate {rate} and --capacity {capacity} mix numbers with and without a unit. "
            "Give all a unit, as in --rate 40M --capacity 10G, or none."
        )
    return Choices(seed, _sink_count(sinks), speed.value, costs, capacities, BITS in units)


def _spread(text: str, kind: str) -> Spread:
    """Read 2.5, or 10G,40G, or the whole numbers 1..10."""
    if re.search(r",0\d\d\b", text):
        raise InputError(
            f"in --{kind}, commas separate the values of a list. Write thousands without them."
        )
    if ".." not in text:
        listed = [amount(item.strip(), kind, f"--{kind}") for item in text.split(",")]
        units = frozenset(unit for value, unit in listed if value < math.inf)
        return Spread([value for value, _ in listed], units)
    low, _, high = map(_whole, text.partition(".."))
    if low is None or high is None or low > high:
        raise InputError(
            f"--{kind} {quoted(text)} is no range. Write the lesser of two whole numbers first, "
            "as in 1..10, or list the values, as in 0.5,2.5."
        )
    return Spread(range(low, high + 1))


def _rate(text: str) -> Quantity:
    if is_max(text):
        return Quantity(math.inf)
    rate = amount(text, "rate", "--rate")
    if rate.value == math.inf:
        raise InputError("--rate must be finite. For the greatest rate that fits, write max.")
    return rate


def _sink_count(text: str | None) -> float | None:
    if text is None:
        return None
    count = {"all": math.inf, "none": 0}.get(text.lower(), _whole(text) or None)
    if count is None:
        raise InputError(f"--sinks takes how many to draw, all or none, not {quoted(text)}.")
    return count


def _whole(text: str) -> int | None:
    digits = text.strip()
    return int(digits) if digits.isdecimal() and len(digits) <= _MOST_DIGITS else None
