"""A file as read: a network, and as much of a problem as the file and the options state."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mcast_cli.formats.columns import Columns
from mcast_cli.model.errors import InputError
from mcast_cli.model.network import Network
from mcast_cli.model.own_cost import with_own_cost_checked
from mcast_cli.model.problem import NO_SOURCE, Problem, Stream
from mcast_cli.model.settings import Protection
from mcast_cli.model.text import arcs_and_broadcasts, counted, listed, printable
from mcast_cli.model.utilities import Utility


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """How the network came out of the file."""

    format: str
    cost: str | None  # an attribute, "hops" or "km"; None if the file has no costs
    capacity: str | None  # an attribute or a number; None if all arcs are unlimited
    self_loops: int
    aliases: tuple[str, ...]  # for each node, the id or label that output does not show, or ""
    columns: Columns  # one row a link, a plain arc, or a receiver of a stated broadcast
    money: str | None = None  # the "EUR" of costs that were converted from EUR/Mbps
    latency: str | None = None  # an attribute or "km"; None unless something asks for it
    metric: str | None = None
    loss: str | None = None  # an attribute, "etx", a number or "none"; None unless asked for
    # Where there are broadcasts, each `Network.link`'s rows. Elsewhere its number is its one row.
    rows: Mapping[int, list[int]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Topology:
    network: Network  # with the capacities as installed
    source: int | None  # the first, if there are several; a line-up has none, and no sinks
    sinks: tuple[int, ...] | None  # None where nothing names any
    rate: float  # 1 where nothing names one; with a utility, infinite; else as in `Problem`
    utility: Utility | None
    protect: Protection | None
    expect: Mapping[str, float | str]
    notices: tuple[str, ...]
    origin: Origin
    file: str | None = None
    conflict: str | None = None  # why the network can be shown and converted, but not solved
    other_sources: tuple[int, ...] = ()
    streams: tuple[Stream, ...] = ()
    max_utilisation: float = 1.0
    duplex: str | None = None  # of the links that do not say; None leaves what they say unused
    max_latency: float | None = None
    where_possible: bool = False

    @property
    def sources(self) -> tuple[int, ...]:
        return () if self.source is None else (self.source, *self.other_sources)

    @property
    def size_text(self) -> str:
        nodes, arcs, broadcasts = self.network.size
        return listed([counted(nodes, "node"), *arcs_and_broadcasts(arcs, broadcasts)])

    def problem(self) -> Problem:
        """The problem to solve. It needs a source and sinks, or streams."""
        if not self.streams and (self.source is None or self.sinks is None):
            raise InputError(self._what_is_missing(), self.file)
        if self.conflict:
            raise InputError(self.conflict, self.file)
        problem = Problem(
            self.network.limited_to(self.max_utilisation),
            NO_SOURCE if self.source is None else self.source,
            self.sinks or (),
            self.rate,
            self.utility,
            self.protect,
            self.expect,
            self.file,
            self.notices,
            self.other_sources,
            self.streams,
            self.max_latency,
            self.where_possible,
        )
        return with_own_cost_checked(problem)

    def _what_is_missing(self) -> str:
        if self.source is not None:
            lack = "no sinks. Add --sinks A,B, or draw some with --random-sinks K"
        elif self.sinks is not None:
            lack = "no source. Add --source NAME"
        else:
            lack = (
                "no source and no sinks. Add --source NAME --sinks A,B, "
                "or draw them with --random-sinks K"
            )
        nodes = listed([f'"{printable(name[:40])}"' for name in self.network.stations], most=4)
        return f"the network has {lack}. Its nodes are {nodes}."
