"""What `mcast solve` prints for each file, in each format."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mcast_cli.analysis.prices import Prices
from mcast_cli.cli.console import formatted, notice
from mcast_cli.model.errors import InputError
from mcast_cli.model.result import Result
from mcast_cli.model.text import listed

if TYPE_CHECKING:
    from mcast_cli.records.csv_result import Detail, Extras, Layout


@dataclass
class Output:
    form: str
    file_count: int
    arcs: bool
    paths: bool
    routers: bool
    flows: bool
    timing: bool
    certificate: bool
    prices: bool
    extras: "list[Extras]" = field(default_factory=list, init=False)  # what the files need
    _has_begun: bool = False

    def __post_init__(self) -> None:
        if self.certificate and self.form != "json":
            raise InputError("--certificate needs --format json.")
        if self.prices and self.form == "csv":
            raise InputError("--prices has no CSV form. Use --format table or --format json.")
        if len(self._details) > 1 and self.form == "csv":
            flags = listed([f"--{detail}" for detail in self._details])
            raise InputError(f"{flags} give different rows. Choose one, or use --format json.")

    @property
    def _details(self) -> list["Detail"]:
        details: tuple[Detail, ...] = ("arcs", "paths", "routers", "flows")
        return [detail for detail in details if getattr(self, detail)]

    def for_result(self, result: Result, prices: Prices | None) -> str:
        if self.form == "json":
            from mcast_cli.records.json_result import add_prices, json_line, to_dict

            record = to_dict(
                result,
                timing=self.timing,
                certificate=self.certificate,
                paths=self.paths,
                routers=self.routers,
                flows=self.flows,
            )
            add_prices(record, result.problem, prices or {})
            return json_line(record) + "\n"
        if self.form == "csv":
            return self._csv(result)
        return self._lead() + self._text(result, prices)

    def for_error(self, file: str, message: str) -> str:
        if self.form == "json":
            from mcast_cli.records.json_result import error_record, json_line

            return json_line(error_record(file, message)) + "\n"
        if self.form == "csv":
            from mcast_cli.records.csv_result import csv_error_row

            return self._lead() + csv_error_row(file, message, self._layout())
        return ""

    def _lead(self) -> str:
        """The one header before CSV rows, or the blank line between tables."""
        has_begun, self._has_begun = self._has_begun, True
        if self.form == "csv":
            from mcast_cli.records.csv_result import csv_line

            return "" if has_begun else csv_line(self._layout().columns)
        return "\n" if has_begun else ""

    def _layout(self) -> "Layout":
        from mcast_cli.records.csv_result import Extras, Layout

        return Layout(next(iter(self._details), None), self.timing, Extras.union(self.extras))

    def _csv(self, result: Result) -> str:
        from mcast_cli.records.csv_result import Extras, csv_rows

        lacking = Extras.of(result.problem) & ~self._layout().extras
        if not self._has_begun:
            self.extras.append(lacking)
        elif lacking:
            what = (
                "line-ups and for rate: max" if Extras.RATES in lacking else "loss and broadcasts"
            )
            notice(
                f"{result.problem.file}: the header is already printed, so its rows lack the "
                f"columns for {what}. Name it first to have them."
            )
        return self._lead() + "".join(csv_rows(result, self._layout()))

    def _text(self, result: Result, prices: Prices | None) -> str:
        from mcast_cli.report.answer import answer
        from mcast_cli.report.document import FileHeading

        first, *rest = answer(
            result,
            prices,
            arcs=self.arcs,
            paths=self.paths,
            routers=self.routers,
            flows=self.flows,
            timing=self.timing,
        )
        if self.file_count > 1:
            first = [FileHeading(str(result.problem.file)), *first]
        return formatted([first, *rest], self.form)
