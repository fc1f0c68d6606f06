import networkx as nx
import numpy as np

from mcast_cli.graph.blocks import find_blocks, heaviest_sinks
from mcast_cli.graph.digraph import graph_of
from tests.support import random_problem


def test_blocks_gates_and_sinks_against_networkx(both_modes):
    for seed in range(40):
        problem = random_problem(seed, 25, 25 + seed // 3, 4)
        graph, usable = graph_of(problem.network), np.arange(25 + seed // 3) % 13 > 0
        plain = nx.Graph(zip(graph.tail[usable], graph.head[usable], strict=True))
        plain.add_node(0)
        plain = plain.subgraph(nx.node_connected_component(plain, 0))
        blocks = find_blocks(graph, usable, 0)
        names = set(blocks.block) - {-1}
        found = {frozenset([*np.flatnonzero(blocks.block == b), blocks.gate[b]]) for b in names}
        assert found == set(map(frozenset, nx.biconnected_components(plain)))

        sink_of = heaviest_sinks(blocks, np.array(problem.sinks))
        for node in set(plain) - {0}:
            rest = nx.node_connected_component(plain.subgraph(set(plain) - {node}), 0)
            assert sink_of[node] in ((set(plain) - rest) & set(problem.sinks) or {-1})
