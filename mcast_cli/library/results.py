"""Results as programs get them: the checked figures, and all that can be worked out from those.

Nothing here is computed or imported until it is asked for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from mcast_cli import api
from mcast_cli.methods.registry import ENGINES
from mcast_cli.model import result as checked
from mcast_cli.model.budget import Budget
from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import Method
from mcast_cli.model.plan import Plan
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import LoadedArc
from mcast_cli.model.settings import Settings, require_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mcast_cli.analysis.duals import Duals
    from mcast_cli.analysis.prices import Price
    from mcast_cli.library.parts import LinkPrice, Tree
    from mcast_cli.model.arrays import Floats
    from mcast_cli.report.document import Paragraph


class Details(TypedDict, total=False):
    """Each adds what the flag of its name adds to `mcast solve`."""

    arcs: bool
    paths: bool
    routers: bool
    flows: bool
    prices: bool
    timing: bool


@dataclass(frozen=True, eq=False)
class _Origin:
    """The solve that a row is from."""

    result: checked.Result
    method: Method
    settings: Settings  # for solving again, to a proof
    sought_proof: bool

    @cached_property
    def duals(self) -> "Duals | None":
        from mcast_cli.analysis.duals import duals_of

        return duals_of(self.result.problem, self.result[self.method])

    @cached_property
    def prices(self) -> "list[Price] | None":
        from mcast_cli.analysis.prices import capacity_prices, priced_methods

        problem, method = self.result.problem, self.method
        budget = Budget.of(self.settings.time_limit)
        if method not in priced_methods(*problem.protections):
            return None
        alone = checked.Result(problem, {method: self.result[method]})
        if not self.sought_proof:
            alone = api.solve_with(problem, replace(self.settings, methods=(method,)))
        return capacity_prices(alone, self.settings, budget, api.solve_with).get(method)

    def __reduce__(self) -> tuple[object, ...]:
        return _Origin, (self.result, self.method, self.settings, self.sought_proof)


class _OneStream:
    """What a row has for its one stream, and a line-up's row for each."""

    _origin: _Origin | None = None
    _position: int | None = None  # in the line-up

    @cached_property
    def flows(self) -> Mapping[str, tuple[LoadedArc, ...]]:
        """Each sink's own flow, x in the paper. Under protection, the one with no failure."""
        from mcast_cli.library.parts import named_flows

        return named_flows(*own) if (own := self._own()) else {}

    @cached_property
    def trees(self) -> "tuple[Tree, ...]":
        """The trees of which the plan is made, if it is."""
        from mcast_cli.library.parts import named_trees

        return named_trees(*own) if (own := self._own()) else ()

    @property
    def multipliers(self) -> "Mapping[str, Floats] | None":
        """For `coded`: each sink's share of each arc's price, λ in the paper, by the arc's id."""
        from mcast_cli.library.parts import Multipliers

        own, duals = self._own(), self._origin and self._origin.duals
        if own is None or not duals or not duals.multipliers:
            return None
        return Multipliers(own[0], duals.multipliers[self._position or 0])

    def _own(self) -> tuple[Problem, Method, Plan] | None:
        if self._origin is None:
            return None
        problem, method = self._origin.result.problem, self._origin.method
        plan = self._origin.result[method].plan
        if plan is None or self._position is None:
            return None if plan is None or problem.streams else (problem, method, plan)
        return problem.each_stream[self._position], method, plan.streams[self._position]


@dataclass(frozen=True)
class StreamResult(checked.StreamResult, _OneStream):
    """One stream's part in a line-up's plan."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MethodResult(checked.MethodResult, _OneStream):
    """One row of the table. A figure that does not exist is None."""

    streams: tuple[StreamResult, ...] = field(default=(), repr=False)

    @property
    def capacity_duals(self) -> "Floats | None":
        """For `coded` and `unicast`: the multiplier of each arc's capacity, by the arc's id."""
        from mcast_cli.library.parts import by_id

        if not self._origin or not (duals := self._origin.duals):
            return None
        return by_id(self._origin.result.problem.network, duals.capacity)

    @cached_property
    def prices(self) -> "tuple[LinkPrice, ...] | None":
        """What more capacity is worth on each full link. This solves again, in the time limit."""
        from mcast_cli.library.parts import named_price

        if not self._origin or (prices := self._origin.prices) is None:
            return None
        return tuple(named_price(self._origin.result.problem.network, own) for own in prices)

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the plan on the axes, or on a new pyplot figure with a key."""
        from mcast_cli.report.pictures.axes import draw_plan

        if self._origin is None:
            raise InputError("this row holds figures alone. Draw one of a result's methods.")
        return draw_plan(self._origin.result, self.method, ax)

    def draw_trace(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Add the subgradient engine's iterations to the axes, beside those of earlier calls."""
        from mcast_cli.report.trace_plot import add_trace

        return add_trace(self.trace, ax, label)


@dataclass(frozen=True, eq=False)
class Result(checked.Result):
    """The rows for one problem, in the order of the table."""

    methods: Mapping[Method, MethodResult]
    unprotected: "Result | None" = None

    def __getitem__(self, method: Method) -> MethodResult:
        return self.methods[method]

    def __iter__(self) -> Iterator[Method]:
        return iter(self.methods)

    def to_markdown(self, **details: Unpack[Details]) -> str:
        """What `mcast solve --format markdown` prints, with the flags of these names."""
        from mcast_cli.report.markup.markdown import markdown

        return markdown(self._paragraphs(details))

    def to_latex(self, **details: Unpack[Details]) -> str:
        """What `mcast solve --format latex` prints: a fragment that needs no package."""
        from mcast_cli.report.markup.latex import latex

        return latex(self._paragraphs(details))

    def _repr_html_(self) -> str:
        from mcast_cli.report.markup.notebook import notebook_html

        return notebook_html(self._paragraphs({}))

    def _paragraphs(self, details: Details) -> "Iterator[Paragraph]":
        from mcast_cli.report.answer import answer

        for name in details:
            require_choice("keyword", name, tuple(Details.__annotations__))
        flags = {name: bool(wanted) for name, wanted in details.items()}
        if not flags.pop("prices", False):
            return answer(self, None, **flags)
        found = {m: row._origin.prices for m, row in self.methods.items() if row._origin}
        return answer(self, {m: own for m, own in found.items() if own is not None}, **flags)


def presented(result: checked.Result, options: Mapping[str, Any]) -> Result:
    """The same figures in the public classes. `options` are those that it was solved with."""
    usual = Settings()
    engine = options.get("engine", "subgradient" if options.get("message_passing") else "auto")
    is_exact = ENGINES[engine].is_exact
    settings = Settings(
        engine=engine if is_exact else usual.engine,
        time_limit=options.get("time_limit", usual.time_limit),
    )
    sought_proof = is_exact and not options.get("gap")
    rows = {
        method: _row(row, _Origin(result, method, settings, sought_proof))
        for method, row in result.methods.items()
    }
    bare = presented(result.unprotected, options) if result.unprotected else None
    return Result(result.problem, rows, result.interrupted, bare)


def _row(row: checked.MethodResult, origin: _Origin | None) -> MethodResult:
    streams = tuple(StreamResult(**_values(own)) for own in row.streams)
    chosen = row.without_overhearing and _row(row.without_overhearing, None)
    values = _values(row)
    values.update(streams=streams, without_overhearing=chosen)
    shown = MethodResult(**values)
    # No fields, so that `dataclasses.asdict` gives the figures alone.
    for position, part in ((None, shown), *enumerate(streams)):
        vars(part).update(_origin=origin, _position=position)
    return shown


def _values(row: checked.MethodResult | checked.StreamResult) -> dict[str, Any]:
    return {own.name: getattr(row, own.name) for own in fields(row)}
