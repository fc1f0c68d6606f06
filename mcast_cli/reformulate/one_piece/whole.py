"""A whole problem as one model, in the file's own units: its streams, capacities and objective.

Nothing is scaled or presolved. The model has about arcs × sinks variables, and under protection
that many for each failure.
"""

import numpy as np

from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.cost_functions import CostFunction, Limited
from mcast_cli.model.linear_model import LinearModel, Terms
from mcast_cli.model.methods import Method, definition
from mcast_cli.model.problem import Problem
from mcast_cli.model.text import all_digits
from mcast_cli.model.tolerances import FIT
from mcast_cli.reformulate.one_piece.flows import Hops, Labels
from mcast_cli.reformulate.one_piece.names import arc_labels, changes, parts_for
from mcast_cli.reformulate.one_piece.streams import StreamModel


def is_piecewise_linear(function: CostFunction) -> bool:
    if isinstance(function, Limited):  # it may end before the first corner
        return is_piecewise_linear(function.whole)
    return bool(function.corners)


def is_one_copy(problem: Problem, method: Method) -> bool:
    """Whether each arc carries all of the rate or nothing, so that any cost of it is a constant."""
    rules = definition(method, problem.protect)
    return not problem.streams and rules.copies and not rules.splits and not rules.colours


class OnePiece:
    """Its `hops`, and the arc `sending` for each transmitter, tell its size before `build`."""

    def __init__(self, problem: Problem, method: Method) -> None:
        network = problem.network
        self._problem, self._method, self._network = problem, method, network
        self._arcs = np.flatnonzero(~network.is_hub(network.head) & (network.arriving > 0))
        self.sending, owner = np.unique(network.sending[self._arcs], return_inverse=True)
        nodes = parts_for(network.stations)
        names = arc_labels(network, nodes)
        labels = Labels(nodes, *([names[arc] for arc in own] for own in (self.sending, self._arcs)))
        ends = network.tail[self.sending][owner], network.head[self._arcs]
        self.hops = Hops(*ends, owner, network.arriving[self._arcs], labels)
        self._model = LinearModel()

    def build(self) -> LinearModel:
        model, problem, factor, congestion = self._model, self._problem, None, None
        rules = [definition(self._method, own.protect) for own in problem.each_stream]
        if problem.seeks_rate and all(own.splits for own in rules):
            problem, factor = problem.at(1.0), self._maximise_rate()
        elif problem.seeks_rate:
            problem = problem.at(self._reference_rate())
            congestion = self._minimise_congestion(problem.rate)

        streams, loads = [own.name for own in problem.streams], []
        names = parts_for(streams)
        for stream, own, name in zip(problem.each_stream, rules, names or [""], strict=True):
            takes_copy = self._takes_copy(stream.rate)
            part = StreamModel(model, self.hops, self._arcs, stream, name, takes_copy, factor)
            loads.append(part.add(own))
        load = Terms.joined(loads)
        load = load._replace(rows=self.sending[load.rows])
        self._keep_capacities(load, congestion)
        if not self._problem.seeks_rate:
            self._charge(load)
        self._explain(changes(streams, names))
        return model

    def _maximise_rate(self) -> int:
        model, name = self._model, "fits" if self._problem.streams else "rate"
        model.add_costs(rate := model.add_variables(name), -1.0)
        model.objective_name = f"minus_{name}"
        model.meanings[name] = "a factor on all rates" if self._problem.streams else "the rate"
        model.notes.append(f"The optimum is minus the greatest {self._sought}. Costs play no part.")
        return int(rate[0])

    def _minimise_congestion(self, rate: float) -> int:
        """A rate times a binary variable is not linear, so the capacities are scaled instead."""
        model = self._model
        model.add_costs(congestion := model.add_variables("congestion"), 1.0)
        model.objective_name = "least_congestion"
        at = "the given rates" if self._problem.streams else f"rate {all_digits(rate)}"
        model.meanings["congestion"] = f"the greatest load at {at}, as a multiple of its capacity"
        model.notes.append(
            f"The greatest {self._sought} is {all_digits(rate)} divided by the optimum. "
            "Costs play no part."
        )
        return int(congestion[0])

    @property
    def _sought(self) -> str:
        return "factor on all rates" if self._problem.streams else "rate"

    def _reference_rate(self) -> float:
        """Any would do. At this one the congestion is not so small that tolerances hide it."""
        capacity = np.append(self._network.capacity, [own.capacity for own in self._network.shared])
        widest = float(capacity[np.isfinite(capacity)].max(initial=0))
        return widest if widest and not self._problem.streams else 1.0

    def _takes_copy(self, rate: float) -> Bools:
        network = self._network
        if self._problem.seeks_rate:
            return network.widths[self._arcs] > 0
        is_wide = (network.widths >= rate * (1 - FIT)) & network.can_carry(rate)[network.sending]
        return np.asarray(is_wide[self._arcs])

    def _keep_capacities(self, load: Terms, congestion: int | None) -> None:
        """The paper's c ≥ z, for the load of all streams, and the same for half-duplex links."""
        network, model = self._network, self._model

        def limit(stem: str, arcs: Ints, use: Terms, room: Floats) -> None:
            terms = [use]
            if congestion is not None:
                terms.append(Terms.of(np.arange(len(room)), congestion, -room))
            model.add_rows(stem, self._labels(arcs), terms, "<=", room * (congestion is None))

        limited = self.sending[np.isfinite(network.capacity[self.sending])]
        if len(limited):
            limit("capacity", limited, load.in_rows(limited), network.capacity[limited])
            model.meanings["capacity_U_V"] = "the load keeps within what plans may use of the arc"
        links = [own for own in network.shared if np.isin(own.arcs, self.sending).any()]
        if links:
            link, weight = np.full(network.arc_count, -1), np.zeros(network.arc_count)
            for row, own in enumerate(links):
                link[own.arcs], weight[own.arcs] = row, own.weights
            use = Terms(link[load.rows], load.columns, load.values * weight[load.rows])
            first = np.array([np.intersect1d(own.arcs, self.sending)[0] for own in links])
            room = np.array([own.capacity for own in links])
            limit("duplex", first, use.take(use.rows >= 0), room)
            model.meanings["duplex_U_V"] = "both ways of a half-duplex link share its capacity"

    def _charge(self, load: Terms) -> None:
        """The paper's objective (9)."""
        network, rate = self._network, self._problem.rate
        price = np.where(network.is_curved, 0.0, network.cost)
        if is_one_copy(self._problem, self._method):
            whole = network.arc_costs(np.where(network.can_carry(rate), rate, 0.0))
            price = np.where(network.is_curved, whole / rate, price)
        else:
            for function, arcs in network.convex_arcs.items():
                self._charge_in_pieces(function, arcs[network.is_curved[arcs]], load)
        self._model.add_costs(load.columns, price[load.rows] * load.values)

    def _charge_in_pieces(self, function: CostFunction, arcs: Ints, load: Terms) -> None:
        """The slopes rise, so the pieces fill in order."""
        model, arcs = self._model, np.intersect1d(arcs, self.sending)
        labels, capacity = self._labels(arcs), self._network.capacity[arcs]
        ends, terms = [0.0, *function.corners, 1.0], [load.in_rows(arcs)]
        for k in range(1, len(ends)):
            low, high = ends[k - 1] * capacity, ends[k] * capacity
            piece = model.add_variables(f"piece_{k}", labels, high - low)
            slope = function.slope((low + high) / 2, capacity)
            model.add_costs(piece, self._network.cost[arcs] * slope)
            terms.append(Terms.of(np.arange(len(arcs)), piece, -1.0))
        model.add_rows("pieces", labels, terms, "=")
        model.meanings["piece_K_U_V"] = "the part of the load that pays the cost's K-th slope"
        model.meanings["pieces_U_V"] = "those parts add up to the load"

    def _labels(self, arcs: Ints) -> list[str]:
        return [self.hops.labels.transmitters[k] for k in self.sending.searchsorted(arcs).tolist()]

    def _explain(self, streams: dict[str, str]) -> None:
        meanings, network, legend = self._model.meanings, self._network, self._model.legend
        meanings["flow_T_V"] = "the flow to T is conserved at node V"
        if self._problem.streams:
            meanings["a line-up"] = "a stream's name follows the first word, as in x_news_T_U_V"
        if any("#" in label for label in self.hops.labels.hops):
            meanings["U_V#2"] = "the second arc from U to V, in the file's order"
        if network.hubs:
            meanings["U_@B, U_V@B"] = "broadcast B, counted from 0, as U sends it and as V hears it"
        for kind, changed in (
            ("node", changes(network.stations, self.hops.labels.nodes)),
            ("stream", streams),
        ):
            legend += [(part, f'{kind} "{name}"') for part, name in changed.items()]
