"""`mcast send`"""

import contextlib
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import click

from mcast_cli.cli.console import error, show
from mcast_cli.cli.options.network import network_options
from mcast_cli.cli.options.verbose import verbose_option
from mcast_cli.cli.progress import status_line
from mcast_cli.cli.solving import load_with_notices, solve_watched
from mcast_cli.formats.options import ReadOptions
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import Settings
from mcast_cli.workflows.exit_codes import Exit, exit_for

if TYPE_CHECKING:
    from mcast_cli.coding.transmission import Delivery, Receiver
    from mcast_cli.model.plan import Plan
    from mcast_cli.model.problem import Problem


@click.command("send")
@click.argument("file", type=click.Path(allow_dash=True))
@click.argument("payload", type=click.File("rb"))
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write what each sink decoded into this folder.",
)
@click.option(
    "--fail", multiple=True, metavar="U,V", help="Cut this link, and replan nothing; repeatable."
)
@click.option(
    "--field",
    type=click.Choice([2, 256]),
    help="Code over GF(2), with XOR alone, or over GF(256).  "
    "[default: 256, but 2 with loss or broadcasts]",
)
@click.option("--explain", is_flag=True, help="Show what each arc carries.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table")
@click.option(
    "--time-limit",
    type=float,
    default=Settings.time_limit,
    metavar="S",
    help="Seconds to find the plan.  [default: 60]",
)
@verbose_option
@network_options
def command(
    file: str,
    payload: BinaryIO,
    folder: Path | None,
    fail: tuple[str, ...],
    field: int | None,
    explain: bool,
    form: str,
    time_limit: float,
    read_options: ReadOptions,
) -> None:
    """Send a file's bytes through the coded plan, and decode them at each sink.

    Lossy links and broadcasts drop packets at random, by --seed.

    \b
    Example:
      mcast example figure-1 | mcast send - README.md --field 2 --explain
    """
    from mcast_cli.coding.design import NoBinaryCodeError
    from mcast_cli.coding.failed_links import cut_arcs, link_ends
    from mcast_cli.coding.folder import protect_inputs, sink_files, writing
    from mcast_cli.coding.transmission import discard
    from mcast_cli.records.json_result import json_line
    from mcast_cli.report.transmission import Sent, render, to_dict

    if file == "-" and payload is sys.stdin.buffer:
        raise InputError("only one of FILE and PAYLOAD can be -. Put the other in a file.")
    settings = Settings(methods=("coded",), time_limit=time_limit)
    problem = load_with_notices(file, read_options)
    if problem.streams:
        raise InputError(
            "send does not support a line-up, as a payload is one stream. "
            "Give it a network with one source and its sinks.",
            problem.file,
        )
    if problem.limits_latency:
        raise InputError(
            "send does not support a latency limit, as its code mixes packets from paths of any "
            "length. Add --max-latency none.",
            problem.file,
        )
    if field == 256 and problem.network.is_radio:
        raise InputError(
            "--field 256 does not support loss or broadcasts, as their code is over GF(2). "
            "Use --field 2, or leave it out.",
            problem.file,
        )
    links = [link_ends(problem.network, text) for text in fail]
    files = sink_files(problem, folder, getattr(payload, "name", "")) if folder else {}
    protect_inputs(files, _identities([file, *read_options.side_files], payload))
    plan, seed = _coded_plan(problem, settings), read_options.seed or 0
    failed = cut_arcs(problem.network, plan.load, links)
    output = writing(folder, files) if folder else contextlib.nullcontext(discard)
    try:
        with status_line() as set_status, output as receiver:
            set_status("building the code")
            transmit = _scheme(problem, plan, seed, field)
            set_status("sending")
            sent = Sent(problem, plan, transmit(payload, failed, receiver), seed, files, field)
    except NoBinaryCodeError as reason:
        error(f"{reason} Use --field 256.")
        sys.exit(Exit.UNSETTLED)
    if form == "table":
        show(render(sent, explain))
    else:
        print(json_line(to_dict(sent, explain)))
    sys.exit(Exit.MISMATCH if sent.transmission.missed else Exit.DONE)


def _coded_plan(problem: "Problem", settings: Settings) -> "Plan":
    if not problem.sinks:
        raise InputError("there is no sink to send to. Name one with --sink.", problem.file)
    result = solve_watched(problem, settings)
    row = result["coded"]
    if result.interrupted:
        raise KeyboardInterrupt
    if row.plan is None:
        error(f"there is no plan to send by. {row.reason}")
        sys.exit(exit_for(result) or Exit.BAD_INPUT)
    if row.plan.rate == 0:
        raise InputError(
            "at this utility the best rate is 0, so nothing is sent. Add --utility none --rate R.",
            problem.file,
        )
    return row.plan


def _scheme(
    problem: "Problem", plan: "Plan", seed: int, field: int | None
) -> Callable[[BinaryIO, set[int], "Receiver"], "Delivery"]:
    """One fixed code for plain arcs that lose nothing, and otherwise a rateless one."""
    from mcast_cli.analysis.flows import copied_flows, from_one_source
    from mcast_cli.coding.design import design_code
    from mcast_cli.coding.rateless import transmit_rateless
    from mcast_cli.coding.schedule import schedule_of
    from mcast_cli.coding.transmission import transmit

    if not problem.network.is_radio:
        code = design_code(*from_one_source(problem, plan), seed, field or 256)
        return partial(transmit, problem, code)
    return partial(transmit_rateless, schedule_of(problem, plan, copied_flows(problem, plan)), seed)


def _identities(files: list[str], payload: BinaryIO) -> list[os.stat_result]:
    """Of the inputs that are files."""
    identities = [Path(file).stat() for file in files if file != "-" and os.access(file, os.F_OK)]
    with contextlib.suppress(OSError):
        identities.append(os.fstat(payload.fileno()))
    return identities
