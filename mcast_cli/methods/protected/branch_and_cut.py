"""Branch-and-cut that leaves a branch only on a safe bound, or on proof that it is empty.

Branches are taken best bound first, each followed down to a leaf, and split on the column that has
raised the bound most so far (pseudocosts, Bénichou et al. 1971).
"""

import heapq
import math
from abc import ABC, abstractmethod
from itertools import count
from typing import NamedTuple

import numpy as np

from mcast_cli.methods.protected.whole_costs import WholeCosts
from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.solvers.safe_bounds import Bounded, SafeProgram

# A value this close to a whole number counts as whole.
_WHOLE = 1e-6

_ROUNDS_PER_BRANCH = 4


class _Split(NamedTuple):
    column: int
    side: int  # 0 if the column is held below its value, 1 if above
    value: float


class _Branch(NamedTuple):
    bound: float
    order: int
    splits: tuple[_Split, ...]


class BranchAndCut(ABC):
    """Holds the branches in which a plan may lie that is cheaper than `cost`."""

    cost: float  # scaled, of the best plan; infinite while there is none

    def __init__(self, program: SafeProgram, costs: WholeCosts, priority: Floats) -> None:
        """`priority` weighs the programme's first columns, on which the search branches."""
        self._program, self._costs, self._priority = program, costs, priority
        self._columns = len(priority)
        self._limits = program.lower, program.upper
        self._root: Bounded | None = None
        self._order = count()
        self._gains, self._tries = np.zeros((2, 2, self._columns))
        self._closed = math.inf  # the least bound of a branch that was left

    @abstractmethod
    def _find_plan(self, values: Floats, is_root: bool, budget: Budget) -> None:
        """Keep the plan that a branch's last solution gives, if it lowers `cost`."""

    def _cut_off(self, values: Floats, budget: Budget) -> bool:
        """Whether the programme has gained rows that the solution violates."""
        return False

    def run(self, floor: float, budget: Budget) -> float:
        """Search from a known bound, and return the bound that is then proved."""
        waiting = [_Branch(floor, next(self._order), ())]
        ahead: list[_Branch] = []  # the half that is followed at once
        while (ahead or waiting) and not budget.spent:
            budget.report(self.cost, self._bound(ahead + waiting[:1]))
            ahead = ahead or [heapq.heappop(waiting)]
            try:
                left = self._explore(ahead[0], budget)
            except OutOfTimeError:
                root = self._root.bound if self._root else floor
                ahead = [ahead[0]._replace(bound=max(ahead[0].bound, root))]
                break
            ahead = left[:1]
            for other in left[1:]:
                heapq.heappush(waiting, other)
        return self._bound(ahead + waiting[:1])

    def _bound(self, branches: list[_Branch]) -> float:
        least = min(self._closed, self.cost, *(branch.bound for branch in branches))
        return min(self._costs.rounded_up(least), self.cost)

    def _is_settled(self, bound: float) -> bool:
        if settled := self._costs.settles(bound, self.cost):
            self._closed = min(self._closed, bound)
        return settled

    def _explore(self, branch: _Branch, budget: Budget) -> list[_Branch]:
        """What is left of the branch: nothing, its two halves, or itself if time ran out."""
        if self._is_settled(branch.bound) or not self._enter(branch):
            return []
        bound, relaxed = self._tighten(branch, budget)
        if budget.spent:
            return [branch._replace(bound=bound)]
        if relaxed is None:
            if not self._program.is_refuted():
                self._closed = min(self._closed, bound)
            return []
        if not self._is_settled(bound):
            self._find_plan(relaxed.values, not branch.splits, budget)
        return [] if self._is_settled(bound) else self._halves(branch, bound, relaxed)

    def _tighten(self, branch: _Branch, budget: Budget) -> tuple[float, Bounded | None]:
        """Solve and add cuts: all of them at the root and for a whole solution, else a few."""
        bound, rounds = branch.bound, 0
        while relaxed := self._program.solve(budget):
            bound, values = max(bound, relaxed.bound), relaxed.values[: self._columns]
            if not branch.splits:
                self._root = relaxed
                budget.report(self.cost, bound)
            elif rounds == 0:
                self._learn(branch.splits[-1], relaxed.bound - branch.bound)
            rounds += 1
            is_enough = branch.splits and rounds > _ROUNDS_PER_BRANCH and not is_whole(values)
            if is_enough or self._costs.settles(bound, self.cost):
                break
            if not self._cut_off(relaxed.values, budget):
                break
        return bound, relaxed

    def _enter(self, branch: _Branch) -> bool:
        """Set the branch's limits; False if they contradict each other."""
        lower, upper = (limit.copy() for limit in self._limits)
        if (root := self._root) and branch.splits:
            # A column that would cost more than the gap at the root stays where it was there.
            fixed = self._costs.excludes(root.bound + abs(root.reduced), self.cost)
            lower, upper = (
                np.where(fixed & (root.reduced < 0), upper, lower),
                np.where(fixed & (root.reduced > 0), lower, upper),
            )
        for column, side, value in branch.splits:
            if side:
                lower[column] = max(lower[column], np.ceil(value))
            else:
                upper[column] = min(upper[column], np.floor(value))
        if (lower > upper).any():
            return False
        self._program.limit(lower, upper)
        return True

    def _halves(self, branch: _Branch, bound: float, relaxed: Bounded) -> list[_Branch]:
        values = relaxed.values[: self._columns]
        distances = np.array([values - np.floor(values), np.ceil(values) - values])
        usual = (self._gains.sum() + _WHOLE) / (self._tries.sum() + 1)
        expected = distances * (self._gains + usual) / (self._tries + 1)
        column = int(np.argmax(expected.prod(axis=0) * self._priority))
        if distances[:, column].min() == 0:
            self._closed = min(self._closed, bound)  # only rounding keeps it from a proof
            return []
        splits = [_Split(column, side, float(values[column])) for side in (1, 0)]
        return [_Branch(bound, next(self._order), (*branch.splits, split)) for split in splits]

    def _learn(self, split: _Split, gain: float) -> None:
        distance = abs(split.side - split.value % 1)
        self._gains[split.side, split.column] += max(gain, 0.0) / max(distance, _WHOLE)
        self._tries[split.side, split.column] += 1


def is_whole(values: Floats) -> bool:
    return bool((abs(values - np.rint(values)) < _WHOLE).all())
