"""`mcast diff`"""

import sys

import click

from mcast_cli.cli import console
from mcast_cli.cli.options.common import ANY_PATH
from mcast_cli.cli.options.settings import parse_methods
from mcast_cli.methods.registry import settings_from
from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import METHODS
from mcast_cli.workflows.exit_codes import Exit


@click.command("diff")
@click.argument("old", type=ANY_PATH)
@click.argument("new", type=ANY_PATH)
@click.option(
    "--method",
    "methods",
    multiple=True,
    callback=parse_methods,
    metavar="M,M",
    help="Compare only these methods.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json"]),
    default="table",
    help="Tables, or one JSON line for each pair of results.  [default: table]",
)
def command(old: str, new: str, methods: tuple[str, ...] | None, form: str) -> None:
    """Compare two saved results: costs, arcs, and each sink's paths.

    Exits with 0 if the plans are the same, and with 1 if not.

    \b
    Example:
      mcast solve net.yaml --format json > a.json
      mcast solve net.yaml --format json --down A,B | mcast diff a.json -
    """
    from mcast_cli.records.json_changes import change_record
    from mcast_cli.records.json_result import json_line
    from mcast_cli.records.result_changes import result_changes
    from mcast_cli.report.changes import change_paragraphs

    if old == new == "-":
        raise InputError("standard input cannot be both results. Put one in a file.")
    changes = result_changes(old, new, settings_from({"methods": methods}).methods or METHODS)
    if form == "json":
        text = "".join(f"{json_line(change_record(change))}\n" for change in changes)
    else:
        parts = (part for own in changes for part in change_paragraphs(own, len(changes) > 1))
        text = console.formatted(parts)
    with console.reader_may_leave():
        sys.stdout.write(text)
    sys.exit(Exit.DONE if all(change.is_same for change in changes) else Exit.MISMATCH)
