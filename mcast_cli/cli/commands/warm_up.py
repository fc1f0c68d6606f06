"""`mcast warm-up`"""

import click

from mcast_cli.cli.progress import status_line
from mcast_cli.model.errors import InputError
from mcast_cli.model.text import counted, printable


@click.command("warm-up")
def command() -> None:
    """Compile all the solver's kernels now, so that no later run waits for that.

    They are kept in $MCAST_CACHE_DIR, or else in your cache folder. Run it when you build an image,
    or before CI saves that folder.

    \b
    Example:
      MCAST_CACHE_DIR=/opt/mcast-cache mcast warm-up
    """
    from mcast_cli.graph import jit
    from mcast_cli.graph.kernel_cache import KernelCache, cache_root
    from mcast_cli.workflows.warm_up import exercises

    if jit.is_disabled():
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    with status_line() as set_status:
        for task, exercise in exercises():
            set_status(f"compiling for {task}")
            exercise()
            if KernelCache.failure:
                raise InputError(
                    f"cannot keep the kernels in {cache_root()}: {KernelCache.failure.strerror}. "
                    "Set MCAST_CACHE_DIR to a folder that can be written."
                )
    print(printable(f"{counted(jit.loaded_count(), 'kernel')} are ready in {cache_root()}."))
