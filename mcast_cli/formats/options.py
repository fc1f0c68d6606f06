"""The choices that override a network file. This module loads no numeric package."""

import csv
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from mcast_cli.formats.draft import WHAT_IF
from mcast_cli.formats.guarantees import parse_latency_limit, parse_protection
from mcast_cli.formats.input_files import SideFile
from mcast_cli.formats.quantities import amount, is_max, is_number, loss_share, share
from mcast_cli.formats.words import is_off, quoted
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import require_choice
from mcast_cli.model.text import listed

INPUT_FORMATS = (
    "yaml",
    "graphml",
    "gml",
    "json",
    "csv",
    "tsv",
    "edgelist",
    "rocketfuel",
    "stp",
    "sndlib",
    "xlsx",
    "dot",
    "repetita",
    "netjson",
    "meshviewer",
    "containerlab",
    "cch",
)
NAMINGS = ("id", "label")
DUPLEXES = ("half", "full")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of every command that reads a network. None leaves the choice to the file."""

    source: Hashable | None = None
    # Names, or one text: "a, b". Kept as a tuple, in which "@FILE" is a `SideFile`.
    sources: Iterable[Hashable] | None = None
    sinks: Iterable[Hashable] | None = None
    # A path, kept as a `SideFile`; or mappings, kept as a tuple.
    streams: str | os.PathLike[str] | SideFile | Iterable[Mapping[str, Any]] | None = None
    random_sinks: int | None = None
    seed: int | None = None
    rate: float | str | None = None  # a number, or "max"
    cost: str | None = None  # an attribute, "hops" or "km"
    capacity: float | str | None = None  # an attribute, a number or "none"
    default_cost: float | str | None = None
    default_capacity: float | str | None = None
    cost_function: str | Callable[[Any], Any] | None = None  # a spelling, or the user's own
    utility: str | None = None  # "none" switches the file's off
    protect: str | None = None  # "none" switches the file's off
    where_possible: bool | None = None
    max_latency: float | str | None = None  # milliseconds, a time with its unit, or "none"
    latency: str | None = None  # an attribute or "km"
    metric: str | None = None  # an attribute, "hops" or "km"
    max_utilisation: float | str | None = None  # 0.8 or "80%"
    duplex: str | None = None
    loss: float | str | None = None  # an attribute, "etx", 0.2 or "20%", or "none"
    broadcast: bool | None = None  # whether each node's arcs become broadcasts
    # What if. Each takes one text or several, and a link may be a tuple. Kept as tuples.
    down: Iterable[Hashable] | None = None
    add_link: Iterable[Hashable] | None = None
    add_sink: Iterable[Hashable] | None = None
    drop_sink: Iterable[Hashable] | None = None
    input_format: str | None = None
    directed: bool | None = None
    ends: Sequence[str] | None = None  # two columns, or one text: "A,B"; kept as a tuple
    table: str | int | None = None  # a title, or a number from 1
    names: str | None = None  # "label" puts labels before ids
    place_nodes: bool = False

    def __post_init__(self) -> None:
        self._check_draw()
        self._check_numbers()
        self._check_words()
        self._check_ends()
        self._check_roles()
        self._read_side_files()
        for field in WHAT_IF:
            if (items := getattr(self, field)) is not None:
                object.__setattr__(self, field, as_nodes(items) or None)

    def ways_out(self, *offers: str) -> str:
        """Those of the offers, such as "--cost hops", whose flags were not given: "A or B"."""
        fields = (offer.split()[0].removeprefix("--").replace("-", "_") for offer in offers)
        values = (getattr(self, field) for field in fields)
        unused = [o for o, v in zip(offers, values, strict=True) if v is None or v is False]
        return listed(unused, conjunction="or")

    @property
    def group_flags(self) -> list[str]:
        """The flags that were given of those that say who sends and who receives."""
        fields = ("source", "sources", "sinks", "random_sinks")
        return [_flag(field) for field in fields if getattr(self, field) is not None]

    @property
    def side_files(self) -> list[str]:
        """The paths of the files that the options name."""
        values = (self.streams, *(self.sources or ()), *(self.sinks or ()))
        return [value.path for value in values if isinstance(value, SideFile)]

    def _check_roles(self) -> None:
        if self.source is not None and self.sources is not None:
            raise InputError("give either --source or --sources, not both.")
        if self.streams is not None and (flags := self.group_flags):
            raise InputError(
                f"--streams gives each stream its own sources and sinks. Leave out {listed(flags)}."
            )

    def _read_side_files(self) -> None:
        for field in ("sources", "sinks"):
            if (nodes := getattr(self, field)) is not None:
                object.__setattr__(self, field, tuple(map(_name_or_file, as_nodes(nodes))))
        streams = self.streams
        if isinstance(streams, str | os.PathLike):
            if not (path := os.fspath(streams)):
                raise InputError("--streams needs the name of a file.")
            streams = SideFile.read(path)
            streams.data()  # one error now, and not one for each network of a batch
        elif isinstance(streams, Iterable) and not isinstance(streams, Mapping | bytes):
            streams = tuple(streams)
        elif not isinstance(streams, SideFile | None):
            raise InputError(f"streams takes a path or a list of mappings, not {quoted(streams)}.")
        object.__setattr__(self, "streams", streams)

    def _check_draw(self) -> None:
        for field, least in (("random_sinks", 1), ("seed", 0)):
            value = getattr(self, field)
            if value is None:
                continue
            is_whole = isinstance(value, Integral | str) and str(value).strip().isdecimal()
            if not is_whole or len(str(value)) > 100 or int(value) < least:
                raise InputError(
                    f"{_flag(field)} must be a whole number, {least} or more, not {quoted(value)}."
                )
            object.__setattr__(self, field, int(value))
        if self.random_sinks is not None and self.sinks is not None:
            raise InputError("give either --random-sinks or --sink and --sinks, not both.")

    def _check_numbers(self) -> None:
        for field in ("rate", "default_cost", "default_capacity"):
            value = getattr(self, field)
            if value is not None and not (field == "rate" and is_max(value)):
                amount(value, field.removeprefix("default_"), _flag(field))
        if self.max_latency is not None:
            parse_latency_limit(str(self.max_latency), "--max-latency")
        if self.max_utilisation is not None:
            share(self.max_utilisation, "--max-utilisation")
        if self.capacity is not None and not isinstance(self.capacity, str):
            amount(self.capacity, "capacity", "--capacity")
        if isinstance(self.loss, bool):
            raise InputError('loss is an attribute or a share. Use loss="loss", 0.1 or "none".')
        is_word = isinstance(loss := self.loss, str) and loss.strip() and not is_number(loss)
        if loss is not None and not is_word and not (isinstance(loss, str) and is_off(loss)):
            loss_share(loss, "--loss")

    def _check_words(self) -> None:
        if isinstance(self.protect, list | tuple | set | frozenset):
            object.__setattr__(self, "protect", ",".join(map(str, as_nodes(self.protect))))
        texts = ("cost", "utility", "protect", "duplex", "input_format", "names")
        for field in (*texts, "latency", "metric"):
            if not isinstance(value := getattr(self, field), str | None):
                raise InputError(f"{_flag(field)} must be text, not {value!r}.")
        if not (isinstance(own := self.cost_function, str | None) or callable(own)):
            raise InputError(f"cost_function must be text or a function of the load, not {own!r}.")
        if self.protect is not None:
            parse_protection(self.protect)
        if self.duplex is not None:
            require_choice("duplex mode", self.duplex.strip().lower(), DUPLEXES)
        if self.input_format is not None:
            require_choice("input format", self.input_format.lower(), INPUT_FORMATS)
        if self.names is not None:
            require_choice("naming", self.names.lower(), NAMINGS)
        for field in ("directed", "place_nodes", "where_possible", "broadcast"):
            if (value := getattr(self, field)) not in (None, True, False):
                raise InputError(f"{field} must be True, False or None, not {value!r}.")

    def _check_ends(self) -> None:
        if (ends := self.ends) is None:
            return
        if isinstance(ends, str):
            ends = next(csv.reader([" ".join(ends.split())], skipinitialspace=True))
        names = tuple(str(end).strip() for end in ends) if isinstance(ends, Iterable) else ()
        if len(names) != 2 or not all(names) or names[0].casefold() == names[1].casefold():
            raise InputError(
                f"--ends takes two different columns, as in device_a,device_b, "
                f"not {quoted(self.ends)}."
            )
        object.__setattr__(self, "ends", names)


def as_nodes(nodes: Any) -> tuple[Hashable, ...]:
    """One node or several, in an order that is the same on every run."""
    if isinstance(nodes, set | frozenset):
        return tuple(sorted(nodes, key=str))
    return tuple(nodes) if isinstance(nodes, Iterable) and not isinstance(nodes, str) else (nodes,)


def _name_or_file(node: Hashable) -> Hashable:
    """Only the network can tell whether `@x` is a node, so the file is read in case it is not."""
    is_file = isinstance(node, str) and node.startswith("@") and len(node) > 1
    return SideFile.read(str(node)[1:]) if is_file else node


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")
