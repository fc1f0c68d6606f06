"""`mcast export`"""

import sys
from pathlib import Path

import click

from mcast_cli.cli.console import notice
from mcast_cli.cli.options.network import network_options
from mcast_cli.formats.options import ReadOptions
from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import METHODS, Method, definition
from mcast_cli.model.text import counted

_FORMATS = ("mps", "lp")


@click.command("export")
@click.argument("file", type=click.Path(allow_dash=True))
@click.argument("out", type=click.Path(allow_dash=True, readable=False))
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    metavar="METHOD",
    help="Whose model to write: unicast, red-blue, steiner or coded.  [required]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="What to write.  [default: by the suffix of OUT; lp for -]",
)
@network_options
def command(
    file: str, out: str, method: Method | None, form: str | None, read_options: ReadOptions
) -> None:
    """Write a method's model as MPS or LP, for other solvers.

    \b
    Example:
      mcast example figure-1 | mcast export - figure-1.lp --method coded
    """
    from mcast_cli import api
    from mcast_cli.cli.output_paths import require_data_path
    from mcast_cli.cli.solving import load_with_notices
    from mcast_cli.formats.atomic import write_atomically
    from mcast_cli.formats.writers import programmes
    from mcast_cli.report.summary import headline

    if method is None:
        raise InputError("say whose model to write: --method unicast, red-blue, steiner or coded.")
    form = form or _format_of(out)
    if out != "-":
        require_data_path(out, f".{form}", (file, *read_options.side_files))
    problem = load_with_notices(file, read_options)
    model = api.one_piece_model(problem, method)
    title = f"{definition(method, problem.protect).title} by mcast. {headline(problem)}."
    chunks = programmes.write(model, form, title)
    if out == "-":
        sys.stdout.buffer.writelines(chunks)
    else:
        write_atomically(out, chunks)
        binaries = f" ({model.binary_count} binary)" * bool(model.binary_count)
        size = f"{counted(model.variable_count, 'variable')}{binaries}"
        notice(f"Wrote {size} and {counted(model.row_count, 'row')} to {out}.")
    for text in filter(None, (*model.notes, programmes.scale_warning(model))):
        notice(text)


def _format_of(out: str) -> str:
    form = "lp" if out == "-" else Path(out).suffix.lower().removeprefix(".")
    if form not in _FORMATS:
        raise InputError("end the name in .mps or .lp, or choose with --format.", out)
    return form
