"""What one method saves on another. While either is unproven, that is a range."""

import math
from collections.abc import Callable, Collection
from typing import Literal, NamedTuple

from mcast_cli.model.methods import Method, definition, narrower
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Result, relative_gap
from mcast_cli.model.text import number
from mcast_cli.model.tolerances import OPTIMALITY

# What a row's value is. A factor is a line-up's greatest rate. Only of a cost is less better.
Aim = Literal["cost", "net", "rate", "factor"]


def aim_of(problem: Problem) -> Aim:
    if problem.seeks_rate:
        return "factor" if problem.streams else "rate"
    return "net" if problem.utility else "cost"


def value_text(problem: Problem) -> Callable[[float], str]:
    """How to print a row's value: a rate has the user's units."""
    return problem.network.rate_text if aim_of(problem) == "rate" else number


class Span(NamedTuple):
    """The least and the most that a figure can be."""

    least: float
    most: float


def maximises(row: MethodResult) -> bool:
    """Whether a plan's value is a net or a rate, of which more is better."""
    return row.net is not None or row.seeks_rate


def is_cost_unproven(row: MethodResult) -> bool:
    """Under `rate: max`, whose status is about the rate: whether that may be had for less."""
    gap = relative_gap(row.cost, row.bound or 0.0)
    return gap is not None and gap > OPTIMALITY and definition(row.method).optimises


def is_unproven(row: MethodResult) -> bool:
    """Whether a better plan may exist. A plan that a fixed rule builds has nothing to prove."""
    return row.status == "feasible" and definition(row.method).optimises


def optimum_span(row: MethodResult) -> Span:
    """Where the method's optimal value lies. A fixed rule's plan is what it is."""
    value, bound = row.value, row.value_bound
    if value is None and row.seeks_rate:
        return Span(0.0, 0.0 if row.status == "infeasible" else bound or math.inf)
    if value is None:
        return Span(bound or 0.0, math.inf)
    if row.status == "optimal" or not definition(row.method).optimises:
        return Span(value, value)
    if maximises(row):
        return Span(value, math.inf if bound is None else bound)
    return Span(bound or 0.0, value)


def saving(cost: Span, baseline: Span) -> Span:
    """The share of the baseline that is saved; negative if the cost is higher."""
    return Span(_share_saved(cost.most, baseline.least), _share_saved(cost.least, baseline.most))


def saving_on(row: MethodResult, baseline: MethodResult) -> Span | None:
    """What the row's plan saves on the baseline's optimum, if both have a plan at one rate."""
    if row.cost is None or baseline.cost is None or row.seeks_rate:
        return None
    return saving(Span(row.cost, row.cost), optimum_span(baseline))


def price_of_protection(row: MethodResult, unprotected: MethodResult) -> Span | None:
    """What the row's plan costs beyond the unprotected optimum, as a share of that."""
    saved = saving_on(row, unprotected) if unprotected.cost else None
    return saved and Span(-saved.most, -saved.least)


def gain_on(value: Span, baseline: Span) -> tuple[Span, float]:
    """What a net or a rate exceeds the baseline's by, and how much of that may be rounding."""
    gain = Span(max(value.least - baseline.most, 0.0), value.most - baseline.least)
    return gain, 2 * OPTIMALITY * value.least


def causes(coded: MethodResult, bare: MethodResult, routed: MethodResult) -> tuple[Span, Span]:
    """What overhearing gains and what coding itself does, as shares of the routed row's value.

    `bare` is coding without overhearing, whose optimum lies between the other two.
    """
    rows = (routed, bare, coded) if coded.seeks_rate else (coded, bare, routed)
    low, middle, high = map(optimum_span, rows)
    middle = Span(max(middle.least, low.least), min(middle.most, high.most))
    whole = low if coded.seeks_rate else Span(max(high.least, middle.least), high.most)

    def step(lesser: Span, greater: Span) -> Span:
        least = (greater.least - lesser.most) / whole.most
        most = (greater.most - lesser.least) / whole.least if whole.least else math.inf
        return Span(*(share if share > 2 * OPTIMALITY else 0.0 for share in (least, most)))

    # Neither part may read as more than the range of their sum.
    total = step(low, high) if coded.seeks_rate else saving(low, high)
    lower, upper = (
        Span(min(least, max(total.least, 0.0)), min(most, max(total.most, 0.0)))
        for least, most in (step(low, middle), step(middle, high))
    )
    return (upper, lower) if coded.seeks_rate else (lower, upper)


def routings(methods: Collection[Method], *protections: str | None) -> list[Method]:
    """Those of the methods that coding is compared with, the freest first."""
    return [method for method in narrower("coded", *protections) if method in methods]


def is_best_routing(method: Method, problem: Problem) -> bool:
    """Whether no routing beats its optimum. One tree is enough unless splitting could help.

    Routing that overhears is not meant: it needs feedback, and no method stands for it.
    """
    return is_best_routing_if(method, problem.never_binds)


def is_best_routing_if(method: Method, never_binds: bool) -> bool:
    rules = definition(method)
    is_cheapest_tree = rules.copies and rules.optimises and not rules.splits
    is_enough = never_binds and not rules.needs_protection
    return rules.packs_trees or (is_cheapest_tree and is_enough)


def best_routed_row(result: Result) -> MethodResult:
    """The row of the best routing or, if that was not asked for, the best plan without coding."""
    problem = result.problem
    rows = [result[method] for method in routings(result.methods, *problem.protections)]
    if best := next((row for row in rows if is_best_routing(row.method, problem)), None):
        return best
    planned = [row for row in rows if row.value is not None] or rows
    sign = 1 if aim_of(problem) == "cost" else -1
    return min(planned, key=lambda row: sign * (row.value or 0.0))


def _share_saved(cost: float, baseline: float) -> float:
    if baseline == math.inf:
        return 1.0
    if abs(baseline - cost) <= OPTIMALITY * baseline:
        return 0.0
    return 1 - cost / baseline if baseline > 0 else -math.inf
