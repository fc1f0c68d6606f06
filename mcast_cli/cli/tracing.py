"""`--trace`, `--plot` and `--compare`: the subgradient engine's iterations, in files."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

from mcast_cli.cli import console
from mcast_cli.methods.registry import ENGINES
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import Rule, Settings
from mcast_cli.model.text import as_given, counted

if TYPE_CHECKING:
    from mcast_cli.model.result import Result

_TRACED = ENGINES["subgradient"].solvers[0].method


@dataclass(frozen=True)
class Tracing:
    trace: str | None
    plot: str | None
    own: Settings
    others: tuple[Settings, ...]

    @classmethod
    def of(
        cls,
        trace: str | None,
        plot: str | None,
        compare: tuple[str, ...],
        files: tuple[str, ...],
        side_files: list[str],
        settings: Settings,
    ) -> "Tracing | None":
        """None if nothing is asked for. Whatever cannot be done is refused before any work."""
        if trace is None and plot is None:
            if compare:
                raise InputError("--compare needs --plot FILE or --trace FILE.csv.")
            return None
        from mcast_cli.cli.output_paths import require_data_path, require_picture_path

        option = "--plot" if trace is None else "--trace"
        if settings.engine != "subgradient":
            raise InputError(f"{option} needs --engine subgradient.")
        if settings.methods and _TRACED not in settings.methods:
            raise InputError(f"{option} follows the {_TRACED} method. Add {_TRACED} to --method.")
        if len(files) > 1:
            raise InputError(f"{option} follows one network. Give one file.")
        require_data_path(trace, ".csv", (*files, *side_files, plot))
        if plot is not None:
            require_picture_path(plot, (*files, *side_files))
        others = tuple(_with_rule(settings, text) for text in compare)
        names = list(map(_name, (settings, *others)))
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(
                f"the rule {twice} would run twice. --compare names those beside --rule, "
                f"which is {names[0]}."
            )
        return cls(trace, plot, settings, others)

    def save(self, result: "Result", was_interrupted: bool) -> bool:
        """Run the other rules, each in a time limit of its own. False after a Ctrl-C."""
        from mcast_cli.cli.solving import solve_watched
        from mcast_cli.formats.atomic import write_atomically
        from mcast_cli.records.csv_result import csv_traces
        from mcast_cli.report.summary import headline, percent

        traces = {_name(self.own): result[_TRACED].trace}
        for settings in self.others:
            if was_interrupted or not result[_TRACED].trace:
                break
            other = solve_watched(result.problem, settings)
            row, was_interrupted = other[_TRACED], other.interrupted
            gap = "" if row.gap is None else f"; its gap is {percent(row.gap)}"
            console.notice(f"{_name(settings)} took {counted(len(row.trace), 'iteration')}{gap}.")
            traces[_name(settings)] = row.trace
        traces = {name: trace for name, trace in traces.items() if trace}
        if self.trace is not None:
            write_atomically(self.trace, csv_traces(traces).encode())
        if self.plot is not None and not traces:
            console.notice(f"The engine made no iteration, so {self.plot} was not drawn.")
        elif self.plot is not None:
            from mcast_cli.report.trace_plot import plot_traces

            plot_traces(traces, headline(result.problem), self.plot)
        return not was_interrupted


def _with_rule(settings: Settings, text: str) -> Settings:
    rule, _, figures = text.partition(":")
    try:
        scale, exponent = (float(x) if x.strip() else None for x in figures.partition(",")[::2])
    except ValueError:
        raise InputError(
            f'cannot read --compare "{text}". Write a rule, or RULE:X,P for the step X / n^P.'
        ) from None
    try:
        own = replace(settings, rule=cast("Rule", rule.strip().lower()), methods=(_TRACED,))
        return replace(own, step_scale=scale, step_exponent=exponent)
    except InputError as error:
        raise InputError(f"--compare {text}: {error.message}") from None


def _name(settings: Settings) -> str:
    """As `--compare` spells it."""
    given = (
        "" if x is None else as_given(x) for x in (settings.step_scale, settings.step_exponent)
    )
    return f"{settings.rule}:{','.join(given)}".rstrip(":,")
