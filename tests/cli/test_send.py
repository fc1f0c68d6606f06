import hashlib
import json
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from mcast_cli.cli.main import mcast
from mcast_cli.coding import design
from tests.support import CASES

FIGURE_1 = CASES / "paper-figure.yaml"
DATA = bytes(range(256)) * 400


@pytest.fixture
def payload(tmp_path):
    path = tmp_path / "film.mp4"
    path.write_bytes(DATA)
    return path


def send(*arguments, **options):
    return CliRunner().invoke(mcast, ["send", *map(str, arguments)], **options)


def network(tmp_path, sinks, arcs):
    path = tmp_path / "net.yaml"
    path.write_text(json.dumps({"source": "s", "sinks": sinks, "arcs": arcs}))
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_reports_checksums_and_writes_each_sinks_copy(payload, tmp_path):
    result = send(FIGURE_1, payload, "-o", tmp_path / "new" / "out", "--format", "json")
    record = json.loads(result.stdout)
    assert (result.exit_code, record["delivered"], record["bytes"]) == (0, True, len(DATA))
    checksums = {record["sha256"], *(sink["sha256"] for sink in record["sinks"])}
    assert checksums == {hashlib.sha256(DATA).hexdigest()}
    assert 1.9 < record["achieved_rate"] < record["planned_rate"] == 2
    assert contents(tmp_path / "new" / "out") == {"sink-t1.mp4": DATA, "sink-t2.mp4": DATA}


def test_the_middle_arc_mixes_and_the_seed_decides_how(payload):
    first, again, other = (
        send(FIGURE_1, payload, "--explain", "--seed", seed).stdout for seed in (1, 1, 2)
    )
    assert first == again != other
    carries = {line[:6].strip(): line.split()[4:] for line in first.splitlines() if "→" in line}
    assert (carries["s → 2"], carries["s → 3"]) == (["A"], ["B"])
    assert [term[-1] for term in carries["4 → 5"]] == ["A", "+", "B"]


@pytest.mark.parametrize("name", ["butterfly", "figure-1"])
def test_over_two_elements_every_seed_gives_the_papers_xor(payload, name):
    file = CASES.parents[1] / "sample_networks" / f"{name}.yaml"
    (text,) = {send(file, payload, "--field", 2, "--explain", "--seed", n).stdout for n in range(5)}
    lines = {" ".join(line.split()) for line in text.splitlines()}
    assert lines >= {"s → 2 1 A", "s → 3 1 B", "4 → 5 1 A⊕B"}
    assert lines >= {"t1 A, A⊕B B = A ⊕ (A⊕B)", "t2 B, A⊕B A = B ⊕ (A⊕B)"}
    assert "coded over GF(2)." in text


def test_a_cut_changes_how_sinks_decode(payload):
    result = send(FIGURE_1, payload, "--field", 2, "--explain", "--fail", "2,4")
    lines = {" ".join(line.split()) for line in result.stdout.splitlines()}
    assert result.exit_code == 1
    assert lines >= {"4 → 5 1 B", "t1 A, B (all came plain)", "t2 B (too few packets)"}


def test_each_printed_step_is_true_and_uses_what_the_sink_received(payload):
    text = send(CASES / "combination-4-2.yaml", payload, "--field", 2, "--explain").stdout
    rows = [re.split(" {3,}", line) for line in text.split("\n\n")[2].splitlines()[1:]]
    known = {}
    for *start, step in rows:
        if start[0]:
            sink, received = start[0], set(start[1].split(", "))
            known[sink] = {packet for packet in received if len(packet) == 1}
        if " = " in step:
            letter, terms = step.split(" = ")
            assert {term.strip("()") for term in terms.split(" ⊕ ")} <= received
            assert [each for each in "ABCD" if terms.count(each) % 2] == [letter]
            known[sink].add(letter)
    assert list(known.values()) == [set("ABCD")] * 6


def test_no_binary_code_within_the_limits_offers_the_larger_field(payload, tmp_path, monkeypatch):
    monkeypatch.setattr(design, "_LONG_PERIODS", (2,))
    arguments = [CASES / "combination-4-2.yaml", payload, "-o", tmp_path / "out", "--field"]
    result = send(*arguments, 2)
    assert (result.exit_code, result.stdout, contents(tmp_path / "out")) == (4, "", {})
    assert "up to 2 packets. One may still exist. Use --field 256." in result.stderr
    assert send(*arguments, 256).exit_code == 0


@pytest.mark.parametrize(("field", "options"), [(256, []), (2, ["--loss", 0.1])])
def test_naming_the_default_field_only_adds_it_to_the_report(payload, field, options):
    arguments = [FIGURE_1, payload, "--explain", "--format", "json", *options]
    unnamed, named = (json.loads(send(*arguments, *x).stdout) for x in ([], ["--field", field]))
    assert "field" not in unnamed
    assert named == unnamed | {"field": field}


def test_a_cut_names_the_sinks_that_starve(payload, tmp_path):
    result = send(FIGURE_1, payload, "--fail", "5,t2", "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert result.stdout.endswith("The payload did not reach t2.\n")
    assert contents(tmp_path / "out") == {"sink-t1.mp4": DATA}


@pytest.mark.parametrize(("cuts", "code"), [(1, 0), (2, 1)])
def test_each_mention_cuts_one_of_parallel_links(payload, tmp_path, cuts, code):
    file = network(tmp_path, ["a, b"], [["s", "a, b", 5], ["s", "a, b", 1], ["s", "a, b", 1]])
    result = send(file, payload, "--protect", "link", *["--fail", "a, b,s"] * cuts)
    assert result.exit_code == code


def test_an_empty_payload_gives_empty_files(tmp_path):
    result = send(FIGURE_1, "-", "-o", tmp_path, input=b"")
    assert (result.exit_code, contents(tmp_path)) == (0, {"sink-t1.bin": b"", "sink-t2.bin": b""})


def test_any_name_makes_a_file_of_its_own_inside_the_folder(payload, tmp_path):
    sinks = ["../up", "a/b", "a b", "A_b", "a_b-2", "NUL", "ü", "x" * 300, "[red]\x1b[2J"]
    file = network(tmp_path, sinks, [["s", sink] for sink in sinks])
    result = send(file, payload, "-o", tmp_path / "out")
    written = contents(tmp_path / "out")
    assert len({name.lower() for name in written}) == len(sinks)
    assert set(written.values()) == {DATA}
    assert {path.name for path in tmp_path.iterdir()} == {"film.mp4", "net.yaml", "out"}
    assert "[red]\\x1b[2J" in result.stdout


@pytest.mark.parametrize("way", ["name", "link", "redirection"])
def test_the_payload_is_never_overwritten(tmp_path, way):
    target = tmp_path / "sink-t2.bin"
    target.write_bytes(DATA)
    (tmp_path / "other.bin").symlink_to(target)
    given = {"name": target, "link": tmp_path / "other.bin", "redirection": "-"}[way]
    with target.open("rb") as stream:
        command = [sys.executable, "-m", "mcast_cli", "send", FIGURE_1, given, "-o", tmp_path]
        result = subprocess.run(command, stdin=stream, capture_output=True, text=True)
    assert result.returncode == 2
    assert "would overwrite" in result.stderr
    assert contents(tmp_path) == {"sink-t2.bin": DATA, "other.bin": DATA}


@pytest.mark.parametrize(
    ("case", "options", "code", "words"),
    [
        ("paper-figure", ["--fail", "4"], 2, "as U,V"),
        ("paper-figure", ["--fail", "5,T1"], 2, 'Did you mean "t1"'),
        ("paper-figure", ["--fail", "s,t1"], 2, "no link joins"),
        ("paper-figure", ["--sinks", "s"], 2, "sink"),
        ("paper-figure", ["-o", FIGURE_1 / "below"], 2, "cannot write"),
        ("paper-figure", ["--field", "3"], 2, "not one of"),
        ("paper-figure", ["--field", "256", "--loss", "0.1"], 2, "256 does not support loss"),
        ("butterfly-2.5", [], 3, "A rate of 2 would fit"),
        ("elastic-not-worth-it", [], 2, "the best rate is 0"),
    ],
)
def test_refusals(payload, case, options, code, words):
    result = send(CASES / f"{case}.yaml", payload, *options)
    assert (result.exit_code, result.stdout) == (code, "")
    assert words in result.stderr


def test_standard_input_serves_one_argument_only():
    result = send("-", "-", input=FIGURE_1.read_bytes())
    assert result.exit_code == 2
    assert "only one" in result.stderr


def radio(tmp_path, **keys):
    """The plan has s send 1.6 and a 0.6 for each packet, at a cost of 1.6 + 2 · 0.6."""
    broadcasts = [{"from": "s", "to": {"a": 0.5, "t": 0.75}, "cost": 1}]
    arcs = [{"from": "a", "to": "t", "cost": 2}]
    keys = {"source": "s", "sinks": ["t"], "arcs": arcs, "broadcasts": broadcasts} | keys
    path = tmp_path / "radio.yaml"
    path.write_text(json.dumps(keys))
    return path


def test_under_loss_it_reports_what_was_sent_beside_the_plan(payload, tmp_path):
    arguments = [radio(tmp_path, rate=3), payload, "--explain", "-o", tmp_path / "out"]
    record = json.loads(send(*arguments, "--format", "json").stdout)
    assert contents(tmp_path / "out") == {"sink-t.mp4": DATA}
    arc, broadcast = record["transmitters"]
    assert arc.items() >= {"id": 0, "from": "a", "to": "t"}.items()
    assert broadcast.items() >= {"broadcast": 0, "from": "s", "to": ["a", "t"]}.items()
    assert record["planned_cost"] == pytest.approx(3 * 2.8)
    assert broadcast["planned_packets"] == pytest.approx(1.6 * record["source_packets"])
    assert record["packets"] == arc["packets"] + broadcast["packets"]
    on_the_wire = record["packet_bytes"] + record["header_bytes"]
    paid = (2 * arc["packets"] + broadcast["packets"]) * on_the_wire
    assert record["cost"] == pytest.approx(3 * paid / len(DATA))
    assert record["header_share"] == pytest.approx(record["header_bytes"] / on_the_wire)
    assert [each["loss"] for each in broadcast["receivers"]] == [0.5, 0.75]
    text = send(*arguments).stdout
    assert f"It cost {record['cost']:.4g}, " in text
    assert "1 acknowledgement." in text


def test_the_seed_decides_what_is_lost(payload, tmp_path):
    first, again, other = (
        send(radio(tmp_path), payload, "--explain", "--seed", seed).stdout for seed in (1, 1, 2)
    )
    assert first == again != other


def test_an_empty_payload_under_loss_has_no_cost(tmp_path):
    arguments = [radio(tmp_path), "-", "-o", tmp_path / "out"]
    record = json.loads(send(*arguments, "--format", "json", input=b"").stdout)
    assert (record["delivered"], record["cost"]) == (True, None)
    assert contents(tmp_path / "out") == {"sink-t.bin": b""}
    assert "decoded the empty payload" in send(*arguments, input=b"").stdout


def test_a_cut_under_loss_slows_a_sink_that_still_overhears(payload, tmp_path):
    result = send(radio(tmp_path), payload, "--fail", "a,t", "--format", "json")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["achieved_rate"] == pytest.approx(1.6 / 4, rel=0.25)


def test_a_sink_that_is_given_up_gets_no_file(payload, tmp_path):
    result = send(FIGURE_1, payload, "--loss", "0.1", "--rate", 1, "-o", tmp_path / "out",
                  "--fail", "5,t2", "--fail", "3,t2")  # fmt: skip
    assert result.exit_code == 1
    assert "did not reach t2.\nA sink is given up" in result.stdout
    assert contents(tmp_path / "out") == {"sink-t1.mp4": DATA}


def test_what_is_refused_on_radio_networks(payload, tmp_path):
    cut = send(radio(tmp_path), payload, "--fail", "t,s")
    faint = [{"from": "s", "to": {"t": 0.999999}, "cost": 1}]
    hopeless = send(radio(tmp_path, broadcasts=faint), payload)
    assert cut.exit_code == hopeless.exit_code == 2
    assert "--fail does not support broadcasts" in cut.stderr
    assert "hopeless: s → {t} loses so much that it would send 1,000,000" in hopeless.stderr
