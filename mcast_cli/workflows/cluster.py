"""Workers on a Dask cluster. Jobs carry their networks, so the workers need no shared disk."""

import logging
import platform
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from mcast_cli.model.errors import InputError
from mcast_cli.workflows.jobs import Watch

_PACKAGE = "mcast-cli"
_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 2.0
_POLL_SECONDS = 0.1

# A worker reports every few seconds. Dask itself would wait five minutes for a frozen one.
_SILENT_SECONDS = 30.0


class Cluster:
    def __init__(self, address: str, watch: Watch) -> None:
        self._address = address
        self._watch = watch
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self._threads: dict[str, int] | None = None  # by worker
        self._next_census = 0.0
        self._calls: dict[Future[Any], tuple[Any, ...]] = {}
        self._has_other_dask = False

    def width(self) -> int:
        """Workers come and go, so they are counted again and again."""
        if time.monotonic() >= self._next_census:
            with self._connected():
                self._take_census()
            self._next_census = time.monotonic() + _CENSUS_SECONDS
        return max(sum((self._threads or {}).values()), 1)

    def submit(self, function: Callable[..., Any], *arguments: object) -> "Future[Any]":
        with self._connected(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a network, sent on purpose
            future: Future[Any] = self._executor.submit(function, *arguments)
        self._calls[future] = (function, *arguments)
        return future

    def result(self, future: "Future[Any]") -> Any | None:
        from distributed import KilledWorker

        call = self._calls.pop(future)
        if not future.cancelled() and isinstance(future.exception(), KilledWorker):
            # Dask blames a death on queued jobs too. Only a run alone shows whose fault it was.
            self._wait_for_all()
            future = self.submit(*call)
            self._wait_for_all()
            del self._calls[future]
        with self._connected(), suppress(KilledWorker):
            return future.result()
        return None

    def close(self) -> None:
        """The scheduler drops the jobs of a client that has left."""
        with suppress(OSError):
            self._client.close(timeout=1)

    def _wait_for_all(self) -> None:
        while wait(self._calls, _POLL_SECONDS).not_done:
            self.width()

    def _take_census(self) -> None:
        client, known = self._client, self._threads
        if known is None:
            self._compare_releases(lambda *call: {"": client.run_on_scheduler(*call)})
        while True:
            for worker in client.run_on_scheduler(_drop_silent_workers, _SILENT_SECONDS):
                self._watch.notice(f"The worker at {worker} is silent, so others take its jobs.")
            self._threads = client.nthreads()
            new = [worker for worker in self._threads if worker not in (known or {})]
            with suppress(TimeoutError):  # one of them is frozen, and will be dropped
                if new:
                    options = {"on_error": "return", "callback_timeout": _CENSUS_SECONDS}
                    self._compare_releases(partial(client.sync, client.run, workers=new, **options))
                break
        if not self._threads and known != {}:
            self._watch.notice(
                f"Waiting for a worker. Start one with: dask worker {self._address} --nthreads 1"
            )

    def _compare_releases(self, ask: Callable[..., dict[str, object]]) -> None:
        """Another mcast could give other results. Another Dask or Python may work, or may not."""
        ours = _own_release()
        try:
            answers = ask(version, _PACKAGE)
        except PackageNotFoundError as error:
            answers = {"": error}
        for worker, theirs in answers.items():
            if isinstance(theirs, str | PackageNotFoundError) and theirs != ours:
                raise InputError(
                    f"{_machine(worker)} has "
                    f"{f'mcast {theirs}' if isinstance(theirs, str) else 'no mcast'}. "
                    f"Install {_PACKAGE}[cluster]=={ours} on every machine of the cluster."
                )
        pythons = ask(platform.python_version)
        for worker, dask in ask(version, "distributed").items():
            theirs = _software(str(dask), str(pythons.get(worker)))
            if isinstance(dask, str) and theirs != _own_software() and not self._has_other_dask:
                self._has_other_dask = True
                self._watch.notice(f"Note that {_machine(worker)} has {theirs}. {_same_dask()}")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                way_out = _same_dask() if self._has_other_dask else "Start it again."
                raise InputError(
                    f"lost the Dask scheduler at {self._address}. {way_out} "
                    "A sweep then goes on with --resume."
                ) from None
            raise


async def _drop_silent_workers(seconds: float, dask_scheduler: Any) -> list[str]:
    """Runs on the scheduler, which then hands their jobs to other workers."""
    from distributed.metrics import time as now

    workers = dask_scheduler.workers.items()
    silent = [address for address, worker in workers if now() - worker.last_seen > seconds]
    for address in silent:
        await dask_scheduler.remove_worker(address, stimulus_id="mcast-silent-worker", close=False)
    return silent


def _machine(worker: str) -> str:
    return f"the worker at {worker}" if worker else "the scheduler"


def _software(dask: str, python: str) -> str:
    return f"distributed {dask} on Python {python.rpartition('.')[0]}"


def _own_software() -> str:
    return _software(version("distributed"), platform.python_version())


def _same_dask() -> str:
    return f"Dask needs the same versions on every machine, and this one has {_own_software()}."


def _own_release() -> str:
    return version(_PACKAGE)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"--scheduler needs Dask. Install it with: pip install '{_PACKAGE}[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults arrive as errors
    warnings.filterwarnings("ignore", "Mismatched versions")  # the census says so in one line
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, name="mcast")
    except TypeError:  # it was reached, and does not know the call
        raise InputError(f"the scheduler at {address} has another Dask. {_same_dask()}") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f'cannot reach a Dask scheduler at "{address}" ({error}). '
            'Give the address that "dask scheduler" prints, such as tcp://HOST:8786.'
        ) from None
