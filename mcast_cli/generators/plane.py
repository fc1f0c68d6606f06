"""Random nodes in a square, and the pieces into which links join them."""

import random
from collections.abc import Iterable

from mcast_cli.generators.shape import Pair, Point


def scattered(nodes: int, side: float, seed: int) -> list[Point]:
    """To three decimals, so that the file's positions are those that made its links."""
    draw = random.Random(f"places {nodes} {seed}")
    return [(round(side * draw.random(), 3), round(side * draw.random(), 3)) for _ in range(nodes)]


def pieces(nodes: int, ends: Iterable[Pair]) -> list[list[int]]:
    """The connected components, each sorted: the largest first, and equals by their least node."""
    neighbours: dict[int, list[int]] = {node: [] for node in range(nodes)}
    for one, other in ends:
        neighbours[one].append(other)
        neighbours[other].append(one)
    found, seen = [], set()
    for start in range(nodes):
        if start not in seen:
            seen.add(start)
            piece = [start]
            for node in piece:
                piece += [near for near in neighbours[node] if near not in seen]
                seen.update(neighbours[node])
            found.append(sorted(piece))
    return sorted(found, key=len, reverse=True)
