"""Minimum-cost multicast. The names in `__all__` are the public API; the rest may change."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcast_cli.api import from_networkx, load, to_networkx
    from mcast_cli.library.results import MethodResult, Result
    from mcast_cli.library.solving import solve
    from mcast_cli.library.sweeps import SweepSummary, load_sweep
    from mcast_cli.model.errors import InputError, McastError, SolverError
    from mcast_cli.model.problem import Problem
    from mcast_cli.model.result import LoadedArc
    from mcast_cli.model.step_rule import StepRule
    from mcast_cli.records.json_result import to_dict

__all__ = [
    "InputError",
    "LoadedArc",
    "McastError",
    "MethodResult",
    "Problem",
    "Result",
    "SolverError",
    "StepRule",
    "SweepSummary",
    "from_networkx",
    "load",
    "load_sweep",
    "solve",
    "to_dict",
    "to_networkx",
]

# A name is taken from the first of these that has it.
_HOMES = (
    "model.errors",
    "model.step_rule",
    "library.results",
    "library.solving",
    "api",
    "records.json_result",
    "library.sweeps",
)


def __getattr__(name: str) -> object:
    """Import on first use, so that `mcast --help` loads no numeric package."""
    import importlib

    if name in __all__:
        for home in _HOMES:
            module = importlib.import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
