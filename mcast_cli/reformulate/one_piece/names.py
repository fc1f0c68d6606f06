"""Users' names as parts of names that every reader of MPS and LP files takes.

A part has ASCII letters, digits and dots, and never the underscore that joins parts. It is short
enough that a whole name stays within 100 characters, the least that a common solver allows.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mcast_cli.model.network import Network

_LONGEST = 18


def parts_for(names: Sequence[str]) -> list[str]:
    """Distinct parts for distinct names. One that could mean several gets its place: `a.b~3`."""
    plain = [_plain(name) for name in names]
    uses, parts = Counter(plain), []
    for place, (name, part) in enumerate(zip(names, plain, strict=True), 1):
        is_clear = part and (part == name or uses[part] == 1)
        parts.append(part if is_clear else f"{part[: _LONGEST - len(str(place)) - 1]}~{place}")
    return parts


def changes(names: Iterable[str], parts: Iterable[str]) -> dict[str, str]:
    """The names, by their parts, where the two differ."""
    return {part: name for name, part in zip(names, parts, strict=True) if part != name}


def arc_labels(network: Network, nodes: Sequence[str]) -> list[str]:
    """`a_b` for an arc, `a_b#2` for its parallel; `a_@0` for broadcast 0, `a_b@0` where b hears."""
    labels, seen = [], Counter[str]()
    ends = np.column_stack([network.tail[network.sending], network.tail, network.head])
    for sender, tail, head in ends.tolist():
        if head in network.hubs:
            label = f"{nodes[sender]}_@{head - network.hubs.start}"
        elif tail in network.hubs:
            label = f"{nodes[sender]}_{nodes[head]}@{tail - network.hubs.start}"
        else:
            label = f"{nodes[tail]}_{nodes[head]}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
    return labels


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.replace("ß", "ss"))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return ".".join(re.findall("[A-Za-z0-9]+", unaccented))[:_LONGEST].rstrip(".")
