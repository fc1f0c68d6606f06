"""Which columns' names speak of an edge's two ends: `source`, `Device A`, `remote_port`."""

import functools
import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from mcast_cli.formats.words import folded


class Kind(IntEnum):
    """What a column holds. The earlier, the likelier it is that these are the nodes."""

    END = 0  # a plain `source`
    DEVICE = 1  # `router_a`, `source_id`
    SIDE = 2  # `A end`, `side_a_name`
    SITE = 3
    OTHER = 4
    PORT = 5
    UNNAMED = 6  # only the first two columns of a header in unknown words


class Ends(NamedTuple):
    kind: Kind
    tail: int
    head: int
    is_cable: bool = False  # the names, such as A and B, give no direction


# Words for the tail, and the words for the head that go with them.
_FROM_TO = {
    "source": "target destination dest dst sink cible",
    "from": "to",
    "tail": "head",
    "src": "dst dest tgt trg target",
    "origin": "destination dest",
    "start": "end",
    "init": "term",
    "von": "nach",
    "quelle": "ziel",
    "origine": "destination destinazione",
    "origen": "destino",
    "origem": "destino",
}
_FAR = "remote neighbor neighbour peer"
_SIDES = {"u": "v", "i": "j", "a": "b z", "1": "2", "local": _FAR, "near": "far", "left": "right"}
_SIDES[""] = _FAR  # `Device` and `Neighbor`
_KINDS = {
    Kind.PORT: "port interface intf iface if slot termination type",
    Kind.SITE: "site city town location pop station building room rack",
    Kind.DEVICE: "device node vertex router switch host hostname system sysname equipment",
    Kind.SIDE: "name id side end endpoint object",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_PLAIN = {*_FROM_TO, *" ".join(_FROM_TO.values()).split()}
_MARKERS = _PLAIN | {*" ".join([*_SIDES, *_SIDES.values()]).split()}
_KNOWN = re.compile("|".join(sorted(_MARKERS | _KIND_OF.keys(), key=len, reverse=True)))


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Known words are told apart however they are joined: `FromNodeId`, `DEVICEA`."""
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", folded(name)):
        parts = _KNOWN.findall(word)
        words += parts if "".join(parts) == word else [word]
    return tuple(words)


def possible_ends(names: Sequence[str]) -> list[Ends]:
    """The pairs of columns that may hold the ends, likeliest first."""
    columns = [words_of(name) for name in names]
    present = {"", *(word for words in columns for word in words)}
    found: list[Ends] = []
    for first, seconds in (_FROM_TO | _SIDES).items():
        for second in (word for word in seconds.split() if {first, word} <= present):
            tails, heads = sorted(_marked(columns, first)), sorted(_marked(columns, second))
            if not first and not any(kind == Kind.DEVICE for kind, _ in tails):
                continue
            sides = zip(tails, heads, strict=False)
            pairs = [Ends(max(a, b), i, j, first in _SIDES) for (a, i), (b, j) in sides if i != j]
            # `gw_a` and `gw_b` are ends only beside ports: they might be like `cost_a`.
            if first in _SIDES and all(pair.kind != Kind.PORT for pair in pairs):
                pairs = [pair for pair in pairs if pair.kind != Kind.OTHER]
            found += pairs
    return sorted(found, key=lambda pair: pair.kind)


def _marked(columns: list[tuple[str, ...]], marker: str) -> Iterator[tuple[Kind, int]]:
    """The columns with this word, or for "" those that name a device or a port and no side."""
    for column, words in enumerate(columns):
        kinds = {_KIND_OF.get(word, Kind.OTHER) for word in words if word != marker}
        kind = max(kinds - {Kind.SIDE}, default=Kind.SIDE)
        if not marker:
            fits = _MARKERS.isdisjoint(words) and kind in (Kind.DEVICE, Kind.PORT)
        elif kind == Kind.OTHER:
            fits = marker in (words[0], words[-1])  # `origin_airport`, but not `time_to_live`
        else:
            fits = marker in words
        if fits and kind == Kind.SIDE and marker in _PLAIN:
            yield Kind.DEVICE if kinds else Kind.END, column
        elif fits:
            yield kind, column
