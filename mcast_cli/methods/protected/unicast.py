"""Protected unicast, or 1+1: each sink has a full copy on each of two paths that share no failure.

Each sink first takes its cheapest pair. Only the sinks that then overfill an arc go into an integer
programme together, and more join them until everything fits.
"""

import contextlib
import math

import numpy as np

from mcast_cli.graph.shortest_paths import shortest_paths
from mcast_cli.methods.protected.crowding import no_fit, no_pair, no_room
from mcast_cli.methods.protected.infeasible import cut_off
from mcast_cli.methods.protected.outages import Outages
from mcast_cli.methods.protected.pair_model import cheapest_pairs
from mcast_cli.methods.protected.pairs import Pair, PairFinder
from mcast_cli.methods.protected.whole_costs import WholeCosts
from mcast_cli.model.arrays import Bools
from mcast_cli.model.memory import lack_of_memory
from mcast_cli.model.outcome import Outcome, Task
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.plan import Plan, Route
from mcast_cli.model.tolerances import FIT

# What a path takes for each of its arcs, in the search, the checker and the output.
_BYTES_AN_ARC = 100


def solve(task: Task) -> Outcome:
    finder = PairFinder(task.problem, Outages.of(task.problem))
    usable, disjoint = finder.copies(task.problem.rate) > 0, dict[int, Pair | None]()
    if lack := _lack_of_memory(finder, usable):
        return cut_off(task.problem, finder.outages) or Outcome(unfinished=lack)
    for sink in finder.outages.paced(finder.outages.sinks):
        disjoint[sink] = finder.disjoint(sink, usable)
        if disjoint[sink] is None and (infeasible := no_room(finder, task.budget)):
            return infeasible
    search = _Search(task, finder, disjoint)
    if search.best is None and (infeasible := no_room(finder, task.budget)):
        return infeasible
    with contextlib.suppress(OutOfTimeError):
        if infeasible := search.route_alone() or search.route_together():
            return infeasible
    return search.outcome()


def _lack_of_memory(finder: PairFinder, usable: Bools) -> str | None:
    """On a long ring the sinks' own paths have as many arcs as arcs × sinks."""
    outages = finder.outages
    hops, _ = shortest_paths(outages.graph, np.where(usable, 1.0, np.inf), outages.source)
    arcs = 2 * np.nan_to_num(hops[outages.sinks], posinf=0).sum()
    lack = lack_of_memory(f"A plan whose paths list {arcs:,.0f} arcs or more", _BYTES_AN_ARC * arcs)
    return lack and f"{lack} Use fewer sinks."


class _Search:
    """Costs are at rate 1. A step returns an outcome only if it proves that there is no plan."""

    def __init__(self, task: Task, finder: PairFinder, disjoint: dict[int, Pair | None]) -> None:
        self._task, self._finder, self._disjoint = task, finder, disjoint
        self._copies = finder.copies(task.problem.rate)
        # What each sink must pay at least, and the pair that it would like.
        self._floors = {sink: finder.price(pair) for sink, pair in disjoint.items()}
        usable, sinks = self._copies > 0, finder.outages.paced(disjoint)
        self._wishes = {s: pair for s in sinks if (pair := finder.safe(s, usable, disjoint[s]))}
        self._bound = sum(self._floors.values())
        self.best: dict[int, Pair] | None = None
        self._grant_wishes()

    @property
    def _cost(self) -> float:
        return self._price(self.best)

    def _price(self, pairs: dict[int, Pair] | None) -> float:
        return math.inf if pairs is None else sum(map(self._finder.price, pairs.values()))

    def _grant_wishes(self) -> None:
        """Make a plan of as many of the wished pairs as fit."""
        pairs = self._finder.one_by_one(self._copies, self._wishes)
        self.best = min(self.best, pairs, key=self._price)
        if self.best:
            rate = self._task.problem.rate
            self._task.budget.report(self._cost * rate, self._bound * rate)

    def _costs(self, fair_cost: float) -> WholeCosts:
        dearest = float(self._finder.cost.max())
        return WholeCosts.of(self._task, fair_cost if fair_cost < math.inf else dearest)

    def route_alone(self) -> Outcome | None:
        """Find the cheapest pair of each sink whose disjoint paths share a risk group."""
        finder, wishes, budget = self._finder, self._wishes, self._task.budget
        hard = [s for s, floor in self._floors.items() if finder.price(wishes.get(s)) > floor]
        hard.sort(key=wishes.__contains__)  # with no pair for one sink there is no plan at all
        for sink in hard:
            ceiling = finder.price(wishes.get(sink))
            costs = self._costs(ceiling)
            found = cheapest_pairs(finder, {sink: ceiling}, ceiling, self._copies, costs, budget)
            if found.bound == math.inf:
                return no_pair(finder, sink, self._disjoint[sink], budget)
            if found.pairs and self._price(found.pairs) < ceiling:
                wishes |= found.pairs
            self._floors[sink] = max(self._floors[sink], found.bound)
        self._bound = sum(self._floors.values())
        if hard:
            self._grant_wishes()
        return None

    def route_together(self) -> Outcome | None:
        """Route the sinks that compete for arcs, until the wishes fit or the bound is met."""
        finder, budget, floors = self._finder, self._task.budget, self._floors
        rivals: list[int] = []
        contested = np.zeros(len(self._copies), dtype=np.bool_)
        while not budget.spent and not self._is_settled():
            overfull = finder.load(self._wishes.values()) > self._copies
            if not overfull.any():
                break
            contested |= overfull
            users = [s for s, pair in self._wishes.items() if overfull[np.concatenate(pair)].any()]
            rivals = list(dict.fromkeys(rivals + users))
            slack = self._cost * (1 + FIT) - sum(floors.values())
            ceilings = {sink: floors[sink] + slack for sink in rivals}
            others = sum(floor for sink, floor in floors.items() if sink not in rivals)
            cutoff, costs = self._cost - others, self._costs(self._cost)
            found = cheapest_pairs(finder, ceilings, cutoff, self._copies, costs, budget)
            if found.bound == math.inf:
                return no_fit(finder, rivals, np.flatnonzero(contested), budget)
            self._bound = max(self._bound, found.bound + others)
            if not found.pairs:
                break
            # The rivals go first, so that they keep their pairs.
            self._wishes = found.pairs | self._wishes | found.pairs
            self._grant_wishes()
        return None

    def _is_settled(self) -> bool:
        return self._bound >= self._cost * (1 - (self._task.settings.gap or 0.0))

    def outcome(self) -> Outcome:
        problem = self._task.problem
        rate = problem.rate
        if self.best is None:
            return Outcome(bound=self._bound * rate)
        routes = (Route(rate, path, sink) for sink in problem.sinks for path in self.best[sink])
        load = self._finder.load(self.best.values()) * rate
        return Outcome(
            plan=Plan(rate, load, tuple(routes)),
            cost=problem.network.total_cost(load),
            bound=min(self._bound, self._cost) * rate,
        )
