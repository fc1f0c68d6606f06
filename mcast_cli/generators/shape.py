"""A network before its costs, its capacities and its group are drawn."""

from collections.abc import Sequence
from typing import NamedTuple

from mcast_cli.model.broadcasts import StatedBroadcast

Point = tuple[float, float]
Pair = tuple[int, int]


class Shape(NamedTuple):
    """A node is its index into `names` and `places`."""

    title: str | None
    names: Sequence[str]
    places: Sequence[Point]
    members: Sequence[int]  # those that may join the group; the source, or each, reaches them all
    ends: Sequence[Pair] = ()  # of the links, or of the arcs
    is_directed: bool = False
    source: int | None = None  # None if it is drawn from the members
    broadcasts: Sequence[StatedBroadcast] = ()


def numbered(prefix: str, count: int, first: int = 0) -> list[str]:
    return [f"{prefix}{number}" for number in range(first, first + count)]
