"""Reads a sweep's rows and their record back, with no need of its networks."""

import csv
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, get_args

from mcast_cli.analysis.savings import Aim
from mcast_cli.analysis.sweeps import SweepStatistics
from mcast_cli.analysis.trials import Outline, TrialKey, TrialRows
from mcast_cli.model.errors import InputError
from mcast_cli.model.methods import METHODS
from mcast_cli.model.settings import PROTECTIONS, Protection
from mcast_cli.records.csv_result import inert
from mcast_cli.records.fields import tidy
from mcast_cli.records.stored import Stored, read_stored
from mcast_cli.records.sweep import COLUMNS, RECORD_SUFFIX, SCHEMA, trial_rows

_WAY_OUT = 'Give the rows as "mcast sweep -o FILE.csv" wrote them.'


class SavedSweep(NamedTuple):
    statistics: SweepStatistics
    outlines: dict[str, Outline]  # by file


class _File(NamedTuple):
    name: str
    methods: list[str]
    outline: Outline


def outlines_record(outlines: Iterable[Outline]) -> dict[str, Any]:
    """This part of a sweep's record is for reading it back. Resuming does not compare it."""
    return {
        "outlines": [
            own._asdict() | {"never_binds_at": list(map(tidy, own.never_binds_at))}
            for own in outlines
        ]
    }


def read_sweep(path: str) -> SavedSweep:
    """Of an unfinished sweep, the trials that it holds in full."""
    try:
        with Path(path).open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            columns = stream.readline().rstrip("\r\n").split(",")
            if tuple(columns[: len(COLUMNS)]) != COLUMNS:
                raise InputError(f"these are not the rows of a sweep. {_WAY_OUT}", path)
            record = _record(path)
            files = list(_files(record))
            sweep = SavedSweep(
                SweepStatistics(not record["options"]["failures"].is_null),
                {file.name: file.outline for file in files},
            )
            for trial in _trials(path, stream, columns, files):
                sweep.statistics.add(trial)
                if record["outlines"].is_null:
                    _note_radio(sweep.outlines, trial)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.", path) from None
    if not sweep.statistics.trials:
        raise InputError("the sweep has finished no trial. Go on with it by --resume.", path)
    return sweep


def _record(path: str) -> Stored:
    record_path = path + RECORD_SUFFIX
    if not Path(record_path).exists():
        raise InputError(
            f"{record_path} is missing, which says what was swept. Keep it with the rows.", path
        )
    record = read_stored(record_path, "Restore it, or run the sweep again.")[0]
    record.require_schema(SCHEMA)
    return record


def _files(record: Stored) -> Iterator[_File]:
    files, outlines = record["files"].items(), record["outlines"].optional_items()
    if outlines and len(outlines) != len(files):
        raise record["outlines"].error("must have one entry for each file")
    for position, file in enumerate(files):
        outline = _outline(outlines[position]) if outlines else _bare_outline(file)
        methods: list[str] = [method.one_of(METHODS) for method in file["methods"].items()]
        yield _File(file["file"].text(), methods, outline)


def _outline(stored: Stored) -> Outline:
    rates = stored["never_binds_at"].items()
    return Outline(
        aim=stored["aim"].one_of(get_args(Aim)),
        protections=tuple(map(_protection, stored["protections"].items())),
        streams=stored["streams"].flag(),
        stream_count=stored["stream_count"].whole(),
        network=stored["network"].text(),
        in_bits=stored["in_bits"].flag(),
        is_radio=stored["is_radio"].flag(),
        has_lossy_broadcast=stored["has_lossy_broadcast"].flag(),
        never_binds_at=tuple(math.inf if rate.is_null else rate.number() for rate in rates),
        trials=stored["trials"].whole(),
    )


def _bare_outline(file: Stored) -> Outline:
    """As much as a record without outlines tells."""
    is_line_up = not file["streams"].is_null
    greatest: Aim = "factor" if is_line_up else "rate"
    aim: Aim = "net" if file["utility"].value else greatest if file["rate"].is_null else "cost"
    return Outline(aim, (_protection(file["protection"]),), is_line_up)


def _note_radio(outlines: dict[str, Outline], trial: TrialRows) -> None:
    """Without outlines, only the rows show that there is loss, and that overhearing counts."""
    coded, outline = trial.rows.get("coded"), outlines[trial.key.file]
    if coded and coded.without_overhearing:
        overhears = outline.has_lossy_broadcast or coded.without_overhearing.value != coded.value
        outlines[trial.key.file] = outline._replace(is_radio=True, has_lossy_broadcast=overhears)


def _protection(stored: Stored) -> Protection | None:
    return None if stored.is_null else stored.one_of(PROTECTIONS)


def _trials(
    path: str, lines: Iterable[str], columns: list[str], files: list[_File]
) -> Iterator[TrialRows]:
    by_cell = {inert(file.name): file for file in files}
    # A kill may have cut the last line short.
    whole = enumerate((line for line in lines if line.endswith("\n")), start=2)
    order = _Order()
    for number, line in whole:
        try:
            first = _cells(line, columns)
            file = by_cell[first["file"]]
            others = islice(whole, len(file.methods) - 1)
            records = [first, *(_cells(own, columns) for _, own in others)]
            key = _key(first, file.name)
            for cells, method in zip(records, file.methods, strict=False):
                if cells["method"] != method or _key(cells, file.name) != key:
                    raise ValueError("the trial lacks a row")
            order.require_next(key)
            if len(records) == len(file.methods):
                yield trial_rows(key, records, file.outline.aim)
        except (csv.Error, KeyError, ValueError):
            message = f"the rows of this trial were changed or reordered. {_WAY_OUT}"
            raise InputError(message, path, number) from None


def _cells(line: str, columns: list[str]) -> dict[str, str]:
    csv.field_size_limit(max(csv.field_size_limit(), len(line)))  # thousands of sinks
    return dict(zip(columns, next(csv.reader([line])), strict=True))


def _key(cells: dict[str, str], file: str) -> TrialKey:
    return TrialKey(
        file,
        int(cells["group_size"]),
        float(cells["rate"] or math.inf),
        int(cells["trial"]),
        int(cells["seed"]) if cells["seed"] else None,
        cells["failure"] or None,
        float(cells["loss"]) if cells.get("loss") else None,
    )


class _Order:
    """The statistics rely on the order in which a sweep writes its trials."""

    def __init__(self) -> None:
        self._last: TrialKey | None = None  # with nothing failed
        self._seen: set[object] = set()  # files, and their settings
        self._failed: set[str | None] = set()  # since the last trial with nothing failed

    def require_next(self, key: TrialKey) -> None:
        last = self._last
        if key.failure is not None:
            is_next = key._replace(failure=None) == last and key.failure not in self._failed
        elif last and last.setting == key.setting:
            is_next = key.trial > last.trial
        else:
            is_same_file = last is not None and last.file == key.file
            is_next = (key.setting if is_same_file else key.file) not in self._seen
        if not is_next:
            raise ValueError("the trial is out of order")
        self._last = key._replace(failure=None)
        self._seen |= {key.file, key.setting}
        if key.failure is None:
            self._failed.clear()
        self._failed.add(key.failure)
