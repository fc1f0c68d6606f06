import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import mcast_cli
from mcast_cli import InputError, StepRule
from mcast_cli.algorithms.subgradient import dual_decomposition
from tests.support import CASES, SAMPLES

FIGURE_1 = mcast_cli.load(CASES / "paper-figure.yaml")
OPTIMA = {"paper-figure": 13, "paper-figure-unit-capacity": 13, "tight-janos-us": 296690}


def run(problem, rule, **options):
    return mcast_cli.solve(problem, "coded", engine="subgradient", rule=rule, **options)["coded"]


def figures(row):
    return np.array([(line.cost, line.bound, line.value, line.dual) for line in row.trace])


@pytest.mark.parametrize("message_passing", [False, True])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_papers_rule_written_out_takes_the_same_steps(name, message_passing):
    problem = mcast_cli.load(CASES / f"{name}.yaml")
    rule = StepRule(lambda seen: 1 / np.power(seen.iteration, 0.8))
    options = {"iterations": 8 if message_passing else 60, "message_passing": message_passing}
    own, built_in = (figures(run(problem, each, gap=0, **options)) for each in (rule, "paper"))
    assert own == pytest.approx(built_in, rel=1e-9)


def test_an_iterates_value_and_dual_are_those_of_its_flows_and_multipliers():
    seen_so_far = []

    def step(seen):
        seen_so_far.append(seen)
        return 0.7 / seen.iteration**0.5

    row = run(FIGURE_1, StepRule(step, weight=lambda n: n * n), iterations=30, gap=0)
    assert len(row.trace) == len(seen_so_far) == 30
    for n, (line, seen) in enumerate(zip(row.trace, seen_so_far, strict=True), 1):
        flows = [earlier.flows for earlier in seen_so_far[:n]]
        plan = np.average(flows, 0, np.arange(1, n + 1) ** 2).max(axis=0)
        assert line.value == pytest.approx(2 * seen.cost @ plan)
        assert line.dual == pytest.approx(2 * (seen.multipliers * seen.flows).sum())
        assert line.cost == min(own.value for own in row.trace[:n])
        assert line.bound == max(own.dual for own in row.trace[:n])
        assert 2 * seen.best_cost == (row.trace[n - 2].cost if n > 1 else math.inf)
    assert len(row.trace[0]) == 5
    assert any(line.dual < line.bound for line in row.trace)


def spoil(seen):
    for array in (seen.cost, seen.multipliers, seen.flows, seen.falls):
        array[...] = -7
    return 1.0


def noise(seen):
    return seen.memory.setdefault("draw", np.random.default_rng(0)).normal(size=seen.flows.shape)


WILD = {
    "backwards": StepRule(lambda seen: -1),
    "still": StepRule(lambda seen: 0, weight=lambda n: 0),
    "vast": StepRule(lambda seen: 1e308, direction=lambda seen: 1e308 * np.sign(noise(seen))),
    "random": StepRule(noise, weight=lambda n: (n % 3) * 10.0**n, direction=noise),
    "spoiling": StepRule(spoil),
}


@pytest.mark.parametrize("message_passing", [False, True])
@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.parametrize("rule", WILD)
def test_plans_and_bounds_hold_whatever_the_rule_does(rule, name, message_passing):
    problem = mcast_cli.load(CASES / f"{name}.yaml")
    row = run(problem, WILD[rule], iterations=4, message_passing=message_passing)
    for line in row.trace:
        assert line.dual <= OPTIMA[name] * (1 + 1e-9) <= line.value * (1 + 2e-9)
    assert row.bound == pytest.approx(row.trace[-1].bound)


def test_a_rule_sees_all_arcs_at_once_so_polyaks_step_works(monkeypatch):
    def polyak(seen):
        assert seen.flows.shape == (8, 176)
        target = min(seen.best_cost, seen.cost @ seen.flows.max(axis=0))
        spread = seen.flows - seen.flows.mean(axis=0)
        return (target - (seen.multipliers * seen.flows).sum()) / (spread**2).sum() / seen.mean_cost

    monkeypatch.setattr(dual_decomposition, "_BLOCK_SIZE", 100)
    row = run(mcast_cli.load(SAMPLES / "germany50.graphml"), StepRule(polyak), iterations=60)
    assert 1200 < row.bound <= 1590 <= row.cost


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (StepRule(lambda seen: None), "iteration 1, the rule's step is NoneType"),
        (StepRule(lambda seen: "1"), "step is str"),
        (StepRule(lambda seen: 1j), "step is complex"),
        (StepRule(lambda seen: [1, 2]), r"shape \(2,\).* 9 arcs.*\(2, 9\)"),
        (StepRule(lambda seen: seen.best_cost), "is inf.*best_cost is infinite"),
        (
            StepRule(lambda seen: 1, direction=lambda seen: seen.flows * math.nan),
            "direction is nan",
        ),
        (StepRule(lambda seen: 1, weight=lambda n: 2 - n), "weight for iteration 3 is -1"),
        (StepRule(lambda seen: 1, weight=lambda n: 10 ** (200 * n)), "stays below 1e308"),
        (StepRule(0.5), "step must be a function"),
        (lambda seen: 1, r"StepRule\(f\)"),
    ],
)
def test_a_faulty_rule_gets_an_error_that_names_the_fault(rule, message):
    with pytest.raises(InputError, match=message):
        run(FIGURE_1, rule, iterations=5)


def test_the_options_of_the_built_in_rules_are_not_ignored():
    with pytest.raises(InputError, match="for the built-in rules"):
        run(FIGURE_1, StepRule(lambda seen: 1), step_scale=2)


def test_traces_are_drawn_side_by_side():
    axes = Figure().subplots()
    rows = {rule: run(FIGURE_1, rule, iterations=9) for rule in ("fast", "paper")}
    for rule, row in rows.items():
        assert row.draw_trace(axes, rule) is axes
    drawn = [line.get_ydata().tolist() for line in axes.lines]
    assert all(column in drawn for row in rows.values() for column in figures(row).T.tolist())
    assert [text.get_text() for text in axes.get_legend().get_texts()][:2] == list(rows)
    assert len({line.get_color() for line in axes.lines}) == 2
    with pytest.raises(InputError, match="no iterations"):
        mcast_cli.solve(FIGURE_1)["coded"].draw_trace(axes)
