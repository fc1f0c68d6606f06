"""The user's own cost function: what is refused, what is taken, and what its bounds rest on."""

import math
import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import mcast_cli
from mcast_cli import InputError
from mcast_cli.model.slope_table import SlopeTable


def fan(function, capacity=math.inf, **options):
    """One arc, and then free ones to three sinks."""
    graph = nx.DiGraph([("s", "m", {"cost": 1, "capacity": capacity})])
    graph.add_edges_from((("m", sink) for sink in "abc"), cost=0, capacity=capacity)
    if "streams" not in options:
        options |= {"source": "s", "sinks": list("abc")}
    return mcast_cli.from_networkx(graph, cost_function=function, **options)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (math.sqrt, "python:sqrt is not convex: f(0) = 0, f(0.25) = 0.5, f(0.5) = 0.7071068"),
        (lambda z: z**0.999, "is not convex"),
        (lambda z: z and 1 + z, "is not convex: f(0) = 0, f(0.25) = 1.25"),
        (lambda z: z * z + 0.01 * (z > 1.3), "is not convex: f(1.28"),
        (math.ceil, "is not convex"),
        (lambda z: z if z < 2 else 1, "decreases: f(1.5) = 1.5, f(2.25) = 1"),
        (lambda z: z * z - z, "is negative: f(0.25) = -0.1875"),
        (math.exp, "is not 0 at load 0: f(0) = 1."),
        (lambda z: z if z < 2 else math.nan, "returns nan at load 2.25"),
        (lambda z: None, "returns None at load 0."),
        (str, "returns '0.0' at load 0."),
        (lambda z: 1 - (1 - z) ** 0.5, "j) at load 1.5"),
        (lambda z: z * math.log(z), "raises ValueError"),
        (lambda z, c: z / c, "raises TypeError"),
        (5, "must be text or a function"),
    ],
)
def test_an_unfit_function_is_refused_with_the_loads_that_show_it(function, words):
    with pytest.raises(InputError, match=re.escape(words)):
        fan(function)


@pytest.mark.parametrize(
    "function", [math.exp, math.ceil, lambda z: min(z * z, 1e40), lambda z: z + math.sin(z) / 10]
)
def test_vast_loads_hide_no_flaw(function):
    with pytest.raises(InputError):
        fan(function, utility="log:5")


def test_the_check_covers_the_loads_that_can_occur_and_no_others():
    def fit_to_six(z):
        return min(z * z, 36)

    def line_up(rate):
        return [{"name": n, "source": "s", "sinks": ["a", "b"], "rate": rate} for n in "xy"]

    assert mcast_cli.solve(fan(fit_to_six, rate=2))["unicast"].cost == pytest.approx(36)
    fan(fit_to_six, streams=line_up(1.5))
    fan(fit_to_six, capacity=6, utility="log:5")
    fan(fit_to_six, capacity=12, max_utilisation=0.5, rate="max")
    for options, scope in [
        ({"rate": 2.01}, "up to 6.03, which unicast"),
        ({"streams": line_up(1.51)}, "up to 6.04"),
        ({"utility": "log:5"}, "at all loads, or limit them"),
        ({"capacity": 6.1, "rate": "max"}, "up to 6.1, the greatest capacity"),
    ]:
        with pytest.raises(InputError, match=scope):
            fan(fit_to_six, **options)
    with pytest.raises(InputError, match="Load the problem again"):
        mcast_cli.solve(fan(fit_to_six, rate=2).at(3))


@pytest.mark.parametrize("options", [{"rate": 1e-3}, {"rate": 1}, {"utility": "log:5"}])
@pytest.mark.parametrize(
    "function",
    [
        lambda z: math.exp(z) - 1 - z,
        lambda z: (1 + z) * math.log(1 + z) - z,
        lambda z: math.sqrt(1 + z * z) - 1,
        lambda z: (z + 1) * 0.1 - 0.1,
        lambda z: 1 / (5 - z) - 0.2,
        lambda z: z * z - z + 0.25 if z > 0.5 else 0,
        lambda z: round(z * z, 12),
        lambda z: 1e6 * (math.exp(z) - 1 - z),
    ],
)
def test_rounding_is_no_flaw(function, options):
    fan(function, **options)


def test_arrays_are_passed_only_where_they_give_the_same():
    kinds = []

    def squared_in_place(z):
        kinds.append(type(z))
        z *= z
        return z

    problem = fan(squared_in_place, rate=2)
    kinds.clear()
    assert mcast_cli.solve(problem)["unicast"].cost == pytest.approx(36)
    assert set(kinds) == {np.ndarray}
    for misleading in (lambda z: np.sum(z**2), lambda z: z * np.max(z)):
        assert mcast_cli.solve(fan(misleading, rate=2))["unicast"].cost == pytest.approx(36)


@pytest.mark.parametrize(
    "function",
    [lambda z: z / (10 - z), lambda z: z / (10 - z) ** 2, lambda z: -math.log1p(-z / 10)],
)
@pytest.mark.parametrize("capacity", [10, 40])
def test_no_plan_reaches_a_pole(function, capacity):
    result = mcast_cli.solve(problem := fan(function, capacity, rate=9.99))
    assert result["unicast"].status == "infeasible"
    assert "only a rate below 3.333333 would fit" in result["unicast"].reason
    assert result["coded"].status == "optimal"
    assert result["coded"].cost == pytest.approx(function(9.99))
    assert any("infinite from load 10" in note for note in problem.notices) == (capacity > 10)
    arc = mcast_cli.to_dict(result)["methods"]["coded"]["arcs"][0]
    assert arc["capacity"] == capacity
    assert mcast_cli.solve(fan(function, capacity, rate=10))["coded"].status == "infeasible"


def test_a_wall_may_be_reached_and_an_overflow_is_no_wall():
    rows = mcast_cli.solve(fan(lambda z: z * z if z <= 3 else math.inf, rate="max"))
    assert (rows["unicast"].rate, rows["coded"].rate) == pytest.approx((1, 3))
    with pytest.raises(InputError, match="too large to compute"):
        mcast_cli.solve(fan(math.expm1, rate=1000))
    with pytest.raises(InputError, match="returns inf at load 750"):
        fan(lambda z: np.log((1 + np.exp(z)) / 2), rate=1000)


def test_only_a_straight_end_makes_a_rate_unbounded():
    def statuses(function, worth):
        result = mcast_cli.solve(fan(function, utility=f"power:{worth},1"), ["spt", "coded"])
        return [row.status for row in result.methods.values()]

    assert statuses(lambda z: max(z, 3 * z - 2), 3.1) == ["unbounded"] * 2
    assert statuses(lambda z: max(z, 3 * z - 2), 2.9) == ["feasible", "optimal"]
    with pytest.raises(InputError, match="the best rate is above"):
        statuses(lambda z: z * math.log1p(z), 300)


@pytest.mark.parametrize("distortion", [1, 0.7, 1.3])
def test_the_greatest_profit_is_never_understated(distortion, monkeypatch):
    """With straight pieces it lies at a corner, where fractions give it exactly."""
    draw = np.random.default_rng(1)
    corners = np.sort(draw.uniform(0, 3, 12)).tolist()

    def hinges(z, kind=float):
        return sum(max(z - kind(corner), 0) for corner in corners)

    [function] = fan(hinges).network.convex_arcs
    guess = SlopeTable.load_at
    monkeypatch.setattr(SlopeTable, "load_at", lambda table, p: distortion * guess(table, p))
    prices, tops = np.append(draw.uniform(0, 14, 86), np.arange(14)), draw.uniform(0, 3, 100)
    for price, top, found in zip(prices, tops, function.greatest_profit(prices, tops), strict=True):
        loads = [Fraction(min(load, top)) for load in (0, *corners, 3)]
        exact = max(Fraction(price) * load - hinges(load, Fraction) for load in loads)
        assert exact <= found <= exact + 1e-8
    loads = np.append(corners, tops)
    right_slopes = np.searchsorted(corners, loads, side="right")
    assert (function.least_slope(loads, loads) <= right_slopes).all()


def test_functions_are_told_apart_by_their_values():
    def delay(z):
        return z * z

    def fingerprint(function):
        result = mcast_cli.solve(fan(function, capacity=5), "spt")
        return mcast_cli.to_dict(result)["fingerprint"]

    others = [lambda z: z**3, lambda z: max(z * z, 6 * z - 8.9), "delay", "power:2"]
    assert len({fingerprint(function) for function in [delay, *others]}) == 5
    assert fingerprint(delay) == fingerprint(lambda z: z * z)


def test_a_graph_keeps_the_function_and_the_capacities():
    def queue(z):
        return z / (10 - z)

    graph = nx.DiGraph([("s", "m", {"capacity": 4}), ("m", "t", {"capacity": 40})])
    problem = mcast_cli.from_networkx(graph, source="s", sinks="t", rate=2, cost_function=queue)
    back = mcast_cli.to_networkx(problem)
    assert back.graph["cost_function"] is queue
    assert [edge["capacity"] for *_, edge in back.edges(data=True)] == [4, 40]
    assert mcast_cli.solve(mcast_cli.from_networkx(back))["coded"].cost == pytest.approx(0.5)
    linear = mcast_cli.from_networkx(back, cost_function="linear")
    assert mcast_cli.solve(linear)["coded"].cost == pytest.approx(4)
