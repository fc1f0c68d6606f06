"""Random linear network coding where packets are lost or overheard (Lun et al. 2006).

A node keeps the packets that raise its rank, and sends random sums of them at the plan's rate. The
only feedback is a sink's word that it has decoded a generation. Chance makes some cut fall short
by about 1/√size of a generation, so generations are large; coefficients are in GF(2), so that
their headers stay small. A packet takes O(size · length) to mix.
"""

import hashlib
import math
import random
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from mcast_cli.coding.code import header_bytes
from mcast_cli.coding.field import BinarySpan, Bytes, bits_of, combine
from mcast_cli.coding.schedule import Ear, Schedule, Transmitter
from mcast_cli.coding.transmission import (
    Delivery,
    Receiver,
    Reception,
    blocks,
    bytes_of,
    discard,
    packets_of,
)

FIELD = 2

# A generation is given up after so many times its planned time, and so many ticks more for each
# node: a packet takes about a tick for a hop, which matters if there are few packets.
PATIENCE, _TICKS_A_NODE = 16, 16

_MOST_PACKETS, _LARGEST_PACKET = 512, 2048
_BYTES_IN_FLIGHT = 1 << 28  # at all nodes together


class Tally:
    """What one transmitter has sent, and what became of it at each ear."""

    def __init__(self, transmitter: Transmitter, is_cut: bool) -> None:
        self.transmitter = transmitter
        self.losses = np.array([1.0 if is_cut else ear.loss for ear in transmitter.ears])
        self.packets = self.sent_bytes = 0
        self.heard = np.zeros(len(self.losses), dtype=np.int64)
        self.useful = np.zeros_like(self.heard)  # those that raised the receiver's rank

    def by_ear(self) -> Iterator[tuple[Ear, int, int]]:
        return zip(self.transmitter.ears, self.heard.tolist(), self.useful.tolist(), strict=True)


@dataclass(frozen=True, eq=False)
class RatelessDelivery(Delivery):
    """Its sizes are those of the first generation. The last may be smaller."""

    header_bytes: int
    header_share: float  # of all bytes sent
    source_packets: int
    acknowledgements: int
    tallies: tuple[Tally, ...]  # in the order of the arcs


class _Node:
    """It knows nothing but the packets that it has heard: each a header, and then data."""

    def __init__(self, size: int, length: int) -> None:
        self.span, self.header = BinarySpan(size), header_bytes(size, FIELD)
        self.packets = np.empty((size, self.header + length), dtype=np.uint8)

    @property
    def is_full(self) -> bool:
        return self.span.rank == self.span.size

    def hear(self, packet: Bytes) -> bool:
        if is_new := self.span.add(int.from_bytes(packet[: self.header].tobytes(), "little")):
            self.packets[self.span.rank - 1] = packet
        return is_new

    def recode(self, draw: random.Random) -> Bytes:
        rank = self.span.rank
        coefficients = bits_of(draw.randrange(1, 1 << rank), rank)
        mixed: Bytes = combine(coefficients[None], self.packets[:rank])[0]
        return mixed

    def decode(self) -> Bytes:
        return combine(self.span.inverse(), self.packets[:, self.header :])


class _Generation:
    """Its time runs in ticks: what the planned rate takes for one packet."""

    def __init__(
        self, schedule: Schedule, packets: Bytes, lost: Collection[int], draw: random.Random
    ) -> None:
        self.schedule, self.draw, self.size = schedule, draw, len(packets)
        self.nodes = {node: _Node(*packets.shape) for node in schedule.nodes}
        source = self.nodes[schedule.sources[0]]
        headers = np.packbits(np.eye(self.size, dtype=np.uint8), axis=1, bitorder="little")
        for packet in np.hstack([headers, packets]):
            source.hear(packet)
        self.nodes |= dict.fromkeys(schedule.sources, source)
        self.waiting = set(schedule.sinks) - set(lost)
        self.done: set[int] = set()
        self.ticks = 0
        self.needed = schedule.needed_arcs(self.waiting, self.done)
        # Less what has been sent. It starts at random, so that rounding favours no transmitter.
        self.credit = {own.arc: draw.random() for stage in schedule.stages for own in stage}

    def run(self, tallies: dict[int, Tally]) -> None:
        """Stage by stage, each sends what the plan says. Then all go on while they are needed."""
        for stage in self.schedule.stages:
            # On a cycle nobody can wait for all its input. A lag of about the chance fluctuation
            # for each hop keeps relays from running dry, and costs the flows that run back little.
            lags = [int((own.depth - stage[0].depth) * math.sqrt(self.size) / 2) for own in stage]
            for tick in range(1, self.size + lags[-1] + 1):
                for own, lag in zip(stage, lags, strict=True):
                    self._take_turn(tallies[own.arc], min(tick - lag, self.size))
        everyone = [tallies[own.arc] for stage in self.schedule.stages for own in stage]
        while self.waiting and self.ticks < PATIENCE * self.size + _TICKS_A_NODE * len(self.nodes):
            self.ticks = max(self.ticks, self.size) + 1
            for tally in everyone:
                self._take_turn(tally, self.ticks)

    def _take_turn(self, tally: Tally, tick: int) -> None:
        """A relay that lacks some of its part holds back in proportion: it would repeat itself."""
        arc, sender, share, relayed, _, _ = tally.transmitter
        if tick > 0 and arc in self.needed and (rank := self.nodes[sender].span.rank):
            self.ticks = max(self.ticks, tick)
            time = tick if rank >= round(relayed * self.size) else min(tick, rank / relayed)
            if (count := math.floor(self.credit[arc] + share * time)) > 0:
                self.credit[arc] -= count
                self._send(tally, count)

    def _send(self, tally: Tally, count: int) -> None:
        ears, sender = tally.transmitter.ears, self.nodes[tally.transmitter.sender]
        chance = np.frombuffer(self.draw.randbytes(4 * count * len(ears)), dtype="<u4") / 2**32
        is_heard = chance.reshape(count, len(ears)) >= tally.losses
        tally.packets += count
        tally.sent_bytes += count * sender.packets.shape[1]
        tally.heard += is_heard.sum(axis=0)
        packets: dict[int, Bytes] = {}  # mixed only if someone has a use for them
        for number, ear in np.argwhere(is_heard).tolist():
            receiver = ears[ear].receiver
            if not (node := self.nodes[receiver]).is_full:
                if number not in packets:
                    packets[number] = sender.recode(self.draw)
                tally.useful[ear] += node.hear(packets[number])
                if node.is_full and receiver in self.waiting:
                    self.waiting.remove(receiver)
                    self.done.add(receiver)
                    self.needed = self.schedule.needed_arcs(self.waiting, self.done)


def transmit_rateless(
    schedule: Schedule,
    seed: int,
    payload: BinaryIO,
    failed: Collection[int] = (),
    receiver: Receiver = discard,
) -> RatelessDelivery:
    """Send the payload with the `failed` arcs cut. Memory does not grow with its length."""
    draw, digest = random.Random(seed), hashlib.sha256()
    transmitters = sorted(own for stage in schedule.stages for own in stage)
    tallies = {own.arc: Tally(own, own.arc in failed) for own in transmitters}
    digests = {sink: hashlib.sha256() for sink in schedule.sinks}
    starved: dict[int, Reception] = {}
    room = min(_MOST_PACKETS * _LARGEST_PACKET, _BYTES_IN_FLIGHT // len(schedule.nodes))
    most = _generation_size(room)
    shape = None
    length = source_packets = acknowledgements = time = headers = counted = 0
    for data, is_last in blocks(payload, room - room % most):
        digest.update(data)
        size = _generation_size(len(data)) if is_last else most
        packets = packets_of(data, is_last, size)
        generation = _Generation(schedule, packets, starved, draw)
        generation.run(tallies)
        for sink in sorted(generation.done):
            decoded = bytes_of(generation.nodes[sink].decode(), is_last)
            digests[sink].update(decoded)
            receiver(sink, decoded)
        for sink in sorted(generation.waiting):
            starved[sink] = Reception(sink, generation.nodes[sink].span.rank, size, None, 0.0)
            receiver(sink, None)
        shape = shape or packets.shape
        length, source_packets = length + len(data), source_packets + size
        acknowledgements += len(generation.done)
        time += generation.ticks * (header_bytes(size, FIELD) + packets.shape[1])
        before, counted = counted, sum(tally.packets for tally in tallies.values())
        headers += (counted - before) * header_bytes(size, FIELD)
        del generation  # before the next one takes its memory
    assert shape is not None
    size, packet_bytes = shape
    receptions = tuple(
        starved.get(sink) or Reception(sink, size, size, digests[sink].hexdigest(), length / time)
        for sink in schedule.sinks
    )
    return RatelessDelivery(
        failed,
        length,
        size,
        packet_bytes,
        digest.hexdigest(),
        receptions,
        header_bytes=header_bytes(size, FIELD),
        header_share=headers / max(sum(tally.sent_bytes for tally in tallies.values()), 1),
        source_packets=source_packets,
        acknowledgements=acknowledgements,
        tallies=tuple(tallies.values()),
    )


def _generation_size(length: int) -> int:
    """It minimises the headers' share, size² / (8 · length), plus a shortfall of 3 / √size."""
    return int(min(max((6 * length) ** 0.4, 1), _MOST_PACKETS))
