"""The shapes that owe nothing to chance. Each takes time linear in its arcs."""

import math
from itertools import combinations, product

from mcast_cli.generators.limits import MOST_ARCS, require_size
from mcast_cli.generators.shape import Pair, Point, Shape, numbered
from mcast_cli.model.errors import InputError


def combination(relays: int, chosen: int, is_directed: bool = True) -> Shape:
    """A source, its relays, and a sink behind each `chosen` of them (Ngai and Yeung 2004)."""
    if chosen > relays:
        raise InputError("K is more than N, but a sink hears K of the N relays. Give N first.")
    way_out = "Ask for fewer relays, or for a K nearer to 1"
    require_size(relays, way_out)
    # C(N, K) ≥ 2^min(K, N − K). So past this the limit is passed, and the exact count is slow.
    sinks = math.comb(relays, min(chosen, relays - chosen, MOST_ARCS.bit_length()))
    require_size((relays + chosen * sinks) * (1 if is_directed else 2), way_out)
    middle = range(1, 1 + relays)
    last = range(middle.stop, middle.stop + sinks)
    ends = [(0, relay) for relay in middle]
    for sink, heard in zip(last, combinations(middle, chosen), strict=True):
        ends += [(relay, sink) for relay in heard]
    names = ["s", *numbered("r", relays, 1), *numbered("t", sinks, 1)]
    title = f"Combination network ({relays}, {chosen})"
    return Shape(title, names, _in_tiers(1, relays, sinks), last, ends, is_directed, source=0)


def grid(rows: int, columns: int, is_torus: bool = False) -> Shape:
    """Nodes are numbered row by row. A torus closes each row and column of three or more."""
    wraps_down, wraps_across = is_torus and rows > 2, is_torus and columns > 2
    links = (rows - 1 + wraps_down) * columns + (columns - 1 + wraps_across) * rows
    require_size(2 * links, "Ask for fewer rows or columns")
    if not links:
        raise InputError("a grid of one node has no room for a sink. Ask for more rows.")
    cells = list(product(range(rows), range(columns)))
    ends: list[Pair] = []
    for node, (row, column) in enumerate(cells):
        steps = (
            (columns, row < rows - 1),
            (1, column < columns - 1),
            ((rows - 1) * columns, wraps_down and row == 0),
            (columns - 1, wraps_across and column == 0),
        )
        ends += [(node, node + step) for step, exists in steps if exists]
    title = f"{'Torus' if is_torus else 'Grid'} of {rows} by {columns}"
    places = [(column, rows - 1 - row) for row, column in cells]
    return Shape(title, numbered("n", len(cells)), places, range(len(cells)), ends)


def fat_tree(ports: int) -> Shape:
    """Three tiers of switches with so many ports, and their hosts (Al-Fares et al. 2008)."""
    if ports % 2:
        raise InputError("K must be even, as half of a switch's ports lead up. Try 4 or 8.")
    require_size(3 * ports**3 // 2, "Ask for fewer ports")
    pods, half = range(ports), range(ports // 2)
    hosts = {f"h{pod}.{i}.{j}": f"e{pod}.{i}" for pod, i, j in product(pods, half, half)}
    tiers = [
        [f"c{i}.{j}" for i, j in product(half, half)],
        *([f"{tier}{pod}.{i}" for pod, i in product(pods, half)] for tier in "ae"),
        list(hosts),
    ]
    names = [name for tier in tiers for name in tier]
    index = {name: node for node, name in enumerate(names)}
    ends = [(index[low], index[high]) for low, high in (*hosts.items(), *fat_tree_fabric(ports))]
    members = [index[host] for host in hosts]
    title = f"Fat tree of {ports}-port switches"
    return Shape(title, names, _in_tiers(*map(len, tiers)), members, ends)


def fat_tree_fabric(ports: int) -> list[tuple[str, str]]:
    """The links from edge to aggregation switches, and from those to the core."""
    places = list(product(range(ports), range(ports // 2), range(ports // 2)))
    lower = [(f"e{pod}.{i}", f"a{pod}.{j}") for pod, i, j in places]
    return lower + [(f"a{pod}.{i}", f"c{i}.{j}") for pod, i, j in places]


def _in_tiers(*counts: int) -> list[Point]:
    """Rows of one width from the top down, which together are about half as high as wide."""
    width = max(counts)
    gap = max(width / (2 * len(counts) - 2), 1)
    return [
        (round((place + 0.5) * width / count, 3), round((len(counts) - 1 - tier) * gap, 3))
        for tier, count in enumerate(counts)
        for place in range(count)
    ]
