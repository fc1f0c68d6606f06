"""Costs such as 2 EUR/Mbps."""

import pytest

from mcast_cli import solve
from tests.formats.samples import WRITERS, meaning_of, read, refusal
from tests.workflows.support import run

GROUP = {"source": "a", "sinks": "c"}
PRICED = [
    "links: [[a, b, 2 EUR/Mbps, 1G], [b, c, 3000 EUR per Gbps]]",
    "defaults: {cost: 3 EUR/Mbps}\nlinks: [[a, b, 2 EUR/Mbps], [b, c]]",
    "from,to,Cost (EUR/Mbps)\na,b,2\nb,c,3",
    "from,to,Price per Gbps\na,b,$2000\nb,c,$3/Mbps",
    "from,to,cost_eur_per_mbps\na,b,2\nb,c,3",
    "from,to,cost,cost_unit\na,b,2,EUR/Mbps\nb,c,3000,EUR/Gbps",
]


@pytest.mark.parametrize("text", PRICED)
def test_fifty_megabits_at_five_a_megabit(text):
    topology = read(text, rate="50 Mbps", **GROUP)
    assert solve(topology.problem(), "steiner").methods["steiner"].cost == pytest.approx(250)
    for write in WRITERS.values():
        assert meaning_of(read(write(topology))) == meaning_of(topology)


@pytest.mark.parametrize("text", PRICED)
@pytest.mark.parametrize("options", [{}, {"rate": 50}, {"utility": "log:9"}])
def test_a_rate_without_a_unit_is_refused(text, options):
    assert "the rate has no unit" in refusal(text, **options, **GROUP)


def test_a_network_without_a_rate_can_be_looked_at():
    assert read(PRICED[0]).network.cost[0] == 2e-6


def test_a_default_takes_the_unit_of_the_header():
    text = "from,to,Cost (EUR/Mbps)\na,b,2\nb,c,"
    assert read(text, default_cost=3, directed=True).network.cost.tolist() == [2e-6, 3e-6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("links: [[a, b, 2 EUR/Mbps], [b, c, 3]]", "Give every one its unit"),
        ("links: [[a, b, 2 EUR/Mbps], [b, c]]", "Give every one its unit"),
        ("links: [[a, b, 2 EUR/Mbps], [b, c, $3/Mbps]]", "mixes the units"),
        ("cost_function: power:2\n" + PRICED[0], "power:2 cannot take prices"),
    ],
)
def test_what_cannot_be_converted_is_refused(text, cause):
    assert cause in refusal(text, rate="50M", **GROUP)


def test_converting_does_not_apply_a_column_of_units_twice():
    topology = read("from,to,capacity,capacity_unit\na,b,10,Gbps")
    assert read(WRITERS["yaml"](topology)).network.capacity[0] == 1e10


def test_every_rate_of_a_sweep_needs_a_unit():
    done = run("sweep", "-", "--source", "a", "--sinks", "c", "--rates", "5M,9", stdin=PRICED[0])
    assert done.exit_code == 2 and "the rate has no unit" in done.stderr
