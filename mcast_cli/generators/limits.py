"""The limits on what is generated. Each is tested on a count, or on its mean, before any work."""

from mcast_cli.model.errors import InputError

MOST_ARCS = 1_000_000  # a link is two, and each receiver of a broadcast is one
MOST_WAXMAN_NODES = 5_000  # every pair of them takes a draw
MOST_RADIO_NODES = 100_000


def require_size(arcs: float, way_out: str, noun: str = "arcs") -> None:
    if arcs > MOST_ARCS:
        raise InputError(
            f"that makes more than {MOST_ARCS:,} {noun}, which is the limit. {way_out}."
        )


def require_nodes(nodes: int, most: int) -> None:
    if nodes > most:
        raise InputError(f"that is more than {most:,} nodes, which is the limit. Ask for fewer.")
