"""When each packet travels, and so how long a payload takes.

An arc that sends k packets of a generation divides each period into k slots, so it never runs
faster than its share. A packet takes the first free slot after all that it is made of has arrived.
Each later generation follows one period behind the last, in the same slots.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from mcast_cli.coding.code import Code, header_bytes

_LARGEST_PACKET = 1024
_START_UP_SHARE = 0.005  # packets shrink until filling the network takes no more of the time


class Passage(NamedTuple):
    """A packet of the first generation on its arc. Times are in periods."""

    start: Fraction
    end: Fraction


def timetable(code: Code) -> dict[int, list[Passage]]:
    """How each node's packets came to it, in the order of their numbers."""
    slots: Counter[int] = Counter()
    for batch in code.batches:
        slots[batch.arc] += len(batch.arrivals)
    passages: dict[int, list[Passage]] = defaultdict(list)
    complete: dict[int, Fraction] = defaultdict(Fraction)  # when a node has all its packets so far
    taken: set[tuple[int, int]] = set()
    for batch in code.batches:
        count = slots[batch.arc]
        slot = math.ceil(complete[batch.tail] * count)
        for _ in batch.arrivals:
            while (batch.arc, slot % count) in taken:
                slot += 1
            taken.add((batch.arc, slot % count))
            passages[batch.head].append(Passage(Fraction(slot, count), Fraction(slot + 1, count)))
        complete[batch.head] = max(complete[batch.head], Fraction(slot + 1, count))
    return dict(passages)


def packet_bytes(code: Code, delay: float, payload_bytes: int) -> int:
    """The largest power of two that keeps a delay of so many periods short beside the payload."""
    fitting = _START_UP_SHARE * payload_bytes / ((delay + 1) * code.period)
    return 1 << int(math.log2(min(max(fitting, 1), _LARGEST_PACKET)))


def efficiency(code: Code, delay: float, payload_bytes: int, packet: int) -> float:
    """The payload over the time from the first byte sent to the last received, as a part of the
    planned rate. The time includes the headers, the end mark and the padding."""
    columns = header_bytes(code.size, code.field) + math.ceil((payload_bytes + 1) / code.size)
    periods = math.ceil(columns / packet) - 1 + delay
    return payload_bytes / (periods * code.period * packet)
