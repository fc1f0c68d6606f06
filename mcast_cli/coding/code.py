"""A linear network code: what each arc sends, as combinations of what its tail holds by then.

The stream is cut into generations of `size` packets, and all take the same way with the same
coefficients. So one call of `carry` moves many generations, side by side in its columns.
"""

import math
import random
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcast_cli.coding.field import Bytes, combine
from mcast_cli.coding.order import Turn
from mcast_cli.model.problem import Problem


class Batch(NamedTuple):
    """Packets that one arc sends in one turn. A node numbers its packets as they come."""

    arc: int
    tail: int
    head: int
    held: int  # how many packets the tail has by now
    arrivals: range  # their numbers at the head
    coefficients: Bytes | None  # one row a packet, `held` columns; None passes on all it has


@dataclass(frozen=True, eq=False)
class Code:
    """A generation leaves the source once a period."""

    source: int
    size: int  # packets in a generation
    period: int  # in the time that the planned rate takes for a packet
    batches: tuple[Batch, ...]
    holdings: dict[int, int]  # how many packets of a generation each node gets
    field: int  # 2 or 256


def header_bytes(size: int, field: int) -> int:
    """What one packet's coefficients take: a bit each over GF(2), and otherwise a byte."""
    return math.ceil(size / 8) if field == 2 else size


def draw_code(
    problem: Problem, turns: list[Turn], size: int, period: int, field: int, draw: random.Random
) -> Code:
    """Random coefficients for these turns. An arc with room for all that its tail has copies it."""
    network = problem.network
    holdings = Counter({problem.source: size})
    plain_packets = 0
    batches = []
    for arc, packets in turns:
        tail, head = int(network.tail[arc]), int(network.head[arc])
        held, coefficients = holdings[tail], None
        if packets < held:
            noise = np.frombuffer(draw.randbytes(packets * held), dtype=np.uint8)
            coefficients = (noise % 2 if field == 2 else noise % 255 + 1).reshape(packets, held)
            if tail == problem.source:
                # Any `size` independent packets are as good as any other, so the first go unmixed.
                plain = np.eye(size, dtype=np.uint8)[plain_packets : plain_packets + packets]
                coefficients[: len(plain)] = plain
                plain_packets += packets
        arrivals = range(holdings[head], holdings[head] + min(packets, held))
        holdings[head] = arrivals.stop
        batches.append(Batch(arc, tail, head, held, arrivals, coefficients))
    return Code(problem.source, size, period, tuple(batches), dict(holdings), field)


def carry(code: Code, packets: Bytes, failed: Collection[int] = ()) -> dict[int, Bytes]:
    """Send the source's packets, and return what each node holds. A lost packet reads as zeros."""
    width = packets.shape[1]
    stores = {node: np.zeros((count, width), np.uint8) for node, count in code.holdings.items()}
    stores[code.source][: code.size] = packets
    for batch in code.batches:
        if batch.arc not in failed:
            sent = stores[batch.tail][: batch.held]
            if batch.coefficients is not None:
                sent = combine(batch.coefficients, sent)
            stores[batch.head][batch.arrivals.start : batch.arrivals.stop] = sent
    return stores


def carry_headers(code: Code, failed: Collection[int] = ()) -> dict[int, Bytes]:
    """Send unit vectors: each packet then spells out what it is made of (Chou, Wu, Jain 2003)."""
    units = np.eye(code.size, dtype=np.uint8)
    if code.field != 2:
        return carry(code, units, failed)
    packed = carry(code, np.packbits(units, axis=1), failed)
    return {node: np.unpackbits(rows, axis=1, count=code.size) for node, rows in packed.items()}
