"""Lists where potentials may rise along arcs, in time and memory near that of the certificate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Bools, Floats, Ints
from mcast_cli.model.network import Network
from mcast_cli.model.plan import Potentials
from mcast_cli.model.sparse_rows import SparseRows

# Looking a potential up takes about as long as this many arcs of a whole row.
_LOOK_UP = 12
_LEAST_WHOLE_ROW = 3_000  # what a whole row costs however few its arcs

_BATCH = 1_000_000  # look-ups at a time


class Rises(NamedTuple):
    """The potentials of some flows at both ends of some arcs. An arc may come several times."""

    arcs: Ints
    at_tail: Floats
    at_head: Floats


def rises(network: Network, proof: Potentials, failed: list[list[int]]) -> Iterator[Rises]:
    """Each pair of a flow and an arc once, unless it has failed for that flow or cannot rise."""
    values = proof.values
    is_whole = np.ones(len(values), dtype=np.bool_)
    if isinstance(values, SparseRows):
        is_whole = _is_better_whole(network, values) | np.fromiter(map(bool, failed), np.bool_)
        yield from _into_listed_nodes(network, values, ~is_whole)
    every = np.arange(network.arc_count)
    for flow in np.flatnonzero(is_whole).tolist():
        potential = values[flow]
        if failed[flow]:
            arcs = np.delete(every, failed[flow])
            yield Rises(arcs, potential[network.tail[arcs]], potential[network.head[arcs]])
        else:
            yield Rises(every, potential[network.tail], potential[network.head])


def _is_better_whole(network: Network, values: SparseRows) -> Bools:
    """The rows that list many nodes, or one below the default, from which arcs would rise."""
    rows, degree = values.rows, np.bincount(network.head, minlength=network.node_count)
    look_ups = np.bincount(rows, degree[values.columns], len(values))
    dips = np.bincount(rows, values.values < values.default[rows], len(values))
    return (dips > 0) | (_LOOK_UP * look_ups > network.arc_count + _LEAST_WHOLE_ROW)


def _into_listed_nodes(network: Network, values: SparseRows, chosen: Bools) -> Iterator[Rises]:
    entries = np.flatnonzero(chosen[values.rows])
    if not len(entries):
        return
    by_head = np.argsort(network.head, kind="stable")
    degree = np.bincount(network.head, minlength=network.node_count)
    first, rows = np.cumsum(degree) - degree, values.rows
    batch_of = np.cumsum(degree[values.columns[entries]]) // _BATCH
    for batch in np.split(entries, np.flatnonzero(np.diff(batch_of)) + 1):
        nodes = values.columns[batch]
        count = degree[nodes]
        offset = np.repeat(first[nodes] - (np.cumsum(count) - count), count)
        arcs = by_head[offset + np.arange(len(offset))]
        at_tail = values.at(np.repeat(rows[batch], count), network.tail[arcs])
        yield Rises(arcs, at_tail, np.repeat(values.values[batch], count))
