"""The options of every command that reads a network."""

import functools
from dataclasses import fields
from typing import Any

import click

from mcast_cli.cli.options.common import Callback, with_parameters
from mcast_cli.formats.options import INPUT_FORMATS, NAMINGS, ReadOptions
from mcast_cli.model.settings import PROTECTIONS

_OPTIONS = (
    click.option("--source", metavar="NAME", help="The node that sends, by id or label."),
    click.option("--sink", metavar="NAME", multiple=True, help="A node that receives; repeatable."),
    click.option("--sinks", metavar="A,B", multiple=True, help="The nodes that receive."),
    click.option(
        "--random-sinks", metavar="K", help="Draw K sinks, and a source if none is given."
    ),
    click.option("--seed", metavar="N", help="The seed of random draws.  [default: 0]"),
    click.option("--rate", metavar="R", help="The stream's rate, such as 2, 1e9 or 40M."),
    click.option(
        "--cost",
        metavar="ATTRIBUTE|hops|km",
        help="An edge attribute, 1 for every arc, or great-circle distance.",
    ),
    click.option(
        "--place-nodes",
        is_flag=True,
        help="For --cost km, put nodes without coordinates among their neighbours.",
    ),
    click.option(
        "--capacity",
        metavar="ATTRIBUTE|NUMBER|none",
        help="An edge attribute, one capacity for every arc, or no limits.",
    ),
    click.option("--default-cost", metavar="X", help="The cost of edges that have none."),
    click.option("--default-capacity", metavar="X", help="The capacity of edges that have none."),
    click.option("--cost-function", metavar="F", help="linear, delay, power:P or fortz-thorup."),
    click.option("--utility", metavar="U", help="Make the rate elastic: log:W, power:W,P or none."),
    click.option(
        "--protect",
        type=click.Choice([*PROTECTIONS, "none"], case_sensitive=False),
        help="Survive the failure of any one link, node or shared-risk group.",
    ),
    click.option(
        "--input-format",
        type=click.Choice(INPUT_FORMATS, case_sensitive=False),
        metavar="FORMAT",
        help=f"Skip detection: {', '.join(INPUT_FORMATS)}.",
    ),
    click.option(
        "--directed/--undirected",
        default=None,
        help="Take every edge as a one-way arc, or as a two-way link.",
    ),
    click.option(
        "--ends", metavar="A,B", help="The two columns of a table that hold an edge's ends."
    ),
    click.option("--table", metavar="NAME|N", help="The sheet or table that holds the links."),
    click.option(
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
