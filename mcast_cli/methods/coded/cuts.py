"""The `cuts` engine: problem (7) without a simplex column for every arc and sink.

The network is split at its cut nodes, each part is reduced and searched by itself, and the parts'
plans and prices are joined into one plan and one certificate.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from mcast_cli.graph.min_cost_flow import Tariff
from mcast_cli.graph.potentials import Payments
from mcast_cli.methods.coded.bracket import Bracket
from mcast_cli.methods.coded.decomposition import Decomposition
from mcast_cli.methods.coded.greedy import completed
from mcast_cli.methods.coded.reduction import Reduction
from mcast_cli.methods.coded.search import Search
from mcast_cli.methods.coded.start import first_plan
from mcast_cli.methods.scaled import ScaledProblem
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError, paced
from mcast_cli.model.plan import Potentials

# What setting a part up takes, in array entries.
_STEPS_A_PART = 50_000


def solve(task: Task) -> Outcome:
    split = Decomposition.of(ScaledProblem.of(task.problem))
    if isinstance(first := first_plan(split.meshed, "cuts", split.bridges), Outcome):
        return first
    return _Engine(split, *first, task.gap).run(task.budget)


def _figures(bracket: Bracket) -> Floats:
    return np.array([bracket.cost, bracket.bound])


class _Part(NamedTuple):
    reduction: Reduction
    bracket: Bracket
    search: Search


class _Engine:
    def __init__(
        self, split: Decomposition, scaled: ScaledProblem, start: Floats, gap: float
    ) -> None:
        self._split, self._scaled, self._start, self._gap = split, scaled, start, gap
        self._parts: list[_Part] = []
        self._budget = Budget()
        # The cost and the bound of all parts but the one at hand, for the progress display.
        self._others: Floats | None = None

    def run(self, budget: Budget) -> Outcome:
        """All parts get a bound before any gets a long search."""
        self._budget = budget.scaled(self._scaled.total_unit)
        with contextlib.suppress(OutOfTimeError):
            for arcs in paced(self._split.parts[len(self._parts) :], _STEPS_A_PART):
                self._parts.append(
                    part := self._prepare(Reduction.of(self._scaled, arcs, self._start))
                )
                part.search.ascend(budget)
            self._search(budget)
        load, bound = self._load(), self._bound()
        outcome = self._scaled.outcome(self._spared(load), bound, self._certificate(), "cuts")
        return replace(outcome, resume=None if self._is_over() else self.run)

    def _prepare(self, reduction: Reduction) -> _Part:
        def report() -> None:
            if self._others is not None:
                self._budget.report(*(self._others + _figures(bracket)).tolist())

        bracket = Bracket(reduction.reduced, reduction.shrink(self._start), self._gap, report)
        return _Part(reduction, bracket, Search(bracket))

    def _search(self, budget: Budget) -> None:
        totals = np.array([self._scaled.cost @ self._load(), self._bound()])
        for _, bracket, search in self._parts:
            if not search.is_over and not budget.spent:
                self._others = totals - _figures(bracket)
                self._budget.report(*totals.tolist())
                search.run(budget)
                totals = self._others + _figures(bracket)

    def _is_over(self) -> bool:
        is_begun = len(self._parts) == len(self._split.parts)
        return is_begun and all(part.search.is_over for part in self._parts)

    def _load(self) -> Floats:
        load = self._start.copy()
        for arcs, (reduction, bracket, _) in zip(self._split.parts, self._parts, strict=False):
            load[arcs] = 0
            reduction.expand(bracket.load, load)
        return load

    def _bound(self) -> float:
        bridges = float(self._scaled.cost[self._split.bridges].sum())
        return bridges + sum(part.bracket.bound for part in self._parts)

    def _spared(self, load: Floats) -> Floats:
        """Nothing keeps a solver off arcs that cost nothing, so unload those that no sink needs."""
        scaled, is_free = self._scaled, self._scaled.cost == 0
        is_free[self._split.bridges] = False
        needed = None
        if load[is_free].any():
            with contextlib.suppress(OutOfTimeError):
                needed = completed(scaled, Tariff(is_free * 1.0, load * ~is_free, load))
        return load if needed is None else needed

    def _certificate(self) -> Potentials:
        scaled, bridges = self._scaled, self._split.bridges
        heads, worth = self._split.whole.graph.head[bridges], np.zeros(scaled.graph.node_count)
        worth[heads] = scaled.cost[bridges]
        paid: list[Iterable[Payments]] = [[Payments(heads, bridges, scaled.cost[bridges])]]
        for reduction, bracket, _ in self._parts:
            paid.append(reduction.payments(bracket.prices))
            worth[reduction.sinks] = bracket.prices.worth
        absent = np.concatenate([bridges[:0], *(part.reduction.replaced for part in self._parts)])
        return self._split.certificate(chain.from_iterable(paid), worth, absent)
