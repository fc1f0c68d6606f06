"""The radio networks of `mcast generate`, as the text of network files.

With no sinks they name no source either, so that a sweep draws both.
"""

from functools import partial

from mcast_cli.generators import radio
from mcast_cli.generators.assembly import network_file
from mcast_cli.generators.choices import Choices

_SHAPES = {"fading": radio.fading, "power": radio.power_levels}


def _text(kind: str, nodes: int, sinks: int = 0, seed: int = 0, side: float | None = None) -> str:
    # Without a title, tables show the file's name.
    shape = _SHAPES[kind](nodes, side, seed)._replace(title=None)
    return network_file(shape, Choices(seed, sinks)).decode()


KINDS = {kind: partial(_text, kind) for kind in _SHAPES}
fading, power = KINDS.values()


def is_connected(kind: str, nodes: int, seed: int) -> bool:
    return len(_SHAPES[kind](nodes, None, seed).members) == nodes
