"""What a method is given, and what it claims. Claims are checked before they are shown."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mcast_cli.model.arrays import Floats
from mcast_cli.model.budget import Budget
from mcast_cli.model.methods import Method
from mcast_cli.model.plan import Certificate, Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.settings import Settings
from mcast_cli.model.tolerances import OPTIMALITY, SEARCH_GAP


class _BestSoFar(NamedTuple):
    iteration: int
    cost: float
    bound: float
    gap: float
    step: float


class Iteration(_BestSoFar):
    """One line of the subgradient engine's trace. Programs unpack it, so it stays five long."""

    value: float = math.nan  # the cost of this iteration's own plan
    dual: float = math.nan  # the bound that its own prices prove

    def with_iterate(self, value: float, dual: float) -> "Iteration":
        line = Iteration(*self)
        line.value, line.dual = value, dual
        return line

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, value={self.value!r}, dual={self.dual!r})"


@dataclass(frozen=True, eq=False)
class SmoothedSolution:
    """Primal and dual values of problem (24) or (28), from which the checker computes (26)."""

    norm: float
    flows: Floats  # x: one row a sink, one column an arc
    potentials: Floats  # μ: one row a sink, one column a node
    flow_multipliers: Floats  # λ, of x ≥ 0: shaped like `flows`
    capacity_multipliers: Floats  # of x ≤ c: shaped like `flows`
    rate_multiplier: float = 0.0  # of 0 ≤ R if positive, of R ≤ its limit if negative


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A method's claims. With no plan, no `infeasible` and no `unbounded`, it ran out of time."""

    plan: Plan | None = None
    cost: float | None = None
    bound: float | None = None  # below the cost of any plan; if elastic, above any net
    infeasible: str | None = None  # why no plan exists; set only on proof
    unbounded: str | None = None  # why no rate is best, and what would change that
    certificate: Certificate | None = None  # without one, the bound rests on the search
    # No greater rate fits, and the proof if there is one. For a line-up, rates are factors.
    rate_bound: float | None = None
    rate_certificate: Certificate | None = None
    fitting: Plan | None = None  # for an infeasible line-up, a plan at some lower rate
    engine: str | None = None
    counts: Mapping[str, int] = field(default_factory=dict)  # iterations, rounds, messages
    trace: tuple[Iteration, ...] = ()
    smoothed: SmoothedSolution | None = None
    unfinished: str | None = None  # why there is no plan, if more time would not help
    reformulated: "Outcome | None" = None  # the same, in the terms of the problem that was solved
    was_cut_short: bool = False  # by the limit, though it kept some time for a later step
    # Goes on with a search that its budget has cut short, and gives the best of all its runs.
    resume: "Callable[[Budget], Outcome] | None" = None

    def undone(
        self,
        undo_plan: Callable[[Plan], Plan],
        undo_proof: Callable[[Certificate], Certificate | None],
    ) -> "Outcome":
        """A reformulated problem's outcome in the terms of the original, and so are later runs."""
        resume = self.resume
        return replace(
            self,
            plan=self.plan and undo_plan(self.plan),
            fitting=self.fitting and undo_plan(self.fitting),
            certificate=self.certificate and undo_proof(self.certificate),
            rate_certificate=self.rate_certificate and undo_proof(self.rate_certificate),
            reformulated=self,
            resume=resume and (lambda budget: resume(budget).undone(undo_plan, undo_proof)),
        )


@dataclass(frozen=True, eq=False)
class Task:
    """The argument of every method. The problem has at least one sink."""

    problem: Problem
    settings: Settings = field(default_factory=Settings)
    budget: Budget = field(default_factory=Budget)
    # Checked outcomes of the methods that ran before: a help, never a need.
    known: Mapping[Method, Outcome] = field(default_factory=dict)
    start: Plan | None = None  # whose loaded arcs hold a good plan: a help too

    @property
    def gap(self) -> float:
        """The relative gap at which an exact search may stop. A hair's gap asks for a proof."""
        asked = self.settings.gap or 0.0
        return asked if asked > OPTIMALITY else SEARCH_GAP

    def subtask(self, problem: Problem) -> "Task":
        """Another problem, to the same gap and in the same time, with no progress shown."""
        return Task(problem, Settings(gap=self.settings.gap), self.budget.silent())

    def found_by(self, method: Method) -> Outcome:
        return self.known.get(method, Outcome())
