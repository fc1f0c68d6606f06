"""Random geometric radio networks, after Lun et al. 2006. Takes time linear in the receivers.

Nodes lie uniformly in a square and hear those in range. Unless its side is given, the square grows
with their number so that the density stays the same.
"""

import math
from collections.abc import Iterable
from decimal import Context, Decimal
from itertools import product

from mcast_cli.generators.limits import MOST_RADIO_NODES, require_nodes, require_size
from mcast_cli.generators.plane import pieces, scattered
from mcast_cli.generators.shape import Point, Shape, numbered
from mcast_cli.model.broadcasts import StatedBroadcast

RANGE = 3.0
# So many nodes lie in a square of side 10.
_FADING_DENSITY, _POWER_DENSITY = 20, 30
_LEAST_POWER = 1e-4
_TOO_DENSE = "Ask for fewer nodes, or spread them with a greater --side"
_EXACT = Context(prec=40)

# For each node, the squared distance to each other in range, in the order of their numbers.
_Neighbours = list[dict[int, float]]


def fading(nodes: int, side: float | None, seed: int) -> Shape:
    """Rayleigh fading: each node has one broadcast of cost 1, with loss 1 − exp(−d²/4)."""
    side = _side(nodes, side, _FADING_DENSITY)
    require_size(nodes * _mean_degree(nodes, side), _TOO_DENSE, "receivers")
    places = scattered(nodes, side, seed)
    neighbours = _in_range(places)
    broadcasts = (
        StatedBroadcast(node, {to: _loss(square) for to, square in near.items()}, 1.0)
        for node, near in enumerate(neighbours)
        if near
    )
    return _shape("Fading radio", places, neighbours, broadcasts)


def power_levels(nodes: int, side: float | None, seed: int) -> Shape:
    """No loss: a broadcast of cost d² reaches every node within distance d."""
    side = _side(nodes, side, _POWER_DENSITY)
    degree = _mean_degree(nodes, side)
    # D neighbours are D·(D + 1)/2 receivers, and D has about a Poisson distribution.
    require_size(nodes * degree * (degree + 2) / 2, _TOO_DENSE, "receivers")
    places = scattered(nodes, side, seed)
    neighbours, broadcasts = _in_range(places), []
    for node, near in enumerate(neighbours):
        needs = {to: max(round(square, 4), _LEAST_POWER) for to, square in near.items()}
        for level in sorted(set(needs.values())):
            reached = {to: 0.0 for to, power in needs.items() if power <= level}
            broadcasts.append(StatedBroadcast(node, reached, level))
    return _shape("Radio with power levels", places, neighbours, broadcasts)


def _loss(square: float) -> float:
    """No d² of six decimals lies so near a tie that the platform's `expm1` could tip it."""
    return round(-math.expm1(-square / 4), 3)


def _side(nodes: int, given: float | None, density: int) -> float:
    require_nodes(nodes, MOST_RADIO_NODES)
    return given or 10 * math.sqrt(nodes / density)


def _mean_degree(nodes: int, side: float) -> float:
    """By the distribution of distance in a square; within 3 % if the range passes its side."""
    r = RANGE / side
    return (nodes - 1) * (math.pi * r**2 - 8 * r**3 / 3 + r**4 / 2 if r < 1 else 1)


def _in_range(places: list[Point]) -> _Neighbours:
    """In cells as wide as the range, a node's neighbours lie in the nine around it."""
    homes = [(int(x // RANGE), int(y // RANGE)) for x, y in places]
    cells: dict[tuple[int, int], list[int]] = {}
    for node, home in enumerate(homes):
        cells.setdefault(home, []).append(node)
    neighbours: _Neighbours = [{} for _ in places]
    for node, ((x, y), (column, row)) in enumerate(zip(places, homes, strict=True)):
        around = product(range(column - 1, column + 2), range(row - 1, row + 2))
        for other in sorted(n for cell in around for n in cells.get(cell, ()) if n > node):
            east, north = places[other][0] - x, places[other][1] - y
            if east * east + north * north <= RANGE * RANGE:
                length = _hypot(east, north)
                neighbours[node][other] = neighbours[other][node] = length * length
    return neighbours


def _hypot(east: float, north: float) -> float:
    """The last bit of `math.hypot` may change with Python, and one power in 100 is a tie."""
    x, y = Decimal(east), Decimal(north)
    return float(_EXACT.sqrt(_EXACT.fma(x, x, _EXACT.multiply(y, y))))


def _shape(
    title: str, places: list[Point], neighbours: _Neighbours, broadcasts: Iterable[StatedBroadcast]
) -> Shape:
    """Nodes out of range of the largest piece stay in the network, but join no group."""
    pairs = ((node, to) for node, near in enumerate(neighbours) for to in near if node < to)
    largest = pieces(len(places), pairs)[0]
    return Shape(title, numbered("n", len(places)), places, largest, broadcasts=list(broadcasts))
