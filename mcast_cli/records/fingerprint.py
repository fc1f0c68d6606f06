"""A short name for a network's content, so that a saved result can be matched to its network.

Saved results and sweeps hold fingerprints, so what goes in here can never change. A new feature
adds to it only where that feature acts.
"""

import json
from collections.abc import Sequence

import numpy as np

from mcast_cli.analysis.utilisation import utilisation_limit
from mcast_cli.model.arrays import Floats
from mcast_cli.model.broadcasts import StatedBroadcast, stated_broadcasts
from mcast_cli.model.network import Network
from mcast_cli.records.named_streams import NamedStream

# About nine digits: a great-circle distance may differ in its last bits between machines.
_MANTISSA_BITS = 30


def fingerprint(network: Network, streams: Sequence[NamedStream] = ()) -> str:
    """Covers the node names, and each arc's ends, cost, capacity, cost function, link and risks.

    Also shared capacities, a limit on utilisation and a line-up's streams, in whatever order;
    the metric; and the latencies, if one of the streams has a limit; loss; and broadcasts, with
    their receivers in whatever order.
    """
    import hashlib  # a table needs no fingerprint, and start-up time counts

    by_name = sorted(range(len(network.stations)), key=network.nodes.__getitem__)
    rank, plain = np.argsort(by_name), network.is_plain
    words = [
        [network.nodes[node] for node in by_name],
        sorted((f.identity, sorted(arcs.tolist())) for f, arcs in network.convex_arcs.items()),
        sorted(sorted(arcs.tolist()) for arcs in network.risks.values()),
    ]
    digest = hashlib.sha256(json.dumps(words).encode())
    for column in (
        rank[network.tail[plain]],
        rank[network.head[plain]],
        np.diff(network.link[plain]) == 0,
        _coarse(network.cost[plain]),
        _coarse(network.capacity[plain]),
    ):
        digest.update(column.astype("<f8").tobytes())
    additions = {
        "shared": sorted((sorted(s.arcs.tolist()), f"{s.capacity:.9g}") for s in network.shared),
        "max_utilisation": (share := utilisation_limit(network)) and f"{share:.9g}",
        "streams": sorted(_stream_words(stream) for stream in streams if stream.name is not None),
        "latency": any(stream.max_latency for stream in streams) and _listed(network.latency),
        "metric": _listed(network.metric),
        "loss": network.loss is not None and _listed(network.loss[plain]),
        "broadcasts": [_broadcast_words(network, own) for own in stated_broadcasts(network)],
    }
    if acting := {name: part for name, part in additions.items() if part}:
        digest.update(json.dumps(acting).encode())
    return digest.hexdigest()[:16]


def _broadcast_words(network: Network, broadcast: StatedBroadcast) -> tuple[object, ...]:
    sender, losses, cost, capacity = broadcast
    heard = sorted((network.nodes[receiver], f"{loss:.9g}") for receiver, loss in losses.items())
    return network.nodes[sender], heard, f"{cost + 0.0:.9g}", f"{capacity + 0.0:.9g}"


def _stream_words(stream: NamedStream) -> tuple[object, ...]:
    name, sources, sinks, rate, protect, limit, where_possible = stream
    added = ([f"{limit:.9g}"] if limit else []) + ["where possible"] * where_possible
    return name, sorted(sources), sorted(sinks), f"{rate:.12g}", protect, *added


def _listed(values: Floats | None) -> list[float]:
    return [] if values is None else list(_coarse(values).tolist())


def _coarse(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values + 0.0)
    return np.asarray(np.ldexp(np.round(mantissa * 2**_MANTISSA_BITS), exponent - _MANTISSA_BITS))
