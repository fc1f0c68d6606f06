"""The options of every command that reads a network."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from mcast_cli.cli.console import notice
from mcast_cli.cli.options.common import Callback, with_parameters
from mcast_cli.formats.options import INPUT_FORMATS, NAMINGS, ReadOptions
from mcast_cli.model.settings import PROTECTIONS


def _single(*names: str, **settings: Any) -> Callable[[Callback], Callback]:
    """An option with one value. Given several, it takes the last and says so."""
    return click.option(*names, multiple=True, callback=_last, **settings)


def _last(context: click.Context, option: click.Parameter, values: tuple[Any, ...]) -> Any:
    if len(set(values)) > 1 and not context.resilient_parsing:
        flags = (*option.opts, *option.secondary_opts)
        last = flags[not values[-1]] if option.secondary_opts else f"{flags[0]} {values[-1]}"
        notice(f"{'/'.join(flags)} is given {len(values)} times, so the last counts: {last}")
    return values[-1] if values else None


_OPTIONS = (
    _single("--source", metavar="NAME", help="The node that sends, by id or label."),
    click.option("--sink", metavar="NAME", multiple=True, help="A node that receives; repeatable."),
    click.option("--sinks", metavar="A,B", multiple=True, help="The nodes that receive."),
    _single("--random-sinks", metavar="K", help="Draw K sinks, and a source if none is given."),
    _single("--seed", metavar="N", help="The seed of random draws.  [default: 0]"),
    _single("--rate", metavar="R", help="The stream's rate, such as 2, 1e9 or 40M."),
    _single(
        "--cost",
        metavar="ATTRIBUTE|hops|km",
        help="An edge attribute, 1 for every arc, or great-circle distance.",
    ),
    click.option(
        "--place-nodes",
        is_flag=True,
        help="For --cost km, put nodes without coordinates among their neighbours.",
    ),
    _single(
        "--capacity",
        metavar="ATTRIBUTE|NUMBER|none",
        help="An edge attribute, one capacity for every arc, or no limits.",
    ),
    _single("--default-cost", metavar="X", help="The cost of edges that have none."),
    _single("--default-capacity", metavar="X", help="The capacity of edges that have none."),
    _single("--cost-function", metavar="F", help="linear, delay, power:P or fortz-thorup."),
    _single("--utility", metavar="U", help="Make the rate elastic: log:W, power:W,P or none."),
    _single(
        "--protect",
        type=click.Choice([*PROTECTIONS, "none"], case_sensitive=False),
        help="Survive the failure of any one link, node or shared-risk group.",
    ),
    _single(
        "--input-format",
        type=click.Choice(INPUT_FORMATS, case_sensitive=False),
        metavar="FORMAT",
        help=f"Skip detection: {', '.join(INPUT_FORMATS)}.",
    ),
    _single(
        "--directed/--undirected",
        default=(),
        help="Take every edge as a one-way arc, or as a two-way link.",
    ),
    _single("--ends", metavar="A,B", help="The two columns of a table that hold an edge's ends."),
    _single("--table", metavar="NAME|N", help="The sheet or table that holds the links."),
    _single(
        "--names",
        type=click.Choice(NAMINGS, case_sensitive=False),
        help="Find nodes by id or by label first; label also prints them so.  [default: id]",
    ),
)


def network_options(command: Callback) -> Callback:
    """Add the options, and hand them to the command as one argument, `read_options`."""

    @functools.wraps(command)
    def with_read_options(*args: Any, **values: Any) -> Any:
        values["sinks"] = (*values.pop("sink"), *values["sinks"]) or None
        chosen = {field.name: values.pop(field.name) for field in fields(ReadOptions)}
        return command(*args, read_options=ReadOptions(**chosen), **values)

    return with_parameters(with_read_options, _OPTIONS)
