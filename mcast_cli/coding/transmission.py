"""Pushes a payload through a code, block by block, and decodes it at each sink."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from mcast_cli.coding.code import Code, carry, carry_headers
from mcast_cli.coding.field import Bytes, combine, left_inverse, rank
from mcast_cli.coding.timetable import efficiency, packet_bytes, timetable
from mcast_cli.model.problem import Problem

# The last generation is filled up with this byte and then zeros, so a sink can tell the length.
_END_MARK = b"\x80"

_BYTES_IN_FLIGHT = 1 << 24
_WIDEST_BLOCK = 1 << 15

# Takes a sink and the next bytes that it has decoded, or None if it will never have the rest.
Receiver = Callable[[int, bytes | None], None]


@dataclass(frozen=True)
class Reception:
    """What one sink got. With too low a rank it starves, and has no checksum."""

    sink: int
    rank: int  # the independent packets that it got of a generation
    size: int  # and how many that has
    sha256: str | None
    efficiency: float  # its rate, as a part of the planned one


@dataclass(frozen=True, eq=False)
class Delivery:
    """What was sent, and what came of it."""

    failed: Collection[int]  # arcs
    payload_bytes: int
    generation_packets: int
    packet_bytes: int
    sha256: str
    receptions: tuple[Reception, ...]

    @property
    def missed(self) -> list[int]:
        """The sinks that do not have the payload."""
        return [each.sink for each in self.receptions if each.sha256 != self.sha256]

    @property
    def efficiency(self) -> float:
        return min(each.efficiency for each in self.receptions)


@dataclass(frozen=True, eq=False)
class Transmission(Delivery):
    """A delivery by a fixed code."""

    code: Code


class _Decoder:
    """A sink, which knows nothing but the packets that it receives."""

    def __init__(self, headers: Bytes) -> None:
        self.inverse = decoding(headers)
        self.rank = rank(headers) if self.inverse is None else len(self.inverse)
        self.digest = hashlib.sha256()

    def decode(self, packets: Bytes, is_last: bool) -> bytes:
        assert self.inverse is not None
        data = bytes_of(combine(self.inverse, packets), is_last)
        self.digest.update(data)
        return data


def decoding(headers: Bytes) -> Bytes | None:
    """How a sink combines its packets into the source's. It uses the least mixed ones first."""
    order = np.argsort(np.count_nonzero(headers, axis=1), kind="stable")
    inverse = left_inverse(headers[order])
    return None if inverse is None else inverse[:, np.argsort(order)]


def discard(sink: int, data: bytes | None) -> None:
    pass


def transmit(
    problem: Problem,
    code: Code,
    payload: BinaryIO,
    failed: Collection[int] = (),
    receiver: Receiver = discard,
) -> Transmission:
    """Send the payload with the `failed` arcs cut. Memory does not grow with its length."""
    headers = carry_headers(code, failed)
    decoders = {sink: _Decoder(headers[sink]) for sink in problem.sinks}
    fed = {sink: decoder for sink, decoder in decoders.items() if decoder.inverse is not None}
    digest, length = hashlib.sha256(), 0
    width = min(max(_BYTES_IN_FLIGHT // sum(code.holdings.values()), 64), _WIDEST_BLOCK)
    for data, is_last in blocks(payload, width * code.size):
        digest.update(data)
        length += len(data)
        stores = carry(code, packets_of(data, is_last, code.size), failed)
        for sink, decoder in fed.items():
            receiver(sink, decoder.decode(stores[sink], is_last))
    passages = timetable(code)
    delays = {sink: float(max(end for _, end in passages[sink])) for sink in problem.sinks}
    packet = packet_bytes(code, max(delays.values()), length)
    receptions = tuple(
        Reception(
            sink,
            decoder.rank,
            code.size,
            decoder.digest.hexdigest() if sink in fed else None,
            efficiency(code, delays[sink], length, packet) if sink in fed else 0.0,
        )
        for sink, decoder in decoders.items()
    )
    return Transmission(failed, length, code.size, packet, digest.hexdigest(), receptions, code)


def blocks(payload: BinaryIO, length: int) -> Iterator[tuple[bytes, bool]]:
    """The payload in pieces, and whether each is the last, which alone is short or empty."""
    while len(data := payload.read(length)) == length:
        yield data, False
    yield data, True


def packets_of(data: bytes, is_last: bool, size: int) -> Bytes:
    """Deal the bytes out in turn, one row a packet."""
    if is_last:
        data += _END_MARK + bytes(-(len(data) + 1) % size)
    return np.frombuffer(data, dtype=np.uint8).reshape(-1, size).T


def bytes_of(packets: Bytes, is_last: bool) -> bytes:
    data = packets.T.tobytes()
    return data.rstrip(b"\0").removesuffix(_END_MARK) if is_last else data


def packets_by_arc(transmission: Transmission) -> dict[int, list[list[int]]]:
    """Each packet as its coefficients on the source's packets."""
    headers = carry_headers(transmission.code, transmission.failed)
    packets: dict[int, list[list[int]]] = {}
    for batch in sorted(transmission.code.batches, key=lambda batch: batch.arc):
        packets.setdefault(batch.arc, []).extend(headers[batch.head][batch.arrivals].tolist())
    return packets
