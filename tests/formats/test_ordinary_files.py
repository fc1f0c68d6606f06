"""Small files in the forms that tools and people really write."""

import re

import pytest

from mcast_cli import InputError, load, solve
from mcast_cli.formats.loading import load_topology
from mcast_cli.formats.options import ReadOptions
from tests.support import CASES

FILES = CASES / "files"


@pytest.mark.parametrize(
    ("name", "source", "sinks", "options", "cost", "notice"),
    [
        ("ports.csv", "r2", "r3", {}, 3, '"device_a" and "device_b"'),
        ("several-tables.csv", "A", "B", {}, 6, 'from table 1 ("INTERFACES_TABLE")'),
        ("type-in-french.csv", "s", "a", {}, 10, None),
        ("snap.txt", "0", "3", {"cost": "hops"}, 3, None),
        ("quoted-hash.csv", "# 1", "% core", {}, 5, "two-way"),
        ("attributes-with-commas.csv", "s", "a,b", {}, 9, "no header"),
        ("two-attributes.edgelist", "0", "3", {}, 6, "no header"),
        ("inet.txt", "0", "3", {}, 18, "4 rows below the count line"),
        ("routers.cch", "2", "3", {}, 2, "Counted once 2 links"),
        ("as-relations.txt", "64500", "64502", {"cost": "hops"}, 2, "two-way"),
        ("netjson-listed-twice.json", "s", "h", {"protect": "link"}, None, "Counted once"),
        ("netjson-aliases.json", "s", "a,b", {}, 9, '"loss"'),
        ("meshviewer.json", "aa01", "aa02", {}, 1, '"loss"'),
        ("renumbered.gml", "1", "3", {}, 10, "--names label"),
        ("renumbered.gml", "1", "3", {"names": "label", "directed": False}, 9, None),
        ("label-is-another-id.gml", "1", "t", {}, 1, "--names label"),
        ("label-is-another-id.gml", "1", "t", {"names": "label", "cost": "hops"}, 2, None),
        ("both-ways.stp", None, None, {}, 2, None),
        ("presolved.stp", None, None, {}, 5, "fixed cost of 100"),
        ("sndlib-node-lists.txt", "Berlin", "Hamburg", {}, 1, "routing_cost"),
        ("surrogates.json", None, None, {}, 1, None),
        ("unused-attributes.yaml", None, None, {}, 1, 'Did not use "status" and "loss"'),
    ],
)
def test_the_cheapest_tree(name, source, sinks, options, cost, notice):
    problem = load(FILES / name, source=source, sinks=sinks, **options)
    row = solve(problem, "steiner").methods["steiner"]
    assert (row.status, row.cost) == ("infeasible" if cost is None else "optimal", cost)
    assert notice in " ".join(problem.notices) if notice else not problem.notices


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("as-relations.txt", "--cost hops"),
        ("hop-limit.stp", "a limit on hops"),
        ("roads.tntp", "TNTP"),
        ("planner.n2p", "Net2Plan"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(InputError, match=cause):
        load(FILES / name)


@pytest.mark.parametrize(
    "options",
    [
        {"cost": "cost"},
        {"cost": "km"},
        {"capacity": "none", "cost_function": "delay"},
        {"input_format": "csv"},
        {"input_format": "edgelist"},
        {"ends": "x,y"},
        {"table": 9},
        {"names": "id", "source": "1"},
        {"directed": True},
    ],
    ids=str,
)
def test_no_message_offers_a_flag_that_was_given(options):
    flag = "--" + next(iter(options)).replace("_", "-")
    for path in sorted(FILES.iterdir()):
        try:
            texts = load_topology(str(path), ReadOptions(**options)).notices
        except InputError as error:
            texts = [error.message]
        for text in texts:
            # A message may still say what is wrong with the flag.
            assert not re.search(rf"{flag}\b(?! (is for|takes|km needs))", text), path.name
