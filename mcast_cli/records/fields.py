"""Figures and arcs as every record spells them."""

import json
import math
from collections.abc import Sequence
from typing import Any

from mcast_cli.analysis.hops import broadcast_of, receivers_of, sender_of
from mcast_cli.model.network import Network
from mcast_cli.model.text import printable

Cell = str | float | None


def tidy(value: float | None) -> float | None:
    """A figure without rounding noise: 13, not 13.000000000000002. What is not finite is None."""
    if value is None or not math.isfinite(value):
        return None
    rounded = float(value) if value % 1 == 0 else float(f"{value:.12g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 2**53 else rounded


def list_cell(items: Sequence[Cell]) -> str:
    """A list in one cell of a CSV: as JSON, since a name may hold any separator."""
    readable = json.dumps(items, ensure_ascii=False)
    return readable if printable(readable) == readable else json.dumps(items)


def link_name(network: Network, arc: int) -> str | None:
    """What the file calls the arc's link."""
    return network.link_names.get(network.link.item(network.sending.item(arc)))


def arc_fields(network: Network, arc: int) -> dict[str, Any]:
    """A broadcast's id is under "broadcast", and "to" is a list unless it is at one receiver."""
    broadcast, to, name = (
        broadcast_of(network, arc),
        receivers_of(network, arc),
        link_name(network, arc),
    )
    fields: dict[str, Any] = {"id": arc} if broadcast is None else {"broadcast": broadcast}
    fields["from"] = sender_of(network, arc)
    fields["to"] = to if network.head.item(arc) in network.hubs else to[0]
    return fields | ({} if name is None else {"name": name})


def hop_ids(network: Network, hops: Sequence[int]) -> tuple[list[int | None], list[int | None]]:
    """The ids of the arcs and those of the broadcasts. Each hop has one, and None in the other."""
    broadcasts = [broadcast_of(network, hop) for hop in hops]
    pairs = zip(hops, broadcasts, strict=True)
    return [hop if broadcast is None else None for hop, broadcast in pairs], broadcasts


def loaded_arc_fields(network: Network, arc: int, rate: float | None) -> dict[str, Any]:
    """Where the capacity is unlimited, it and the utilisation are None."""
    capacity = tidy(network.installed.item(arc))
    share = tidy(rate / capacity) if rate and capacity else None
    fields = arc_fields(network, arc) | {"rate": rate, "capacity": capacity, "utilisation": share}
    has_loss = network.loss is not None and network.is_plain[arc]
    return fields | ({"loss": tidy(1 - network.arriving.item(arc))} if has_loss else {})
