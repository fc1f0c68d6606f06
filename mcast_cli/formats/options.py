"""The choices that override a network file. This module loads no numeric package."""

import csv
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral

from mcast_cli.formats.quantities import amount
from mcast_cli.formats.words import folded, quoted
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import PROTECTIONS, require_choice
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


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of every command that reads a network. None leaves the choice to the file."""

    source: Hashable | None = None
    sinks: Iterable[Hashable] | None = None  # names, or one text: "a, b"; kept as a tuple
    random_sinks: int | None = None
    seed: int | None = None
    rate: float | str | None = None
    cost: str | None = None  # an attribute, "hops" or "km"
    capacity: float | str | None = None  # an attribute, a number or "none"
    default_cost: float | str | None = None
    default_capacity: float | str | None = None
    cost_function: str | None = None
    utility: str | None = None  # "none" switches the file's off
    protect: str | None = None  # "none" switches the file's off
    input_format: str | None = None
    directed: bool | None = None
    ends: Sequence[str] | None = None  # two columns, or one text: "A,B"; kept as a tuple
    table: str | int | None = None  # a title, or a number from 1
    names: str | None = None  # "label" puts labels before ids
    place_nodes: bool = False

    def __post_init__(self) -> None:
        if self.sinks is not None:
            several = isinstance(self.sinks, Iterable) and not isinstance(self.sinks, str)
            sinks = tuple(self.sinks) if several else (self.sinks,)
            if isinstance(self.sinks, set | frozenset):
                sinks = tuple(sorted(sinks, key=str))
            object.__setattr__(self, "sinks", sinks)
        self._check_draw()
        self._check_numbers()
        self._check_words()
        self._check_ends()
        if self.place_nodes and folded(self.cost or "") != "km":
            raise InputError("--place-nodes serves only --cost km. Add that, or leave it out.")

    def ways_out(self, *offers: str) -> str:
        """Those of the offers, such as "--cost hops", whose flags were not given: "A or B"."""
        fields = (offer.split()[0].removeprefix("--").replace("-", "_") for offer in offers)
        values = (getattr(self, field) for field in fields)
        unused = [o for o, v in zip(offers, values, strict=True) if v is None or v is False]
        return listed(unused, conjunction="or")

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
            if (value := getattr(self, field)) is not None:
                amount(value, field.removeprefix("default_"), _flag(field))
        if self.capacity is not None and not isinstance(self.capacity, str):
            amount(self.capacity, "capacity", "--capacity")

    def _check_words(self) -> None:
        for field in ("cost", "cost_function", "utility", "protect", "input_format", "names"):
            if not isinstance(value := getattr(self, field), str | None):
                raise InputError(f"{_flag(field)} must be text, not {value!r}.")
        if self.protect is not None:
            require_choice("protection", self.protect.strip().lower(), (*PROTECTIONS, "none"))
        if self.input_format is not None:
            require_choice("input format", self.input_format.lower(), INPUT_FORMATS)
        if self.names is not None:
            require_choice("naming", self.names.lower(), NAMINGS)
        for field in ("directed", "place_nodes"):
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


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")
