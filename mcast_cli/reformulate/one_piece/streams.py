"""One stream's variables and rows under each method, and the load that they put on the network.

Split streams are flows at their own rate. Whole copies are flows of one unit under binary
variables: the multi-commodity formulation of Wong 1984. Protection adds a flow for each sink and
failure, or keeps two paths apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcast_cli.graph.exposure import exposure
from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.failures import Failure, failures_of
from mcast_cli.model.linear_model import LinearModel, Terms
from mcast_cli.model.methods import Definition
from mcast_cli.model.problem import Problem
from mcast_cli.reformulate.one_piece.flows import (
    Demand,
    Hops,
    conserve,
    couple_coded,
    couple_forwarded,
)


@dataclass(frozen=True, eq=False)
class StreamModel:
    model: LinearModel
    hops: Hops
    arcs: Ints  # the network's, for each hop
    problem: Problem  # this stream alone
    name: str  # empty, unless it is one of a line-up
    takes_copy: Bools  # the hops that a whole copy may use
    factor: int | None  # the variable for `rate: max`, if the rate has one

    def add(self, rules: Definition) -> Terms:
        """Returns the load: a row for each transmitter."""
        self.model.legend += [
            (self._named(_label(index)), f"the failure of {failure.name}")
            for index, failure in enumerate(self._failures)
        ]
        if rules.splits:
            return self._coded() if rules.codes else self._unicast()
        if rules.colours:
            return self._coloured_trees(rules.colours)
        if not rules.copies:
            return self._pairs_of_paths()
        return self._redundant_tree() if self.problem.protect else self._steiner_tree()

    def _unicast(self) -> Terms:
        z, flows = self._loads(), []
        self._explain("x_T_U_V", "the rate that is sent from U to V for sink T")
        for sink in self.problem.sinks:
            name = self._named(self.hops.labels.nodes[sink])
            flows.append(x := self.model.add_variables(f"x_{name}", self.hops.labels.hops))
            conserve(self.model, self.hops, name, x, self._demand(sink), self.hops.share)
        couple_forwarded(self.model, self.hops, self._stem("load"), z, flows)
        self._explain("load_U_V", "z covers the sum of the flows")
        return Terms.of(np.arange(len(z)), z)

    def _coded(self) -> Terms:
        z = self._loads()
        self._explain("x_T_U_V", "the flow to sink T that arrives at V from U")
        for sink, name, survives in self._scenarios():
            upper = np.where(survives, np.inf, 0.0)
            x = self.model.add_variables(f"x_{name}", self.hops.labels.hops, upper)
            conserve(self.model, self.hops, name, x, self._demand(sink))
            couple_coded(self.model, self.hops, z, {name: x})
        self._explain("load_T_U_V", "what arrives of z covers the flow to T")
        if (self.hops.set_counts > 1).any():
            self._explain("load_T_U_@B.K", "the same for set K of a broadcast's receivers")
        return Terms.of(np.arange(len(z)), z)

    def _steiner_tree(self) -> Terms:
        y, paths = self._tree()
        if not self.problem.network.hubs:
            return self._copy_on(y)
        z = self._loads()
        for sink, x in zip(self.problem.sinks, paths, strict=True):
            stem = self._stem("load", self.hops.labels.nodes[sink])
            couple_forwarded(self.model, self.hops, stem, z, [x], self._sent)
        self._explain("load_T_U_V", "z is enough for the receiver on the path to T")
        return Terms.of(np.arange(len(z)), z)

    def _redundant_tree(self) -> Terms:
        y = self._choice()
        for sink, name, survives in self._scenarios():
            # A flow could keep a latency limit on average, so there it must be one path.
            x = self._path(name, sink, self.problem.limits_latency, survives)
            self._keep_within(name, x, y)
        return self._copy_on(y)

    def _coloured_trees(self, colours: Sequence[str]) -> Terms:
        chosen, paths = zip(*map(self._tree, colours), strict=True)
        self._explain("red, blue", "the tree, as in y_red_U_V and x_red_T_U_V")
        for sink, red, blue in zip(self.problem.sinks, *paths, strict=True):
            self._keep_apart(sink, red, blue, None)
        return Terms.joined(map(self._copy_on, chosen))

    def _pairs_of_paths(self) -> Terms:
        paths = []
        for sink in self.problem.sinks:
            node = self.hops.labels.nodes[sink]
            (has_two,) = self.model.add_binaries(self._stem("two", node)).tolist()
            first = self._path(self._named("first", node), sink, True)
            second = self._path(self._named("second", node), sink, True, factor=has_two)
            self._keep_apart(sink, first, second, has_two)
            paths += [first, second]
        self._explain("x_first_T_U_V", "1 if sink T's first path goes from U to V; so too x_second")
        self._explain("two_T", "1 if T has a second path; it needs none if its first cannot fail")
        return Terms.joined(map(self._copy_on, paths))

    def _tree(self, *colour: str) -> tuple[Ints, list[Ints]]:
        """No node has two arcs in, so each sink's flow is one path, though not declared binary."""
        y, nodes, paths = self._choice(*colour), self.hops.labels.nodes, []
        most = np.ones(len(nodes))
        most[list(self.problem.sources)] = 0
        into = [Terms.of(self.hops.head, y)]
        self.model.add_rows(self._stem("parent", *colour), nodes, into, "<=", most)
        self._explain("parent_V", "at most one arc of a tree enters V, and none a source")
        for sink in self.problem.sinks:
            name = self._named(*colour, nodes[sink])
            paths.append(x := self._path(name, sink, False))
            self._keep_within(name, x, y)
        return y, paths

    def _path(
        self,
        name: str,
        sink: int,
        is_binary: bool,
        survives: Bools | bool = True,
        factor: int | None = None,
    ) -> Ints:
        model, labels, problem = self.model, self.hops.labels.hops, self.problem
        if is_binary:
            x = model.add_binaries(f"x_{name}", labels, self.takes_copy & survives)
        else:
            x = model.add_variables(f"x_{name}", labels, np.where(survives, np.inf, 0.0))
        conserve(model, self.hops, name, x, Demand(problem.sources, [sink], 1.0, factor))
        if problem.max_latency is not None and problem.network.latency is not None:
            delay = Terms.of(0, x, problem.network.latency[self.arcs])
            model.add_rows("latency", [name], [delay], "<=", problem.max_latency)
            self._explain("latency_T", "the path to T keeps the limit, in milliseconds")
        return x

    def _keep_within(self, name: str, x: Ints, y: Ints) -> None:
        each = np.arange(len(x))
        terms = [Terms.of(each, y), Terms.of(each, x, -1.0)]
        self.model.add_rows(f"use_{name}", self.hops.labels.hops, terms, ">=")
        self._explain("use_T_U_V", "the path to T takes only chosen arcs")

    def _keep_apart(self, sink: int, one: Ints, other: Ints, has_two: int | None) -> None:
        """A failure hits one of two paths at most, and none if `has_two` is 0."""
        model, node, threats = self.model, self.hops.labels.nodes[sink], self._threats(sink)
        labels = [_label(failure) for failure in threats.tolist()]
        hits, is_wide = self._crossings.in_rows(threats), self._is_wide[threats]
        once = hits.take(~is_wide[hits.rows])
        terms = [once._replace(columns=x[once.columns]) for x in (one, other)]
        for row in np.flatnonzero(is_wide).tolist():
            for place, x in (("1", one), ("2", other)):
                name = self._named(node, labels[row], place)
                terms.append(Terms.of(row, self._any_of(name, x, hits.columns[hits.rows == row])))
        if has_two is not None:
            terms.append(Terms.of(np.arange(len(labels)), has_two, -1.0))
        model.add_rows(self._stem("apart", node), labels, terms, "<=", float(has_two is None))
        self._explain("apart_T_F", "failure F leaves T a path")

    def _any_of(self, name: str, x: Ints, hops: Ints) -> Ints:
        """A variable that is 1 if the path takes any of these hops, as it may take several."""
        meets, each = self.model.add_variables(f"meets_{name}"), np.arange(len(hops))
        labels = [self.hops.labels.hops[hop] for hop in hops.tolist()]
        terms = [Terms.of(each, meets), Terms.of(each, x[hops], -1.0)]
        self.model.add_rows(f"risk_{name}", labels, terms, ">=")
        self._explain("meets_T_F_N", "1 if T's path N, of 2, takes an arc of risk group F")
        self._explain("risk_T_F_N_U_V", "it does if it takes this arc")
        return meets

    def _scenarios(self) -> Iterator[tuple[int, str, Bools | bool]]:
        """Each sink with no failure, and after each one: a name, and the hops that are left."""
        for sink in self.problem.sinks:
            node = self.hops.labels.nodes[sink]
            yield sink, self._named(node), True
            for failure in self._threats(sink).tolist():
                survives = ~np.isin(self.arcs, self._failures[failure].arcs)
                yield sink, self._named(node, _label(failure)), survives
                self._explain("x_T_F_U_V", "as x_T_U_V, after failure F; its rows have F too")

    def _threats(self, sink: int) -> Ints:
        """The failures that the sink must survive."""
        others = np.flatnonzero([failure.node != sink for failure in self._failures])
        return np.setdiff1d(others, self._exposed.get(sink, []))

    @cached_property
    def _crossings(self) -> Terms:
        """The hops on which a path meets each failure. It meets a node once, as it leaves."""
        parts = []
        for row, failure in enumerate(self._failures):
            is_hit = np.isin(self.arcs, failure.arcs)
            if failure.node is not None:
                is_hit &= self.hops.tail == failure.node
            parts.append(Terms.of(row, np.flatnonzero(is_hit)))
        return Terms.joined(parts)

    @cached_property
    def _is_wide(self) -> Bools:
        """The failures that a path may meet more than once: risk groups of several links."""
        link = self.problem.network.link
        is_wide = (own.node is None and len(set(link[own.arcs])) > 1 for own in self._failures)
        return np.fromiter(is_wide, np.bool_)

    @cached_property
    def _failures(self) -> list[Failure]:
        return failures_of(self.problem)

    @cached_property
    def _exposed(self) -> dict[int, list[int]]:
        problem = replace(self.problem, network=self.problem.network.lossless)
        return exposure(problem) if problem.where_possible else {}

    @property
    def _sent(self) -> Floats:
        """What each hop must send for one copy."""
        return self.problem.rate / self.hops.share

    def _copy_on(self, chosen: Ints) -> Terms:
        return Terms.of(self.hops.owner, chosen, self._sent)

    def _loads(self) -> Ints:
        self._explain("z_U_V", "the rate that is sent from U to V")
        return self.model.add_variables(self._stem("z"), self.hops.labels.transmitters)

    def _choice(self, *colour: str) -> Ints:
        self._explain("y_U_V", "1 if the arc from U to V is chosen for a whole copy of the stream")
        self._explain("x_T_U_V", "the share of sink T's copy that goes from U to V")
        stem = self._stem("y", *colour)
        return self.model.add_binaries(stem, self.hops.labels.hops, self.takes_copy)

    def _demand(self, sink: int) -> Demand:
        return Demand(self.problem.sources, [sink], self.problem.rate, self.factor)

    def _explain(self, pattern: str, meaning: str) -> None:
        self.model.meanings[pattern] = meaning

    def _named(self, *parts: str) -> str:
        return "_".join(filter(None, (self.name, *parts)))

    def _stem(self, word: str, *parts: str) -> str:
        return "_".join(filter(None, (word, self.name, *parts)))


def _label(failure: int) -> str:
    return f"f{failure + 1}"
