"""Gives a shape its costs, capacities and group, and makes a network file of it."""

import math
import random

import numpy as np

from mcast_cli.formats.columns import Columns
from mcast_cli.formats.topology import Origin, Topology
from mcast_cli.formats.writers.network_file import write
from mcast_cli.generators.choices import USUAL_SINKS, Choices
from mcast_cli.generators.shape import Shape
from mcast_cli.model.broadcasts import with_broadcasts
from mcast_cli.model.errors import InputError
from mcast_cli.model.network import Network
from mcast_cli.model.text import counted


def network_file(shape: Shape, choices: Choices) -> bytes:
    source, sinks = _group(shape, choices)
    no_columns = Columns([], {}, None, strict=True)
    topology = Topology(
        network=_network(shape, choices),
        source=source,
        sinks=sinks,
        rate=choices.rate,
        utility=None,
        protect=None,
        expect={},
        notices=(),
        origin=Origin("yaml", "cost", "capacity", 0, ("",) * len(shape.names), no_columns),
    )
    return write(topology)


def _group(shape: Shape, choices: Choices) -> tuple[int | None, tuple[int, ...] | None]:
    """With one seed, a larger group has the same source and holds the smaller one."""
    if choices.sinks == 0:
        return None, None
    draw = random.Random(f"group {choices.seed}")
    members = sorted(shape.members, key=lambda _: draw.random())
    source = members.pop(0) if shape.source is None else shape.source
    count = choices.sinks or min(USUAL_SINKS, len(members))
    if not members or len(members) < count < math.inf:
        raise InputError(_too_few(shape, len(members)))
    return source, tuple(members[: int(count)] if count < math.inf else sorted(members))


def _too_few(shape: Shape, most: int) -> str:
    if not most:
        return "no two nodes are in range of each other. Try a smaller --side, or another --seed."
    is_in_pieces = shape.broadcasts and len(shape.members) < len(shape.names)
    more = ", or connect more nodes with a smaller --side or another --seed" * bool(is_in_pieces)
    return f"this network has room for only {counted(most, 'sink')}. Lower --sinks{more}."


def _network(shape: Shape, choices: Choices) -> Network:
    ends = np.array(shape.ends, dtype=np.int64).reshape(-1, 2)
    positions = np.array(shape.places, dtype=np.float64)
    if choices.cost is None:
        east, north = (positions[ends[:, 0]] - positions[ends[:, 1]]).T
        cost = np.sqrt(east * east + north * north).round().clip(min=1)
    else:
        cost = np.array(choices.cost.drawn(len(ends), f"costs {choices.seed}"))
    capacity = choices.capacity.drawn(
        len(ends) + len(shape.broadcasts), f"capacities {choices.seed}"
    )
    ways = 1 if shape.is_directed else 2
    link, way = np.divmod(np.arange(ways * len(ends)), ways)
    network = Network(
        nodes=tuple(shape.names),
        tail=ends[link, way],
        head=ends[link, 1 - way],
        cost=cost[link],
        capacity=np.array(capacity)[link],
        link=link,
        positions=positions,
        name=shape.title,
        in_bits=choices.in_bits,
    )
    limits = zip(shape.broadcasts, capacity[len(ends) :], strict=True)
    return with_broadcasts(network, [own._replace(capacity=limit) for own, limit in limits])
