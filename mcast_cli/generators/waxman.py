"""Random networks in which short links are likelier (Waxman 1988). Takes O(nodes²) time.

Two nodes at distance d are linked with the chance β·exp(−d/(α·L)), where L is the greatest distance
between two nodes. Papers differ in which letter is which; these are networkx's.
"""

import math
import random

import numpy as np

from mcast_cli.generators.limits import MOST_WAXMAN_NODES, require_nodes, require_size
from mcast_cli.generators.plane import pieces, scattered
from mcast_cli.generators.shape import Pair, Shape, numbered
from mcast_cli.model.arrays import Floats

SIDE = 1000.0  # so that distances lose little as whole numbers
USUAL_DEGREE = 4  # links at a node, on average
_QUADRATURE_STEPS = 400


def waxman(nodes: int, alpha: float, beta: float | None, seed: int) -> Shape:
    """Where the draw leaves pieces, the shortest links that connect them are added."""
    require_nodes(nodes, MOST_WAXMAN_NODES)
    greatest_degree = (nodes - 1) * _mean_decay(alpha)
    if beta is None:
        beta = float(f"{USUAL_DEGREE / max(greatest_degree, USUAL_DEGREE):.2g}")
    require_size(nodes * beta * greatest_degree, "Ask for fewer nodes, or lower --beta")
    places = scattered(nodes, SIDE, seed)
    points = np.array(places)
    scale = alpha * max(_distances(points, node).max() for node in range(nodes))
    draw, ends = random.Random(f"links {seed}"), []
    for node in range(nodes):
        # Platforms differ in exp's last bit, which decides one draw in 10^16.
        chances = beta * np.exp(-_distances(points, node)[node + 1 :] / scale)
        others = enumerate(chances.tolist(), node + 1)
        ends += [(node, other) for other, chance in others if draw.random() < chance]
    ends += _shortest_joins(points, pieces(nodes, ends))
    title = f"Waxman network (alpha {alpha:g}, beta {beta:g})"
    return Shape(title, numbered("n", nodes), places, range(nodes), ends)


def _mean_decay(alpha: float) -> float:
    """Of exp(−d/(α·L)) over a square with the diagonal L, by the midpoint rule."""
    apart = (np.arange(_QUADRATURE_STEPS) + 0.5) / _QUADRATURE_STEPS
    share = 2 * (1 - apart) / _QUADRATURE_STEPS  # of the pairs, so far apart along one side
    decay = np.exp(-np.hypot.outer(apart, apart) / (alpha * math.sqrt(2)))
    return float(share @ decay @ share)


def _shortest_joins(points: Floats, parts: list[list[int]]) -> list[Pair]:
    """Prim's algorithm, with each part as one node."""
    part_of = {node: part for part in parts for node in part}
    gap, nearest = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.int64)
    is_outside = np.ones(len(points), dtype=np.bool_)
    joins, newest = [], parts[0]
    for _ in parts[1:]:
        is_outside[newest] = False
        for node in newest:
            distances = _distances(points, node)
            nearest[distances < gap] = node
            gap = np.minimum(gap, distances)
        outsider = int(np.where(is_outside, gap, np.inf).argmin())
        joins.append((int(nearest[outsider]), outsider))
        newest = part_of[outsider]
    return joins


def _distances(points: Floats, node: int) -> Floats:
    """By operations that IEEE 754 fixes to the bit, as it does not `hypot`."""
    east, north = (points - points[node]).T
    return np.asarray(np.sqrt(east * east + north * north))
