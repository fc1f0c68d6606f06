"""What all panels share: where the nodes and arcs lie, the scale of widths, the idle network."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.methods import Method
from mcast_cli.model.problem import Problem
from mcast_cli.model.resources import Resources
from mcast_cli.model.result import Result
from mcast_cli.report.pictures import palette
from mcast_cli.report.pictures.bottlenecks import Bottleneck, bottleneck_of
from mcast_cli.report.pictures.courses import arc_courses
from mcast_cli.report.pictures.curves import along, bent
from mcast_cli.report.pictures.hops import Hops, heard_ears, hops_of
from mcast_cli.report.pictures.layout.placement import SMALL, Placement, place, with_ways_to
from mcast_cli.report.pictures.shapes import Box, Lines, Shape, box_round
from mcast_cli.report.pictures.symbols import IDLE_WIDTH, Role, Widths, arrow, node_shapes

_PADDING = 11.0
_CROWDED = 0.7  # a scale
_LINE_UP_NODES = 0.7  # likewise: most nodes are some stream's sink, and must not hide the links
_MOST_IDLE_DOTS = 600
_MOST_ARCS_WITH_FIGURES = 20
# Rings and losses need more room: in a small network, and in any other.
_RADIO_SPREADS = (1.5, 1.25)
_THINNEST_RING = 0.9
# In a given room, nodes move closer or apart before the lettering is scaled beyond these factors.
_LEAST_ZOOM, _GREATEST_ZOOM = 0.85, 1.2
_LEAST_SPREAD = 0.65  # any closer, and marks would hide the arcs between them
_LABEL_ROOM = 2 * _PADDING + 20


@dataclass(frozen=True, eq=False)
class Stage:
    problem: Problem
    hops: Hops
    placement: Placement
    frame: Box
    curves: Floats  # one for each arc
    lanes: Ints  # for each arc; opposite arcs share one
    visible: Ints  # one arc for each lane in the picture
    is_one_way: Bools  # for each lane
    widths: Widths
    ring_widths: Widths  # for what broadcasts send
    bottlenecks: dict[Method, Bottleneck]

    @property
    def is_small(self) -> bool:
        return self.hops.network.node_count <= SMALL

    @property
    def is_tiny(self) -> bool:
        """Whether there is room for every name and figure."""
        return self.is_small and self.hops.network.arc_count <= _MOST_ARCS_WITH_FIGURES

    @property
    def is_crowded(self) -> bool:
        return self.placement.scale < _CROWDED

    @cached_property
    def shows_utilisation(self) -> bool:
        """Whether colours and figures give utilisation, and not rates."""
        capacity = self.problem.network.capacity
        return bool(self.problem.streams and ((capacity > 0) & (capacity < np.inf)).any())

    @property
    def shows_costs(self) -> bool:
        """Whether arcs are labelled "rate × cost", from which a reader can add up the total."""
        network = self.problem.network
        has_rates = self.is_tiny and not self.shows_utilisation and not network.in_bits
        cost = network.cost[~network.is_hub(network.tail)]
        return has_rates and not network.convex_arcs and bool((cost != 1).any())

    @property
    def shows_broadcast_costs(self) -> bool:
        """Likewise for senders. Under power levels, the cost is what tells them apart."""
        network = self.problem.network
        costs = set(network.cost[network.is_hub(network.head)].tolist())
        has_rates = self.is_small and not self.shows_utilisation and not network.in_bits
        matter = len(costs) > 1 or (self.is_tiny and costs != {1})
        return has_rates and matter and not network.convex_arcs

    @cached_property
    def common_loss(self) -> float:
        """The loss of every arc and receiver, if all have the same; else 0."""
        losses = set((1 - self.problem.network.arriving[self.hops.hop >= 0]).tolist())
        return losses.pop() if len(losses) == 1 else 0.0

    def scale_of(self, roles: tuple[Role, ...]) -> float:
        """The scale of a node's mark."""
        if self.problem.network.has_lossy_broadcast and not self.is_small and roles == ("codes",):
            return self.placement.scale * _LINE_UP_NODES  # nearly every sender has this role
        shrinks = self.problem.streams and not self.is_tiny and not {"source", "codes"} & {*roles}
        return self.placement.scale * (_LINE_UP_NODES if shrinks else 1)

    def idle_arcs(self, loaded: list[int]) -> Ints:
        """One arc for each lane in the picture that none of the loaded arcs takes."""
        return self.visible[~np.isin(self.lanes[self.visible], self.lanes[loaded])]


def stage_for(result: Result, room: tuple[float, float] | None = None) -> Stage:
    """The room is the width and the height that a panel will be scaled to, if that is given."""
    problem, network = result.problem, result.problem.network
    plans = [row.plan for row in result.methods.values() if row.plan]
    greatest = np.max([np.zeros(network.arc_count), *(plan.load for plan in plans)], axis=0)
    bottlenecks = {method: bottleneck_of(problem, row) for method, row in result.methods.items()}
    is_blamed = np.zeros(network.arc_count, dtype=np.bool_)
    is_blamed[[arc for own in bottlenecks.values() for arc in own.arcs]] = True
    hops = hops_of(network)
    loaded, blamed = hops.marked(greatest > 0), hops.marked(is_blamed)
    heard = hops.marked(heard_ears(network, greatest))
    drawn = replace(problem, network=hops.network)
    placement = place(drawn, with_ways_to(hops.network, loaded, blamed), heard)
    if network.is_radio:
        spread = _RADIO_SPREADS[hops.network.node_count > SMALL]
        placement = placement._replace(points=placement.points * spread)
    if room:
        placement = placement._replace(points=placement.points * _spread_for(placement, room))
    curves, lanes = arc_courses(hops.network, placement, loaded | blamed)
    is_one_way = np.bincount(lanes) == 1
    # A sending arc stays at its sender, in a lane that is never drawn.
    sends, senders = hops.hop < 0, placement.points[hops.tail]
    curves = np.where(sends[:, None, None], bent(senders, senders), curves[hops.hop])
    lanes = np.where(sends, len(is_one_way), lanes[hops.hop])
    framed = placement.framed[hops.tail] & placement.framed[hops.head]
    middles = along(curves[framed].swapaxes(0, 1), 0.5)
    frame = box_round(np.vstack([placement.points[placement.framed], middles])).grown(_PADDING)
    shown = placement.shown[hops.tail] & placement.shown[hops.head] & ~sends
    # Labels may widen the picture beyond the frame.
    near = frame.grown(frame.width / 2)
    shown &= (curves.max(axis=1) >= near[:2]).all(axis=1)
    shown &= (curves.min(axis=1) <= near[2:]).all(axis=1)
    visible = np.flatnonzero(shown)[np.unique(lanes[shown], return_index=True)[1]]
    scale, most_sent = placement.scale, greatest[sends].max(initial=0.0)
    if problem.streams:
        uses = (Resources(network).use(plan.load * ~sends) for plan in plans)
        widths = Widths.of_line_up(max((use.max(initial=0.0) for use in uses), default=0.0), scale)
        rate = most_sent / 2 or 1.0
    else:
        rate = max((plan.rate for plan in plans), default=0.0) or 1.0
        widths = Widths.fitting(rate, greatest[~sends].max(initial=0.0), scale)
    rings = Widths.fitting(rate, most_sent, scale)._replace(thinnest=_THINNEST_RING * scale)
    return Stage(
        problem,
        hops,
        placement,
        frame,
        curves,
        lanes,
        visible,
        is_one_way,
        widths,
        rings,
        bottlenecks,
    )


def _spread_for(placement: Placement, room: tuple[float, float]) -> float:
    size = np.maximum(np.ptp(placement.points[placement.framed], axis=0), 1.0)
    least, most = (
        float(((np.array(room) / zoom - _LABEL_ROOM) / size).min())
        for zoom in (_GREATEST_ZOOM, _LEAST_ZOOM)
    )
    return max(min(1.0, most), least, _LEAST_SPREAD)


def backdrop(stage: Stage, loaded: list[int]) -> list[Shape]:
    """The network without the loaded arcs, faintly. A small one shows which arcs are one-way."""
    idle = stage.idle_arcs(loaded)
    pointed = stage.is_one_way[stage.lanes[idle]] & stage.is_small
    scale = stage.placement.scale
    shapes: list[Shape] = [Lines(stage.curves[idle[~pointed]], palette.FAINT, IDLE_WIDTH * scale)]
    for curve in stage.curves[idle[pointed]]:
        shapes += arrow(curve, palette.FAINT, IDLE_WIDTH, gap=7)
    points = stage.placement.points[stage.placement.shown]
    if len(points) <= _MOST_IDLE_DOTS:
        size = scale if stage.is_small else 0.7 * scale
        shapes += [shape for point in points for shape in node_shapes(("idle",), point, size)]
    return shapes
