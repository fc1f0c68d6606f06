"""Runs a sweep: reads the files, takes up earlier rows, solves the rest, and sums up."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from mcast_cli import api
from mcast_cli.analysis.sweeps import SweepStatistics
from mcast_cli.analysis.trials import Design, Outline, Subject, Trial
from mcast_cli.cli import console
from mcast_cli.cli.watching import Watcher, watching
from mcast_cli.formats.options import ReadOptions
from mcast_cli.formats.topology import Topology
from mcast_cli.model.errors import InputError
from mcast_cli.model.settings import Settings
from mcast_cli.model.text import counted
from mcast_cli.records.csv_result import csv_line
from mcast_cli.records.saved_sweep import outlines_record
from mcast_cli.records.sweep import open_sweep_file, parse_trial, sweep_columns, sweep_record
from mcast_cli.report.plots import write_plot
from mcast_cli.report.sweep import sweep_paragraphs
from mcast_cli.report.sweep_plot import sweep_plot
from mcast_cli.workflows.exit_codes import Exit, exit_for_rows, gravest
from mcast_cli.workflows.jobs import Fault
from mcast_cli.workflows.sweep import (
    lines_of,
    outline_of,
    prepare,
    run_trial,
    trial_name,
    trials_of,
)
from mcast_cli.workflows.workers import Workers


@dataclass(frozen=True)
class Sweep:
    design: Design
    settings: Settings
    workers: Workers
    output: str | None
    plot: str | None
    form: str
    rates_have_units: bool
    resume: bool
    timing: bool
    strict: bool

    def run(self, files: tuple[str, ...], options: ReadOptions) -> Exit:
        subjects, is_complete = self._read(files, options)
        if not subjects:
            return Exit.BAD_INPUT
        outlines = {str(own.problem.file): outline_of(own, self.design) for own in subjects}
        summary = SweepStatistics(self.design.failures is not None)
        total = sum(outline.trials for outline in outlines.values())
        with watching(total, "trial") as watcher:
            write = self._open_rows(subjects, outlines, summary, watcher)
            self._solve(islice(self._trials(subjects), watcher.done, None), write, summary, watcher)
        text = console.formatted(sweep_paragraphs(summary, outlines), self.form)
        with console.reader_may_leave():
            (sys.stderr if self.output == "-" else sys.stdout).write(text)
        if watcher.interrupted:
            way_on = "" if self.output in (None, "-") else " Add --resume to go on."
            console.notice(f"Interrupted after {summary.trials} of {total} trials.{way_on}")
            return Exit.INTERRUPTED
        if self.plot is not None:
            write_plot(sweep_plot(summary, outlines), self.plot)
        if summary.errors:
            console.error(
                f"{counted(summary.errors, 'trial')} failed; the summary counts them as unproven."
            )
            return Exit.FAULT
        code = exit_for_rows(summary.statuses, self.strict)
        return gravest([code, Exit.DONE if is_complete else Exit.BAD_INPUT])

    def _read(self, files: tuple[str, ...], options: ReadOptions) -> tuple[list[Subject], bool]:
        """The files that can be swept, and whether that is all of them, at every group size."""
        subjects, is_complete = [], True
        for file in dict.fromkeys(files):
            try:
                content = api.read_content(file)
                by_loss = {
                    loss: self._topology(file, content, _at_loss(options, loss))
                    for loss in self.design.losses or [None]
                }
                for text in by_loss[max(self.design.losses, default=None)].notices:
                    console.notice(f"{file}: {text}" if len(files) > 1 else text)
                subject, errors = prepare(by_loss, self.design, self.settings)
                subjects.append(subject)
            except InputError as error:
                errors = [str(error)]
            for text in errors:
                console.error(text)
            is_complete = is_complete and not errors
        return subjects, is_complete

    def _topology(self, file: str, content: bytes, options: ReadOptions) -> Topology:
        """The options hold one of `--rates`, which the reader refuses beside a line-up."""
        try:
            return api.read_topology(file, options, content)
        except InputError:
            if not self.design.rates:
                raise
            line_up = api.read_topology(file, replace(options, rate=None), content)
            if not line_up.streams:
                raise
        if self.rates_have_units:
            raise InputError(
                "on a line-up, --rates takes factors on all its rates, such as 0.5,1,2, "
                "and no rates with units.",
                file,
            )
        return line_up

    def _trials(self, subjects: list[Subject]) -> Iterator[Trial]:
        columns = sweep_columns(subjects, self.design, self.timing)
        for subject in subjects:
            yield from trials_of(subject, self.design, self.settings, columns)

    def _open_rows(
        self,
        subjects: list[Subject],
        outlines: dict[str, Outline],
        summary: SweepStatistics,
        watcher: Watcher,
    ) -> Callable[[str], None]:
        """Where new rows go. Those that the file already holds are counted as done."""
        if self.output is None:
            return lambda text: None
        header = csv_line(sweep_columns(subjects, self.design, self.timing))
        if self.output == "-":
            watcher.write(header)
            return watcher.write
        record = sweep_record(subjects, self.design, self.settings, self.timing)
        record |= outlines_record(outlines.values())
        rows = watcher.cleanup.enter_context(
            open_sweep_file(self.output, header, record, self.resume)
        )
        for trial in rows.finished(self._trials(subjects)):
            summary.add(trial)
            watcher.done += 1
        if watcher.done:
            console.notice(f"Resuming after {watcher.done} of {counted(watcher.total, 'trial')}.")
        return rows.append

    def _solve(
        self,
        trials: Iterator[Trial],
        write: Callable[[str], None],
        summary: SweepStatistics,
        watcher: Watcher,
    ) -> None:
        for trial, done in watcher.results(run_trial, trials, self.workers):
            if watcher.interrupted:
                break  # a trial that was cut short would differ from an unbroken sweep's
            if isinstance(done, Fault):
                console.error(f"{trial_name(trial.key)}: {done.message}")
            lines = lines_of(trial, done)
            write("".join(lines))
            summary.add(parse_trial(trial, lines))


def _at_loss(options: ReadOptions, loss: float | None) -> ReadOptions:
    return options if loss is None else replace(options, loss=loss)
