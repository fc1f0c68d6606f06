"""The parts of a plan and of its proof, under users' names for nodes and users' numbers for arcs.

Where one number must stand for an arc or a broadcast, broadcasts are numbered on after the arcs.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from mcast_cli.analysis.duals import Payments
from mcast_cli.analysis.hops import broadcast_of, hops_among, sender_of
from mcast_cli.analysis.parts import trees_of, working_flows
from mcast_cli.analysis.prices import Price
from mcast_cli.model.arrays import Floats
from mcast_cli.model.methods import Colour, Method
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import LoadedArc


@dataclass(frozen=True)
class Tree:
    """One of a plan's trees. Each of its arcs brings `rate`."""

    rate: float
    arcs: tuple[LoadedArc, ...] = field(repr=False)
    colour: Colour | None = None


@dataclass(frozen=True)
class LinkPrice:
    """What one more unit of a link's capacity is worth. The names are those of `--prices`."""

    id: int
    tail: str
    head: str
    rate: float
    capacity: float
    step: float
    saving: float | None = None
    gain: float | None = None
    joint_gain: float | None = None


class Multipliers(Mapping[str, Floats]):
    """Each sink's array is made when it is looked up, since all together may not fit in memory."""

    def __init__(self, stream: Problem, pay: Payments) -> None:
        self._network, self._pay = stream.network, pay
        self._sinks = dict(zip(stream.sink_names, stream.sinks, strict=True))

    def __getitem__(self, sink: str) -> Floats:
        return by_id(self._network, self._pay(self._sinks[sink]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._sinks)

    def __len__(self) -> int:
        return len(self._sinks)

    def __repr__(self) -> str:
        is_small = len(self) * self._network.arc_count <= 10_000
        return repr(dict(self)) if is_small else f"<Multipliers of {len(self)} sinks>"


def by_id(network: Network, by_arc: Floats) -> Floats:
    return np.append(by_arc[network.is_plain], by_arc[network.is_hub(network.head)])


def named_flows(stream: Problem, method: Method, plan: Plan) -> dict[str, tuple[LoadedArc, ...]]:
    flows = zip(stream.sink_names, working_flows(stream, method, plan), strict=True)
    network, first_broadcast = stream.network, stream.network.size.arcs
    return {
        sink: tuple(_hop(network, first_broadcast, *own) for own in flow.items())
        for sink, flow in flows
    }


def named_trees(stream: Problem, method: Method, plan: Plan) -> tuple[Tree, ...]:
    network, first_broadcast, trees = stream.network, stream.network.size.arcs, []
    for tree in trees_of(stream, method, plan):
        hops = hops_among(network, sorted(tree.arcs.tolist()))
        arcs = tuple(_hop(network, first_broadcast, hop, float(tree.rate)) for hop in hops)
        trees.append(Tree(float(tree.rate), arcs, tree.colour))
    return tuple(trees)


def named_price(network: Network, price: Price) -> LinkPrice:
    link = price.link
    return LinkPrice(
        _id(network, network.size.arcs, link.arcs[0]),
        link.tail,
        link.head,
        price.load,
        link.capacity,
        price.step,
        **{"gain" if price.raises_rate else "saving": price.worth},
        joint_gain=price.joint_worth,
    )


def _id(network: Network, first_broadcast: int, arc: int) -> int:
    broadcast = broadcast_of(network, arc)
    return arc if broadcast is None else first_broadcast + broadcast


def _hop(network: Network, first_broadcast: int, hop: int, rate: float) -> LoadedArc:
    installed = network.installed.item(network.sending.item(hop))
    share = rate / network.arriving.item(hop) / installed if installed < np.inf else None
    ends = sender_of(network, hop), network.nodes[network.head.item(hop)]
    return LoadedArc(_id(network, first_broadcast, hop), *ends, rate, share)
