"""`mcast_cli.solve`"""

import threading
from collections.abc import Iterable
from typing import Unpack

from mcast_cli import api
from mcast_cli.library.results import Result, presented
from mcast_cli.model.methods import Method
from mcast_cli.model.problem import Problem


def solve(
    problem: Problem,
    methods: Method | Iterable[Method] | None = None,
    *,
    progress: api.Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Unpack[api.SolveKeywords],
) -> Result:
    """Solve the problem by the given methods, or by all. Every plan returned has been checked.

    `progress(method, value, bound)` is called as the searches go. Setting `cancel` ends them with
    the best results so far.
    """
    checked = api.solve(problem, methods, progress=progress, cancel=cancel, **options)
    return presented(checked, options)
