"""Results go to standard output; notices, progress and errors go to standard error."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mcast_cli.cli.streams import discard
from mcast_cli.model.text import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mcast_cli.report.document import Paragraph

# Off a terminal nothing wraps, so that the same input gives the same bytes.
_UNWRAPPED_WIDTH = 100_000

# Held while the status line is painted, so that no notice lands in the middle of it.
SCREEN = threading.RLock()


def show(renderable: "RenderableType") -> None:
    """Print a result, with styles on a terminal only."""
    sys.stdout.write(rendered(renderable))
    sys.stdout.flush()


def rendered(renderable: "RenderableType") -> str:
    from rich.console import Console

    is_terminal = sys.stdout.isatty()
    width = None if is_terminal else _UNWRAPPED_WIDTH
    console = Console(force_terminal=is_terminal, width=width, markup=False, highlight=False)
    with console.capture() as capture:
        console.print(renderable, crop=False)
    return "".join(line.rstrip(" ") + "\n" for line in capture.get().split("\n")[:-1])


def formatted(paragraphs: Iterable["Paragraph"], form: str = "table") -> str:
    """In the `--format` of this name: table, markdown or latex."""
    if form == "markdown":
        from mcast_cli.report.markup.markdown import markdown

        return markdown(paragraphs)
    if form == "latex":
        from mcast_cli.report.markup.latex import latex

        return latex(paragraphs)
    from mcast_cli.report.terminal import render

    return rendered(render(paragraphs))


def notice(text: str) -> None:
    """Tell the user something that is not the result."""
    with SCREEN:
        print(printable(text), file=sys.stderr, flush=True)


def error(text: str) -> None:
    notice(f"Error: {text}")


def discard_output() -> None:
    """For when the reader of a pipe has left: Python would flush again on exit."""
    discard(sys.stdout.fileno())


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """After `| head` the work goes on unseen, so that a failure never turns into a pass."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        discard_output()
