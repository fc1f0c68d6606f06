import json

import jsonschema
import pytest

import mcast_cli
from tests.support import ROOT, SAMPLES
from tests.workflows.support import rows_of, run, solved

SCHEMA = json.loads((ROOT / "mcast_cli" / "schemas" / "result.schema.json").read_text())


@pytest.mark.parametrize("name", ["butterfly", "line-up", "protected", "radio", "elastic"])
def test_json_csv_and_python_give_the_same_flows(name):
    file = SAMPLES / f"{name}.yaml"
    record, result = solved(file, "--flows"), mcast_cli.solve(mcast_cli.load(file))
    jsonschema.validate(record, SCHEMA)
    assert record == mcast_cli.to_dict(result, flows=True)
    expected = []
    for method, row in result.methods.items():
        fields = record["methods"][method]
        for home, part in zip(fields.get("streams", [fields]), row.streams or [row], strict=False):
            assert list(home["flows"]) == list(part.flows)
            for sink, arcs in part.flows.items():
                for shown, arc in zip(home["flows"][sink], arcs, strict=True):
                    share = part.multipliers[sink][arc.id] if method == "coded" else None
                    assert (shown["from"], shown["to"]) == (arc.tail, arc.head)
                    assert shown["rate"] == pytest.approx(arc.rate)
                    assert shown.get("multiplier") == pytest.approx(share, abs=1e-9)
                    expected.append((method, sink, arc.head, shown["rate"]))
    rows = rows_of(run("solve", file, "--flows", "--format", "csv").stdout)
    listed = [(r["method"], r["sink"], r["to"], float(r["flow_rate"])) for r in rows if r["sink"]]
    assert listed == expected != []


def test_the_sinks_pay_the_cost_at_their_multipliers():
    flows = solved(SAMPLES / "figure-1.yaml", "--flows")["methods"]["coded"]["flows"]
    assert sum(arc["rate"] * arc["multiplier"] for arcs in flows.values() for arc in arcs) == 13


def test_the_trees_tell_parallel_arcs_apart():
    text = run("solve", SAMPLES / "splitting.yaml", "--flows", "--method", "packing").stdout
    assert "   6   studio → hub (arc 0), hub → north, hub → south" in text
    assert "   4   studio → hub (arc 1), hub → north, hub → south" in text
