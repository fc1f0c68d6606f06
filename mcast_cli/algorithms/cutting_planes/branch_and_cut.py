"""Branch-and-cut (Padberg and Rinaldi 1991) in which only safe bounds and Farkas rays prove.

A branch that neither can close is given up, and its bound then caps the search's own.

Branches are taken best bound first, each followed down to a leaf, and split on the column that has
raised the bound most so far (pseudocosts, Bénichou et al. 1971). Exponential at worst.
"""

import heapq
import itertools
import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from mcast_cli.algorithms.incumbent import Incumbent
from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.budget import Budget
from mcast_cli.model.objective import Objective
from mcast_cli.model.overtime import OutOfTimeError
from mcast_cli.model.tolerances import NOISE
from mcast_cli.reformulate.scaling import whole_costs
from mcast_cli.solvers.highs import Solution, Verdict
from mcast_cli.solvers.safe_bounds import Bounded

_log = logging.getLogger(__name__)

# A value this close to a whole number counts as whole.
WHOLE = 1e-6

# Below the root, a fractional solution gets so many rounds of cuts.
_ROUNDS_PER_BRANCH = 4

# Losses count as whole only up to this many steps, which safe bounds can still tell apart.
_MOST_STEPS = 1 / (4 * NOISE)

NO_COLUMNS: Ints = np.empty(0, dtype=np.int64)


class Relaxation(Protocol):
    """What the search needs of a `CutProgram`, which a master problem can give too."""

    cost: Floats
    lower: Floats
    upper: Floats
    unit: float

    def limit(self, lower: Floats, upper: Floats) -> None: ...
    def solve(self, budget: Budget) -> Verdict: ...
    def is_refuted(self) -> bool: ...
    def solution(self) -> Solution: ...
    def bounded(self, solution: Solution) -> Bounded: ...
    def separate(self, solution: Solution, budget: Budget) -> bool: ...


Program = TypeVar("Program", bound=Relaxation)


class _Split(NamedTuple):
    column: int
    side: int  # 0 if the column is held below its value, 1 if above
    value: float
    closed: Ints  # columns that are held at 0 from here on


class _Branch(NamedTuple):
    bound: float
    order: int
    splits: tuple[_Split, ...]


class BranchAndCut(ABC, Generic[Program]):
    """A kind of plan gives the programme, with its separator, and says how to read plans off it."""

    def __init__(self, program: Program, best: Incumbent[Any, Any], paid: float = 0.0) -> None:
        """A plan's loss is its cost in the programme, and what is `paid` besides."""
        self.program, self.best, self.paid = program, best, paid
        self._limits = program.lower, program.upper
        self._root: Bounded | None = None
        self._order = itertools.count()
        self._gains, self._tries = np.zeros((2, 2, len(program.cost)))
        self._given_up = math.inf  # the least bound of a branch that was left

    @abstractmethod
    def find_plan(self, values: Floats) -> None:
        """Offer the plans that a solution points to."""

    @abstractmethod
    def priorities(self, values: Floats) -> Floats:
        """A weight for each column in the choice of a branch; 0 for one that need not be whole."""

    def after_root_solve(self, relaxed: Bounded) -> None:
        """A chance to start afresh, before more cuts are sought."""

    def before_branching(self, relaxed: Bounded, is_root: bool) -> Ints:
        """Columns that no plan worth finding uses in this branch."""
        return NO_COLUMNS

    def has_tailed_off(self, bounds: list[float], values: Floats, is_root: bool) -> bool:
        """Whether to branch, after rounds of cuts that have given these bounds."""
        is_due = not is_root and len(bounds) > _ROUNDS_PER_BRANCH
        return is_due and not is_whole(values[self.priorities(values) > 0])

    def run(self) -> None:
        with suppress(OutOfTimeError):  # the incumbent keeps the best so far
            for _ in self.solves():
                pass

    def solves(self) -> Iterator[None]:
        """Search, and yield after each call of the LP solver."""
        best, count = self.best, 0
        left, waiting = [_Branch(best.bound, next(self._order), ())], list[_Branch]()
        while not best.is_finished and (left or waiting):
            branch, count = left[0] if left else heapq.heappop(waiting), count + 1
            elsewhere = min([self._given_up, *(other.bound for other in waiting[:1])])
            left = yield from self._explore(branch, elsewhere)
            for other in left[1:]:
                heapq.heappush(waiting, other)
            best.raise_bound(min([self._given_up, *(b.bound for b in left + waiting[:1])]))
        _log.info("%d branches explored, %d left", count, len(left[:1] + waiting))

    def _explore(self, branch: _Branch, elsewhere: float) -> Generator[None, None, list[_Branch]]:
        """What is left of the branch: nothing, its two halves, or itself if time ran out."""
        program, best, bound, bounds = self.program, self.best, branch.bound, list[float]()
        if not self._enter(branch):
            return []
        while bound <= best.cutoff:
            verdict = program.solve(best.budget)
            if best.budget.spent:
                return [branch._replace(bound=bound)]
            if verdict == "infeasible" and program.is_refuted():
                return []
            if verdict not in ("solved", "paused"):
                break
            relaxed = program.bounded(solution := program.solution())
            relaxed = relaxed._replace(bound=relaxed.bound + self.paid)
            bound = max(bound, relaxed.bound)
            best.raise_bound(min(bound, elsewhere))
            if verdict == "solved":
                self._learn(branch, relaxed, is_first=not bounds)
                bounds.append(relaxed.bound)
            if verdict == "solved" and bound <= best.cutoff:
                self.find_plan(relaxed.values)
                if not branch.splits and bound <= best.cutoff:
                    self.after_root_solve(relaxed)
            yield
            if verdict == "paused" or bound > best.cutoff:
                continue
            has_tailed_off = self.has_tailed_off(bounds, relaxed.values, not branch.splits)
            if has_tailed_off or not program.separate(solution, best.budget):
                if halves := self._halves(branch, bound, relaxed):
                    return halves
                break  # only rounding, or the clock, keeps it from a proof
        self._given_up = min(self._given_up, bound)
        return []

    def _enter(self, branch: _Branch) -> bool:
        """Set the branch's limits; False if they contradict each other."""
        lower, upper = (limit.copy() for limit in self._limits)
        if root := self._root:
            # Reduced-cost fixing: a column that would cost the whole gap stays as at the root.
            fixed = root.bound + abs(root.reduced) > self.best.objective.below(self.best.loss)
            to_upper, to_lower = fixed & (root.reduced < 0), fixed & (root.reduced > 0)
            lower[to_upper], upper[to_lower] = upper[to_upper], lower[to_lower]
        for column, side, value, closed in branch.splits:
            upper[closed] = 0
            if side:
                lower[column] = max(lower[column], np.ceil(value))
            else:
                upper[column] = min(upper[column], np.floor(value))
        if (lower > upper).any():
            return False
        self.program.limit(lower, upper)
        return True

    def _halves(self, branch: _Branch, bound: float, relaxed: Bounded) -> list[_Branch]:
        values, closed = relaxed.values, self.before_branching(relaxed, not branch.splits)
        distances = np.array([values - np.floor(values), np.ceil(values) - values])
        usual = (self._gains.sum() + WHOLE) / (self._tries.sum() + 1)
        expected = distances * (self._gains + usual) / (self._tries + 1)
        score = expected.prod(axis=0) * self.priorities(values)
        column = int(score.argmax())
        splits = [_Split(column, side, float(values[column]), closed) for side in (1, 0)]
        halves = [_Branch(bound, next(self._order), (*branch.splits, split)) for split in splits]
        return halves if score[column] > 0 else []

    def _learn(self, branch: _Branch, relaxed: Bounded, is_first: bool) -> None:
        """Keep the root's duals, or note what the branch's last split has gained."""
        if not branch.splits:
            self._root = relaxed
        elif is_first:
            column, side, value, _ = branch.splits[-1]
            gain = max(relaxed.bound - branch.bound, 0.0) / self.program.unit
            self._gains[side, column] += gain / max(abs(side - value % 1), WHOLE)
            self._tries[side, column] += 1


def is_whole(values: Floats) -> bool:
    return bool((abs(values - np.rint(values)) < WHOLE).all())


def branching_costs(cost: Floats, fair_cost: float) -> tuple[Floats, Objective]:
    """The costs in steps of their granularity, if safe bounds can tell those apart."""
    return whole_costs(cost, finest=fair_cost / _MOST_STEPS)
