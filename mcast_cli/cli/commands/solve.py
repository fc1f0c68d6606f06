"""`mcast solve`"""

import sys
from typing import TYPE_CHECKING

import click

from mcast_cli.cli import console
from mcast_cli.cli.options.common import ANY_PATH
from mcast_cli.cli.options.network import network_options
from mcast_cli.cli.options.settings import solve_options
from mcast_cli.cli.options.verbose import verbose_option
from mcast_cli.cli.options.workers import worker_options
from mcast_cli.formats.options import ReadOptions
from mcast_cli.methods.registry import ENGINES
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import Settings
from mcast_cli.model.text import counted, listed
from mcast_cli.workflows.exit_codes import Exit, exit_for, gravest

if TYPE_CHECKING:
    from mcast_cli.cli.solve_output import Output
    from mcast_cli.workflows.workers import Workers


@click.command("solve")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv", "markdown", "latex"]),
    help="A table, one JSON line for each file, CSV rows, or the table in Markdown or LaTeX.  "
    "[default: table]",
)
@click.option("--arcs", is_flag=True, help="Show each plan's arcs and broadcasts, with rates.")
@click.option("--paths", is_flag=True, help="Show each sink's paths, backups included.")
@click.option("--routers", is_flag=True, help="Show each node's arcs in and out, to configure it.")
@click.option(
    "--flows", is_flag=True, help="Show each sink's flow, its multipliers, and the trees."
)
@click.option("--prices", is_flag=True, help="Show what one more unit of each capacity is worth.")
@click.option("--certificate", is_flag=True, help='Print JSON with the proofs, for "mcast verify".')
@click.option("--timing", is_flag=True, help="Add the seconds that each method took.")
@click.option("--strict", is_flag=True, help="Exit with 4 unless every result is proven.")
@click.option(
    "--trace", type=ANY_PATH, metavar="FILE.csv", help="Subgradient: write every iteration."
)
@click.option(
    "--plot", type=ANY_PATH, metavar="FILE", help="Subgradient: draw them (.svg, .png or .pdf)."
)
@click.option(
    "--compare",
    multiple=True,
    metavar="RULE[:X,P]",
    help="Subgradient: add a rule to --trace and --plot, as paper or paper:0.5,1. Repeatable.",
)
@verbose_option
@worker_options
@solve_options
@network_options
def command(
    files: tuple[str, ...],
    form: str | None,
    strict: bool,
    trace: str | None,
    plot: str | None,
    compare: tuple[str, ...],
    workers: "Workers",
    settings: Settings,
    read_options: ReadOptions,
    **extras: bool,
) -> None:
    """Print what the stream costs by each method, for each file in turn.

    \b
    Examples:
      mcast example figure-1 | mcast solve -
      mcast solve networks/*.yaml --format json --jobs 2
    """
    from mcast_cli.cli.solve_output import Output
    from mcast_cli.cli.tracing import Tracing
    from mcast_cli.cli.watching import watching
    from mcast_cli.workflows.batch import NetworkFile, SolveJob, foreseen_columns, solve_file
    from mcast_cli.workflows.jobs import Fault

    output = Output(form or ("json" if extras["certificate"] else "table"), len(files), **extras)
    _require_priceable(output, settings)
    tracing = Tracing.of(trace, plot, compare, files, read_options.side_files, settings)
    if output.form == "csv" and len(files) > 1:
        output.extras = [foreseen_columns(file, read_options) for file in files]
    networks = (NetworkFile.read(file, read_options, len(files) > 1) for file in files)
    jobs = (SolveJob(network, settings, output.prices) for network in networks)
    codes, last = set(), None
    with watching(len(files), "file") as watcher:
        for job, solved in watcher.results(solve_file, jobs, workers):
            if isinstance(solved, Fault):
                message = solved.about(job.network.file)
                console.error(message)
                watcher.write(output.for_error(job.network.file, message))
                codes.add(solved.code)
            else:
                watcher.write(output.for_result(*solved))
                codes.add(exit_for(solved.result, strict))
                last = solved.result
    if tracing and last is not None and not tracing.save(last, watcher.interrupted):
        watcher.cancel.set()
    if watcher.interrupted and (len(files) > 1 or not watcher.done):
        console.notice(f"Interrupted after {watcher.done} of {counted(len(files), 'file')}.")
    sys.exit(Exit.INTERRUPTED if watcher.interrupted else gravest(codes))


def _require_priceable(output: "Output", settings: Settings) -> None:
    from mcast_cli.analysis.prices import priced_methods

    if not output.prices:
        return
    if not ENGINES[settings.engine].is_exact or settings.gap:
        raise InputError("--prices compares proven optima. Use an exact engine, without --gap.")
    priced = priced_methods()
    if settings.methods and set(settings.methods).isdisjoint(priced):
        raise InputError(
            "--prices needs a method that can split the stream. "
            f"Add {listed(priced, conjunction='or')} to --method."
        )
