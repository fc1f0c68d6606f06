"""`mcast sweep`"""

import math
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from mcast_cli.cli.options.common import ANY_PATH
from mcast_cli.cli.options.network import network_options
from mcast_cli.cli.options.settings import solve_options
from mcast_cli.cli.options.verbose import verbose_option
from mcast_cli.cli.options.workers import worker_options
from mcast_cli.cli.output_paths import require_data_path, require_picture_path
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.quantities import amount, loss_share
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import PROTECTIONS, Protection, Settings

if TYPE_CHECKING:
    from mcast_cli.analysis.trials import Design
    from mcast_cli.workflows.workers import Workers

_DEFAULT_TRIALS = 10


def _items(context: object, option: object, texts: tuple[str, ...]) -> list[str]:
    items = [item.strip() for text in texts for item in text.split(",")]
    if not all(items):
        raise click.BadParameter("write values with commas between them, such as 2,4,8.")
    return items


@click.command("sweep")
@click.option(
    "--rates",
    multiple=True,
    callback=_items,
    metavar="R,R",
    help="Try each of these rates; for a line-up, factors on all its rates.",
)
@click.option(
    "--losses",
    multiple=True,
    callback=_items,
    metavar="L,L",
    help="Try each of these losses, such as 0,10%,0.3, on every arc and at every receiver.",
)
@click.option(
    "--group-sizes",
    multiple=True,
    callback=_items,
    metavar="K,K",
    help="Try random groups with each of these numbers of sinks.",
)
@click.option(
    "--trials",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Random groups of each size.  [default: {_DEFAULT_TRIALS}]",
)
@click.option(
    "--failures",
    type=click.Choice(PROTECTIONS, case_sensitive=False),
    help="Plan anew after the failure of each link, node or shared-risk group.",
)
@click.option(
    "-o",
    "--output",
    type=ANY_PATH,
    metavar="FILE.csv",
    help='Write one row for each trial and method; "-" prints them.',
)
@click.option("--resume", is_flag=True, help="Go on with the rows that -o already holds.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "markdown", "latex"]),
    default="table",
    help="The summary as a table, in Markdown or in LaTeX.  [default: table]",
)
@click.option("--plot", type=ANY_PATH, metavar="FILE", help="Draw the summary (.svg, .png, .pdf).")
@click.option("--timing", is_flag=True, help="Add the seconds that each method took to the rows.")
@click.option("--strict", is_flag=True, help="Exit with 4 unless every result is proven.")
@verbose_option
@worker_options
@solve_options
@network_options
def command(
    files: tuple[str, ...],
    rates: list[str],
    losses: list[str],
    group_sizes: list[str],
    trials: int | None,
    failures: Protection | None,
    output: str | None,
    form: str,
    plot: str | None,
    workers: "Workers",
    settings: Settings,
    read_options: ReadOptions,
    **switches: bool,
) -> None:
    """Solve many variants of each network: other rates or losses, random groups, single failures.

    \b
    Examples:
      mcast example butterfly | mcast sweep - --rates 1,1.5,2
      mcast sweep net.graphml --group-sizes 2,4,8 --trials 100 -o rows.csv --jobs 2
    """
    from mcast_cli.cli.sweeping import Sweep

    design = _design(rates, losses, group_sizes, trials, failures, read_options)
    if switches["resume"] and output in (None, "-"):
        raise InputError("--resume needs the rows so far. Add -o FILE.csv.")
    inputs = (*files, *read_options.side_files)
    require_data_path(None if output == "-" else output, ".csv", (*inputs, plot))
    if plot is not None:
        require_picture_path(plot, filter(None, (*inputs, output)))
    # The reader sees a rate too, one without a unit if there is any, since it checks the units.
    rate = min(rates, key=lambda r: amount(r, "rate", "the rate").unit, default=read_options.rate)
    have_units = any(amount(text, "rate", "the rate").unit for text in rates)
    sweep = Sweep(design, settings, workers, output, plot, form, have_units, **switches)
    drawn_once = None if design.group_sizes else read_options.random_sinks
    sys.exit(sweep.run(files, replace(read_options, random_sinks=drawn_once, rate=rate)))


def _design(
    rates: list[str],
    losses: list[str],
    sizes: list[str],
    trials: int | None,
    failures: Protection | None,
    options: ReadOptions,
) -> "Design":
    from mcast_cli.analysis.trials import Design

    if rates and options.rate is not None:
        raise InputError("give either --rate or --rates, not both.")
    if losses and options.loss is not None:
        raise InputError("give either --loss or --losses, not both.")
    if sizes and (options.sinks is not None or options.random_sinks is not None):
        raise InputError("--group-sizes draws the sinks. Leave out --sinks and --random-sinks.")
    if options.random_sinks is not None and trials is not None:
        sizes = [str(options.random_sinks)]
    if sizes and (options.add_sink or options.drop_sink):
        raise InputError("this sweep draws its own sinks. Leave out --add-sink and --drop-sink.")
    if trials is not None and not sizes:
        raise InputError("--trials counts random groups. Add --group-sizes, such as 2,4,8.")
    if not (rates or losses or sizes or failures):
        raise InputError("nothing varies. Add --group-sizes, --rates, --losses or --failures.")
    return Design(
        rates=tuple(dict.fromkeys(map(_rate, rates))),
        group_sizes=tuple(dict.fromkeys(map(_size, sizes))),
        trials=trials or (_DEFAULT_TRIALS if sizes else 1),
        seed=(options.seed or 0) if sizes else 0,
        failures=failures,
        losses=tuple(dict.fromkeys(map(_loss, losses))),
    )


def _rate(text: str) -> float:
    rate = amount(text, "rate", "in --rates, the rate").value
    if rate == math.inf:
        raise InputError("--rates must be finite.")
    return rate


def _loss(text: str) -> float:
    if (loss := loss_share(text, "in --losses, the loss")) == 1:
        raise InputError("--losses must be below 1, at which nothing arrives. For 1%, write 1%.")
    return loss


def _size(text: str) -> int:
    if not text.isdecimal() or len(text) > 18 or int(text) < 1:
        raise InputError(f'--group-sizes takes whole numbers from 1, such as 2,4,8, not "{text}".')
    return int(text)
