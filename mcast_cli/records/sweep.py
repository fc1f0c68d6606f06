"""A sweep's CSV, with one row on one line for each trial and method, and the record beside it
that lets a killed sweep go on.

Rows are appended in the order of the trials. So whatever a kill leaves is a run of whole trials,
which are kept, and perhaps a part of the next one, which is done again.
"""

import csv
import io
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO, get_args

from mcast_cli.analysis.savings import Aim, aim_of
from mcast_cli.analysis.trials import Design, Subject, Trial, TrialKey, TrialRows
from mcast_cli.formats.atomic import write_atomically
from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import METHODS, Method
from mcast_cli.model.problem import Problem
from mcast_cli.model.result import MethodResult, Status
from mcast_cli.model.settings import Settings
from mcast_cli.records import overhearing
from mcast_cli.records.csv_result import RATE_COLUMNS, Extras, csv_line
from mcast_cli.records.fields import Cell, list_cell, tidy
from mcast_cli.records.fingerprint import fingerprint
from mcast_cli.records.named_streams import named_streams
from mcast_cli.records.stored import read_stored

SCHEMA = 1
RECORD_SUFFIX = ".sweep.json"

_KEY_COLUMNS = ("file", "group_size", "rate", "trial", "seed", "failure")
COLUMNS = (
    *_KEY_COLUMNS,
    "method",
    "status",
    "cost",
    "bound",
    "sent_rate",
    "utility",
    "net",
    "engine",
    "reason",
    "source",
    "sinks",
    "cut_off",
)

_STATUSES: dict[str, Status] = {status: status for status in get_args(Status)}
_METHODS: dict[str, Method] = {method: method for method in METHODS}

_START_AFRESH = "To start afresh, choose another -o, or delete the rows."


def sweep_columns(subjects: list[Subject], design: Design, timing: bool) -> tuple[str, ...]:
    extras = Extras.union(Extras.of(subject.problem) for subject in subjects)
    radio: tuple[str, ...] = ("loss", *overhearing.OVERHEARING_COLUMNS)
    radio *= Extras.RADIO in extras or bool(design.losses)
    return COLUMNS + ("seconds",) * timing + RATE_COLUMNS * (Extras.RATES in extras) + radio


def trial_lines(trial: Trial, rows: Sequence[MethodResult], cut_off: list[str]) -> list[str]:
    figures = ("method", "status", "cost", "bound", "utility", "net", "engine", "reason")
    cells = [
        {name: getattr(row, name) for name in figures + RATE_COLUMNS}
        | {"sent_rate": row.rate, "seconds": round(row.seconds, 6)}
        | {"cut_off": list_cell(cut_off) if cut_off else None}
        | overhearing.overhearing_fields(row)
        for row in rows
    ]
    return _lines(trial, cells)


def error_lines(trial: Trial, message: str) -> list[str]:
    methods = trial.settings.methods or ()
    return _lines(trial, [{"method": m, "status": "error", "reason": message} for m in methods])


def _lines(trial: Trial, rows: list[dict[str, Cell]]) -> list[str]:
    problem, common = trial.problem, trial.key._asdict()
    if not problem.streams:
        common |= {"source": _sources(problem), "sinks": list_cell(problem.sink_names)}
    return [csv_line(map((common | cells).get, trial.columns)) for cells in rows]


def _sources(problem: Problem) -> str:
    return list_cell(problem.source_names) if problem.other_sources else problem.source_name


def _line_start(key: TrialKey, method: Method) -> str:
    """How the row of this trial and method begins."""
    return csv_line([*key[: len(_KEY_COLUMNS)], method]).removesuffix("\n") + ","


def parse_trial(trial: Trial, lines: Sequence[str]) -> TrialRows:
    """Raises ValueError if the lines are not rows of a sweep."""
    csv.field_size_limit(max(csv.field_size_limit(), *map(len, lines)))  # thousands of sinks
    columns, problem = trial.columns, trial.problem
    try:
        records = list(csv.DictReader(io.StringIO("".join(lines)), columns, restval=None))
        if len(records) != len(lines) or any(cells["cut_off"] is None for cells in records):
            raise ValueError("a row is incomplete")
        loss = "" if trial.key.loss is None else str(tidy(trial.key.loss))
        if any(cells.get("loss", "") != loss for cells in records):
            raise ValueError("a row is for another loss")
    except (csv.Error, KeyError) as error:
        raise ValueError(str(error)) from None
    return trial_rows(trial.key, records, aim_of(problem))


def trial_rows(key: TrialKey, records: Sequence[dict[str, str]], aim: Aim) -> TrialRows:
    """From each row's cells by column. Raises ValueError if they are not those of a sweep."""
    try:
        rows = [_parse_row(cells, aim in ("rate", "factor")) for cells in records]
        cut_off = [str(name) for name in json.loads(records[0]["cut_off"] or "[]")]
    except (KeyError, TypeError) as error:
        raise ValueError(str(error)) from None
    by_method, is_error = {row.method: row for row in rows}, records[0]["status"] == "error"
    return TrialRows(key, by_method, cut_off, is_error, aim)


def _parse_row(cells: dict[str, str], seeks_rate: bool) -> MethodResult:
    def figure(column: str) -> float | None:
        return float(text) if (text := cells.get(column)) else None

    row = MethodResult(
        method=_METHODS[cells["method"]],
        status="unknown" if cells["status"] == "error" else _STATUSES[cells["status"]],
        cost=figure("cost"),
        bound=figure("bound"),
        net=figure("net"),
        rate=figure("sent_rate"),
        fits=figure("fits"),
        seeks_rate=seeks_rate,
        rate_bound=figure("rate_bound"),
    )
    if not (status := cells.get(overhearing.STATUS)):
        return row
    cost, bound, rate = map(figure, (overhearing.COST, overhearing.BOUND, overhearing.RATE))
    bare = overhearing.without_overhearing(row, _STATUSES[status], cost, bound, rate)
    return replace(row, without_overhearing=bare)


def sweep_record(
    subjects: list[Subject], design: Design, settings: Settings, timing: bool
) -> dict[str, Any]:
    """All that the rows depend on. Defaults are left out, so that new options do no harm."""
    given = asdict(design) | asdict(settings) | {"timing": timing}
    defaults = asdict(Design()) | asdict(Settings()) | {"timing": False}
    del given["methods"], given["every_method"]  # each file has its own
    options = {
        name: str(value) if value == float("inf") else value
        for name, value in given.items()
        if value != defaults[name]
    }
    record = {"schema": SCHEMA, "options": options, "files": list(map(_describe, subjects))}
    as_stored: dict[str, Any] = json.loads(json.dumps(record))
    return as_stored


def _describe(subject: Subject) -> dict[str, Any]:
    problem = subject.problem
    whole = fingerprint(problem.network, named_streams(problem))
    added = {"max_latency": tidy(problem.max_latency), "where_possible": problem.where_possible}
    return {
        "file": problem.file,
        **{name: value for name, value in added.items() if value},
        "network": fingerprint(problem.network) if problem.streams else whole,
        **({"streams": whole} if problem.streams else {}),
        "source": None if subject.source is None else _sources(problem),
        "sinks": None if subject.group_sizes else problem.sink_names,
        "rate": tidy(problem.rate),
        "utility": problem.utility and str(problem.utility),
        "protection": problem.protect,
        "methods": subject.methods,
    }


class SweepFile:
    """Take the trials that are `finished` first; then `append` the others."""

    def __init__(self, path: str, stream: BinaryIO) -> None:
        self._path = path
        self._stream = stream
        self._line_number = 1  # the header has been read

    def finished(self, trials: Iterator[Trial]) -> Iterator[TrialRows]:
        """The trials that the file holds in full, which must be the first of these."""
        while True:
            start = self._stream.tell()
            if not (first := self._stream.readline()):
                return
            if (trial := next(trials, None)) is None:
                raise self._foreign_row(self._line_number + 1)
            methods = trial.settings.methods or ()
            lines = [first, *(self._stream.readline() for _ in methods[1:])]
            whole = [line.decode(errors="replace") for line in lines if line.endswith(b"\n")]
            for line, method in zip(whole, methods, strict=False):
                self._line_number += 1
                if not line.startswith(_line_start(trial.key, method)):
                    raise self._foreign_row(self._line_number)
            if len(whole) < len(methods):
                self._stream.truncate(start)
                return
            try:
                rows = parse_trial(trial, whole)
            except ValueError:
                raise self._foreign_row(self._line_number) from None
            yield rows

    def append(self, text: str) -> None:
        """Unbuffered, so that a kill loses nothing that was reported as done."""
        data = text.encode()
        with _blaming(self._path):
            while data:
                data = data[os.write(self._stream.fileno(), data) :]

    def _foreign_row(self, line: int) -> InputError:
        return InputError(
            f"cannot resume: this row is not the one that the sweep wrote. {_START_AFRESH}",
            self._path,
            line,
        )


@contextmanager
def open_sweep_file(
    path: str, header: str, record: dict[str, Any], resume: bool
) -> Iterator[SweepFile]:
    """Start the file or, on request, go on with it. Rows that exist are never lost."""
    with _blaming(path):
        if Path(path).exists() and not Path(path).is_file():
            raise InputError('this is not a plain file. Use "-o -" for standard output.', path)
        stream = Path(path).open("a+b")  # noqa: SIM115 (closed just below)
    with stream:
        _lock(stream, path)
        stream.seek(0)
        rows = SweepFile(path, stream)
        first_line = stream.readline(len(header) + 1)
        if first_line and not resume:
            raise InputError(
                f"the file exists. Add --resume to go on with it. {_START_AFRESH}", path
            )
        if first_line:
            _require_same_sweep(path, record)
        else:
            write_atomically(path + RECORD_SUFFIX, f"{json.dumps(record, indent=1)}\n".encode())
        if not header.startswith(first_line.decode(errors="replace")):
            raise InputError(f"cannot resume: the header has changed. {_START_AFRESH}", path)
        rows.append(header[len(first_line) :])
        stream.seek(len(header))
        yield rows


def _lock(stream: BinaryIO, path: str) -> None:
    """Two sweeps on one file would double its rows. The lock goes when the process does."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another sweep is writing to it. Let it end first.", path) from None
        except OSError:
            pass  # a file system without locks


def _require_same_sweep(path: str, record: dict[str, Any]) -> None:
    record_path = path + RECORD_SUFFIX
    if not Path(record_path).exists():
        raise InputError(
            f"cannot resume without {record_path}, which says how the sweep began. {_START_AFRESH}",
            path,
        )
    stored = read_stored(record_path, _START_AFRESH)[0]
    stored.require_schema(SCHEMA)
    options = {name: part.value for name, part in stored["options"].fields().items()}
    files = [
        {name: part.value for name, part in f.fields().items()} for f in stored["files"].items()
    ]
    if difference := next(_differences(options, files, record), None):
        raise InputError(f"cannot resume: {difference}. {_START_AFRESH}", path)


def _differences(
    options: dict[str, Any], files: list[dict[str, Any]], record: dict[str, Any]
) -> Iterator[str]:
    for name in options | record["options"]:
        was, now = options.get(name), record["options"].get(name)
        if was != now:
            yield f"--{name.replace('_', '-')} was {_spelt(was)}, and is now {_spelt(now)}"
    names = [file.get("file") for file in files]
    if names != [file["file"] for file in record["files"]]:
        yield f"the sweep began with the files {_spelt(names)}"
    for before, file in zip(files, record["files"], strict=False):
        for name in [*sorted(before.keys() - file.keys()), *file]:
            now = file.get(name)
            if name == "network" and before.get(name) != now:
                yield f"the network of {file['file']}, or an option such as --cost, has changed"
            elif name == "streams" and before.get(name) != now:
                yield f"the streams of {file['file']} have changed"
            elif (was := before.get(name)) != now:
                yield f"for {file['file']}, the {name} changed from {_spelt(was)} to {_spelt(now)}"


def _spelt(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_spelt, value))
    if isinstance(value, float):
        return str(tidy(value))
    return "not given" if value is None else "given" if value is True else str(value)


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"cannot write: {cause}. Mend that, and add --resume.", path) from None
