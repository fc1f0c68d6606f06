"""ε-scaling: which ε the next phase of ε-relaxation takes, and when a flow is good enough."""

from typing import NamedTuple

# Each phase divides ε by this.
SHRINK = 4.0

# A smaller share of the prices would be lost when it is added to them.
_FINEST = 1e-13

# Prices this far above any path's cost are left over from a very dear arc, and lack precision.
_INFLATED = 1e6


class NoFlowError(Exception):
    """Some surplus has nowhere to go: the capacities do not admit the flow."""


class Slackness(NamedTuple):
    """How far a flow and its prices are from proving each other optimal."""

    worst: float  # the greatest breach of complementary slackness on one arc
    gap: float  # the flow's cost less the bound from the prices
    cost: float
    dearest: float  # the cost of the dearest arc that has flow
    largest_price: float


class Accuracy(NamedTuple):
    """A flow's gap may be this share of its cost, or of `least_cost` if that is more."""

    share: float
    least_cost: float = 0.0


class Phase(NamedTuple):
    """One run of ε-relaxation."""

    epsilon: float
    headroom: float  # if a flow exists, no price rises by more
    afresh: bool = False  # whether prices return to zero first


def first_phase(dearest: float, node_count: int) -> Phase:
    """At prices of zero, no flow breaches slackness by more than the dearest arc's cost."""
    return _phase(dearest or 1.0, dearest, node_count)


def next_phase(slackness: Slackness, accuracy: Accuracy, node_count: int) -> Phase | None:
    """The phase that improves a feasible flow, or None if it is accurate enough."""
    worth = max(slackness.cost, accuracy.least_cost)
    epsilon = slackness.worst / SHRINK
    if worth == 0 or slackness.gap <= accuracy.share * worth:
        return None
    if slackness.largest_price > _INFLATED * node_count * slackness.dearest:
        return _phase(slackness.dearest, slackness.dearest, node_count)._replace(afresh=True)
    if epsilon <= _FINEST * slackness.largest_price:
        return None
    return _phase(epsilon, slackness.worst, node_count)


def _phase(epsilon: float, breach: float, node_count: int) -> Phase:
    """Goldberg and Tarjan's bound (1990), given the breach of some feasible flow."""
    return Phase(epsilon, node_count * (epsilon + breach))
