"""The `mcast` command: finds the subcommand, and turns errors into messages and exit codes."""

import atexit
import gc
import importlib
import logging
import os
import sys
from typing import Any

import click

from mcast_cli.cli import console
from mcast_cli.cli.repeated_flags import NotingGroup
from mcast_cli.cli.streams import open_streams
from mcast_cli.workflows.exit_codes import Exit, explain

# Each is `command` in the module of the same name in `commands`.
COMMANDS = (
    "solve",
    "info",
    "diff",
    "check",
    "verify",
    "sweep",
    "report",
    "send",
    "convert",
    "generate",
    "export",
    "example",
    "warm-up",
)


class _Commands(NotingGroup):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"mcast_cli.cli.commands.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                sys.stdout.flush()
        except (click.ClickException, click.exceptions.Exit):
            raise
        except (KeyboardInterrupt, click.Abort):
            console.notice("Interrupted.")
            ctx.exit(Exit.INTERRUPTED)
        except BrokenPipeError:
            console.discard_output()  # the reader, such as `head`, has all it wants
            ctx.exit(Exit.DONE)
        except Exception as error:
            if os.environ.get("MCAST_DEBUG"):
                raise
            code, message = explain(error)
            console.error(message)
            if isinstance(error, OSError):
                console.discard_output()
            ctx.exit(code)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.notice(record.getMessage())


@click.group("mcast", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mcast-cli", message="mcast %(version)s")
def mcast() -> None:
    """What one stream to many sinks costs by unicast, by tree and by network coding.

    \b
    Example:
      mcast example figure-1 | mcast solve -
    """


def main() -> None:
    open_streams()
    # Pictures go to files, and matplotlib will not load under another environment's backend.
    os.environ["MPLBACKEND"] = "agg"
    # No matrix here is large enough to repay the start of a thread pool.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.getLogger("mcast_cli").addHandler(_Notices(logging.WARNING))
    # Python's last search for cycles takes a tenth of a small solve, and frees nothing of use.
    atexit.register(gc.freeze)
    gc.set_threshold(50_000)  # a large file makes a million objects, and no cycles
    mcast(prog_name="mcast")
