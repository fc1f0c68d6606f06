"""The rows of the paper's problems (6) and (7), in its letters, and their form for lossy
broadcasts (Lun et al. 2006).

A transmitter J is a plain arc or a broadcast, and sends z. A hop leads from it to one receiver,
which hears the share p of that. A flow x runs on the hops.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcast_cli.model.arrays import Floats, Ints
from mcast_cli.model.linear_model import LinearModel, Terms


class Labels(NamedTuple):
    """What ends the names of variables and rows."""

    nodes: Sequence[str]
    transmitters: Sequence[str]
    hops: Sequence[str]

    @classmethod
    def numbered(cls, *counts: int) -> "Labels":
        return cls(*(list(map(str, range(count))) for count in counts))


class ReceiverSets(NamedTuple):
    """The sets K of each transmitter's hops that need a row."""

    labels: list[str]
    owner: Ints
    heard: Floats  # the share of packets that reach some receiver of the set
    members: Terms  # a row a set, a column a hop


@dataclass(frozen=True, eq=False)
class Hops:
    tail: Ints
    head: Ints
    owner: Ints  # each hop's transmitter; these never fall
    share: Floats  # p, above 0
    labels: Labels

    @property
    def set_counts(self) -> Floats:
        """By transmitter, without listing the sets."""
        count = len(self.labels.transmitters)
        lossy = np.bincount(self.owner, self.share < 1, count).clip(max=100)
        has_lossless = np.bincount(self.owner, self.share == 1, count) > 0
        return np.asarray(np.exp2(lossy) - 1 + has_lossless)

    @cached_property
    def sets(self) -> ReceiverSets:
        labels, owner, members = [], [], []
        p, names = self.share.tolist(), self.labels.transmitters
        for J, own in itertools.groupby(range(len(p)), self.owner.tolist().__getitem__):
            sets = list(_sets(list(own), p))
            labels += [names[J] + f".{k}" * (len(sets) > 1) for k in range(len(sets))]
            owner += [J] * len(sets)
            members += sets
        heard = [1 - math.prod(1 - p[j] for j in K) for K in members]
        rows = np.repeat(np.arange(len(members)), list(map(len, members)))
        hops = np.fromiter(itertools.chain.from_iterable(members), np.int64)
        owners = np.array(owner, np.int64)
        return ReceiverSets(labels, owners, np.array(heard), Terms.of(rows, hops))


class Demand(NamedTuple):
    sources: Sequence[int]
    sinks: Sequence[int]
    rate: float  # what each sink gets
    factor: int | None = None  # a variable by which the rate is multiplied


def conserve(
    model: LinearModel,
    hops: Hops,
    name: str,
    x: Ints,
    demand: Demand,
    arriving: Floats | float = 1.0,
) -> None:
    """Flow conservation (4), with σ from (5). Several sources have no rows: any may send."""
    nodes = hops.labels.nodes
    sigma, every = np.zeros(len(nodes)), np.arange(len(nodes))
    sigma[list(demand.sources)] = demand.rate * len(demand.sinks)
    sigma[list(demand.sinks)] = -demand.rate
    terms = [Terms.of(hops.tail, x, arriving), Terms.of(hops.head, x, -arriving)]
    if demand.factor is not None:
        terms, sigma = [*terms, Terms.of(every, demand.factor, -sigma)], np.zeros(len(sigma))
    if len(demand.sources) > 1:
        kept = np.setdiff1d(every, demand.sources)
        nodes = [nodes[node] for node in kept.tolist()]
        terms, sigma = [Terms.joined(terms).in_rows(kept)], sigma[kept]
    model.add_rows(f"flow_{name}", nodes, terms, "=", sigma)


def couple_coded(model: LinearModel, hops: Hops, z: Ints, flows: Mapping[str, Ints]) -> None:
    """The coupling of (7), z ≥ x for each flow: a set of receivers gets at most what it hears."""
    sets, count, terms = hops.sets, len(flows), []
    for k, x in enumerate(flows.values()):
        terms.append(Terms.of(np.arange(len(sets.owner)) * count + k, z[sets.owner], sets.heard))
        terms.append(Terms.of(sets.members.rows * count + k, x[sets.members.columns], -1.0))
    model.add_rows([f"load_{name}" for name in flows], sets.labels, terms, ">=")


def couple_forwarded(
    model: LinearModel,
    hops: Hops,
    stem: str,
    z: Ints,
    flows: Sequence[Ints],
    sent: Floats | float = 1.0,
) -> None:
    """The coupling of (6), z ≥ Σ x: each packet is sent for one receiver."""
    terms = [Terms.of(np.arange(len(z)), z), *(Terms.of(hops.owner, x, -sent) for x in flows)]
    model.add_rows(stem, hops.labels.transmitters, terms, ">=")


def _sets(hops: Sequence[int], share: list[float]) -> Iterator[Sequence[int]]:
    """A set with a receiver that loses nothing hears all, so one row serves all such sets."""
    lossy = [j for j in hops if share[j] < 1]
    for size in range(1, len(lossy) + 1):
        yield from itertools.combinations(lossy, size)
    if len(lossy) < len(hops):
        yield hops
