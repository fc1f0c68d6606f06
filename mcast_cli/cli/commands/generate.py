"""`mcast generate`"""

import functools
import math
import shlex
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from mcast_cli.cli.options.common import Callback
from mcast_cli.cli.repeated_flags import NotingGroup
from mcast_cli.formats.words import quoted
from mcast_cli.generators.choices import DISTANCE, USUAL_SINKS, parse_choices

if TYPE_CHECKING:
    from mcast_cli.generators.shape import Shape


class _Between(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):  # which FloatRange lets through
            self.fail(f"{quoted(value)} is not a number.", param, ctx)
        return number


class _Whole(click.IntRange):
    name = "whole number"


class _Kinds(NotingGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("generate", cls=_Kinds, subcommand_metavar="KIND [ARGS]...")
def command() -> None:
    """Print a network of a well-known shape, ready to solve.

    Each kind has its own --help. The same command gives the same file everywhere, and the file's
    first line says how to make it again. A network may have up to 1,000,000 arcs.

    \b
    Example:
      mcast generate combination 4 2 | mcast solve -
    """


def _prints_file(make_shape: Callable[..., "Shape"]) -> Callback:
    """A kind gets the seed and its own parameters. The rest say how to fill its shape in."""

    @functools.wraps(make_shape)
    def print_file(seed: int, **values: Any) -> None:
        from mcast_cli.generators.assembly import network_file

        shared = ("sinks", "rate", "cost", "capacity")
        choices = parse_choices(seed, **{key: values.pop(key) for key in shared if key in values})
        data = network_file(make_shape(seed, **values), choices)
        sys.stdout.buffer.write(f"# {_command_line()}\n".encode() + data)

    return print_file


def _command_line() -> str:
    """What was asked for, with the defaults spelt out, on one line and in one order."""
    context = click.get_current_context()
    words = ["mcast", "generate", str(context.command.name)]
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if value is not None and value is not False:
            words += parameter.opts * isinstance(parameter, click.Option)
            words += [" ".join(str(value).split())] * (value is not True)
    return shlex.join(words)


def _sinks(default: str | None = None) -> Callable[[Callback], Callback]:
    return click.option(
        "--sinks",
        metavar="COUNT|all|none",
        default=default,
        help="How many sinks to draw. With none there is no source either.  "
        f"[default: {default or USUAL_SINKS}]",
    )


def _cost(default: str) -> Callable[[Callback], Callback]:
    return click.option(
        "--cost",
        metavar=f"X|A..B|A,B|{DISTANCE}",
        default=default,
        show_default=True,
        help="One cost for all; a range of whole numbers, or a list, to draw from; or the length.",
    )


def _capacity(default: str = "none") -> Callable[[Callback], Callback]:
    return click.option(
        "--capacity",
        metavar="X|A..B|A,B|none",
        default=default,
        show_default=True,
        help="One capacity for all; or a range, or a list such as 10G,40G, to draw from.",
    )


_RATE = click.option(
    "--rate",
    metavar="R|max",
    default="1",
    show_default=True,
    help="The stream's rate, such as 2 or 40M; or the greatest that fits.",
)
_SEED = click.option(
    "--seed",
    type=_Whole(min=0),
    metavar="N",
    default=0,
    show_default=True,
    help="The seed of random draws.",
)
_NODES = click.argument("nodes", type=_Whole(min=2))
_SIDE = click.option(
    "--side",
    type=_Between(0.1, 100_000),
    metavar="LENGTH",
    help="The side of the square; less is denser.  [default: it grows with NODES]",
)


@command.command("combination")
@click.argument("relays", metavar="N", type=_Whole(min=1))
@click.argument("chosen", metavar="K", type=_Whole(min=1))
@click.option("--undirected", is_flag=True, help="Two-way links in place of one-way arcs.")
@_sinks("all")
@_RATE
@_cost("1")
@_capacity("1")
@_SEED
@_prints_file
def combination(seed: int, relays: int, chosen: int, undirected: bool) -> "Shape":
    """A source, N relays, and a sink for each K of them.

    With capacities of 1, coding delivers the rate K over the arcs, and routing N/(N-K+1).

    \b
    Example:
      mcast generate combination 4 2 --rate max | mcast solve - --method packing,coded
    """
    from mcast_cli.generators import regular

    return regular.combination(relays, chosen, is_directed=not undirected)


@command.command("grid")
@click.argument("rows", type=_Whole(min=1))
@click.argument("columns", type=_Whole(min=1), required=False)
@click.option("--torus", is_flag=True, help="Link the two ends of each row and column.")
@_sinks()
@_RATE
@_cost("1")
@_capacity()
@_SEED
@_prints_file
def grid(seed: int, rows: int, columns: int | None, torus: bool) -> "Shape":
    """A grid or a torus; without COLUMNS, a square one.

    \b
    Example:
      mcast generate grid 6 8 --sinks 5 --cost 1..10 | mcast report - -o grid.svg
    """
    from mcast_cli.generators import regular

    return regular.grid(rows, columns or rows, torus)


@command.command("fat-tree")
@click.argument("ports", metavar="K", type=_Whole(min=2))
@_sinks()
@_RATE
@_cost("1")
@_capacity()
@_SEED
@_prints_file
def fat_tree(seed: int, ports: int) -> "Shape":
    """A data centre's three tiers of switches with K ports.

    K is even. The source and the sinks are drawn from the K^3/4 hosts.

    \b
    Example:
      mcast generate fat-tree 4 --sinks 6 --rate 4G --capacity 10G | mcast solve -
    """
    from mcast_cli.generators import regular

    return regular.fat_tree(ports)


@command.command("waxman")
@_NODES
@click.option(
    "--alpha",
    type=_Between(0.001, 1000),
    metavar="A",
    default=0.15,
    show_default=True,
    help="More makes long links likelier.",
)
@click.option(
    "--beta",
    type=_Between(0, 1),
    metavar="B",
    help="More makes all links likelier.  [default: for about 4 links at a node]",
)
@_sinks()
@_RATE
@_cost(DISTANCE)
@_capacity()
@_SEED
@_prints_file
def waxman(seed: int, nodes: int, alpha: float, beta: float | None) -> "Shape":
    """Random nodes in a square, with mostly short links.

    Two nodes at distance d are linked with the chance B*exp(-d/(A*L)), where L is the greatest
    distance. The shortest links that make the network connected are added. NODES is at most 5,000.

    \b
    Example:
      mcast generate waxman 50 --sinks 8 --seed 1 | mcast solve -
    """
    from mcast_cli.generators.waxman import waxman

    return waxman(nodes, alpha, beta, seed)


@command.command("fading")
@_NODES
@_SIDE
@_sinks()
@_RATE
@_capacity()
@_SEED
@_prints_file
def fading(seed: int, nodes: int, side: float | None) -> "Shape":
    """Random radios whose broadcasts fade with distance.

    Each node has one broadcast of cost 1. A node at distance d, up to 3, loses the share
    1-exp(-d^2/4) of it. By default 20 nodes take a square of side 10. NODES is at most 100,000.

    \b
    Example:
      mcast generate fading 30 --sinks 4 --seed 1 | mcast solve -
    """
    from mcast_cli.generators import radio

    return radio.fading(nodes, side, seed)


@command.command("power-levels")
@_NODES
@_SIDE
@_sinks()
@_RATE
@_capacity()
@_SEED
@_prints_file
def power_levels(seed: int, nodes: int, side: float | None) -> "Shape":
    """Random radios that pay more to reach further.

    A broadcast of cost d^2 reaches all nodes within the distance d, up to 3, without loss. By
    default 30 nodes take a square of side 10. NODES is at most 100,000.

    \b
    Example:
      mcast generate power-levels 30 --sinks 4 --seed 1 | mcast solve -
    """
    from mcast_cli.generators import radio

    return radio.power_levels(nodes, side, seed)
