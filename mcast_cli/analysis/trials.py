"""What a sweep is made of: its design, its files, their trials, and each trial's rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from mcast_cli.analysis.savings import Aim
from mcast_cli.model.failures import Failure
from mcast_cli.model.methods import Method
from mcast_cli.model.network import Network
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult
from mcast_cli.model.settings import Protection, Settings
from mcast_cli.model.text import number, with_unit


@dataclass(frozen=True)
class Design:
    """What varies. What is left empty stays as the file has it."""

    rates: tuple[float, ...] = ()  # for a line-up, factors on all its rates
    group_sizes: tuple[int, ...] = ()
    trials: int = 1
    seed: int = 0
    failures: Protection | None = None
    losses: tuple[float, ...] = ()  # each for every arc and every receiver


class Subject(NamedTuple):
    """A file that is ready to be swept."""

    problem: Problem  # with random groups, it has one of them; of the losses, the greatest
    source: int | None  # None: each trial draws its own
    group_sizes: tuple[int, ...]  # those that the network has room for
    methods: tuple[Method, ...]
    networks: Mapping[float | None, Network]  # at each loss, or under None the file's own


class Outline(NamedTuple):
    """All that a summary needs of a subject, so that saved rows need no network file."""

    aim: Aim
    protections: tuple[Protection | None, ...]
    streams: bool  # whether it is a line-up
    stream_count: int = 0  # of a line-up, if known
    network: str = ""  # its size and its limits, in words
    in_bits: bool = False
    is_radio: bool = False
    has_lossy_broadcast: bool = False
    never_binds_at: tuple[float, ...] = ()  # those of the rates at which one tree is enough
    trials: int = 0  # in the whole sweep of it, if known

    @property
    def is_protected(self) -> bool:
        return self.protections != (None,)

    def rate_text(self, rate: float) -> str:
        return with_unit(number(rate), self.in_bits)

    def value_text(self, value: float) -> str:
        """A rate has the user's units."""
        return self.rate_text(value) if self.aim == "rate" else number(value)


class TrialKey(NamedTuple):
    """What tells the trials apart. But for the loss, these are the first columns of their rows."""

    file: str
    group_size: int
    rate: float
    trial: int
    seed: int | None
    failure: str | None
    loss: float | None = None

    @property
    def setting(self) -> tuple[str, int, float, float | None]:
        """What the trials that are summed up together share."""
        return self.file, self.group_size, self.rate, self.loss


class Trial(NamedTuple):
    key: TrialKey
    problem: Problem  # before the failure
    failure: Failure | None
    settings: Settings  # it names the methods
    columns: tuple[str, ...]  # of its rows


class TrialRows(NamedTuple):
    """A trial as its lines tell it. Summaries rest on this, so a resumed sweep has the same."""

    key: TrialKey
    rows: dict[Method, MethodResult]
    cut_off: list[str]
    is_error: bool  # then its rows are `unknown`
    aim: Aim
