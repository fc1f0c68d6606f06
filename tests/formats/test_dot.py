import pytest

from tests.formats.samples import costs_of, notices_of, read, refusal


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("digraph { a -> b -> c [weight=2] }", "ab2 bc2"),
        ('graph { a:p1 -- b:"p 2":n }', "ab1 ba1"),
        ("digraph { {a b} -> {c; d} }", "ac1 ad1 bc1 bd1"),
        ("digraph { a, b -> c }", "ac1 bc1"),
        ("digraph { a -> {b -> c} }", "bc1 ab1 ac1"),
        ("digraph { edge [cost=2] {edge [cost=3] a -> b} b -> c }", "ab3 bc2"),
        (
            "digraph { subgraph s {edge [cost=3] a} c -> subgraph s {b -> a} [cost=4] }",
            "ba3 ca4 cb4",
        ),
        ("digraph { subgraph s {a} -> c -> subgraph s {b} }", "ac1 bc1 ca1 cb1"),
        ("digraph { a -> b [cost=2][cost=3] a -> b [cost=4] }", "ab3 ab4"),
        ("strict graph { edge [cost=1] a -- b [cost=5] b -- a }", "ab5 ba5"),
        ("digraph { a -> b [dir=both] b -> c [dir=back] c -> d [style=invis] }", "ab1 ba1 cb1"),
        ('DiGraph G\n{\n# 1 "x"\n graph [rankdir=LR] a->b }', "ab1"),
        (
            'digraph topology { a -> b [label="2.0"] b -> c [label=HNA] a -> c [label=INFINITE] }',
            "ab2 bc0",
        ),
    ],
)
def test_edges(text, arcs):
    assert " ".join(f"{tail}{head}{cost:g}" for tail, head, cost in costs_of(text)) == arcs


def test_names_stay_as_they_are_typed():
    text = r"""graph { "a \"b\"" -- "c" + "d" -- leaf-1 -- 10.0.0.1 -- <<b>x</b>> -- "node"
        nodes -- "// {" -- -1.50 -- 東京 }"""
    names = ('a "b"', "cd", "leaf-1", "10.0.0.1", "<b>x</b>", "node", "nodes", "// {", "-1.50")
    assert read(text).network.nodes == (*names, "東京")


def test_labels_and_positions():
    text = r'graph { node [label="\N"] a [label=Oslo, pos="1,2!"] a -- b [label=7] }'
    assert read(text, names="label").network.nodes == ("Oslo", "b")
    assert read(text, source="Oslo").network.positions[0].tolist() == [1, 2]
    assert "on offer: label" in notices_of(read(text))


def test_a_node_named_graph_makes_no_dot_file():
    assert read("nodes:\n  graph: {x: 0, y: 0}\narcs: [[graph, b]]").origin.format == "yaml"
    assert read("graph b {'weight': 2}").origin.format == "edgelist"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph {\n a -> b }", 'net:2: a digraph has edges "->"'),
        ("graph {\n a -- b", "never closed"),
        ("graph {\n a -- b/1 }", 'net:2: not valid DOT: did not expect "/1 }"'),
        ("graph { a -- b }\ngraph { c }", "net:2: not valid DOT"),
        ("Backbone\ngraph { a -- b }", "no title"),
        ("graph {\n\n a -- b [cost=x] }", 'net:3: link a – b: the cost "x"'),
    ],
)
def test_refusals(text, cause):
    assert cause in refusal(text)
