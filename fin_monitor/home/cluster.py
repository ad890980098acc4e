"""A Dask cluster, waited for only as long as it has workers."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any, TypeVar

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.version import __version__

Result = TypeVar("Result")

_SECONDS_TO_ANSWER = 10.0
_SECONDS_BETWEEN_CHECKS = 1.0


class Cluster:
    """``patience`` is the seconds to wait for a worker: at the start, and whenever all have gone."""

    def __init__(self, address: str, patience: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise FinMonitorError(
                '--scheduler needs the "dask" extra: run pip install ".[dask]" in the source folder.'
            ) from None
        self._patience = patience
        self._lost = False
        self._client: Any = None
        try:
            self._client = Client(address, timeout=_SECONDS_TO_ANSWER, set_as_default=False)
            self._client.wait_for_workers(1, timeout=patience)
        except (OSError, ValueError):
            self.close()
            raise FinMonitorError(
                f"No Dask scheduler with a worker answers at {address}: check the address, "
                "or leave --scheduler out to work on this machine."
            ) from None
        self._check_versions(address)
        self._executor = self._client.get_executor(pure=False)

    def _check_versions(self, address: str) -> None:
        """The scheduler unpickles each job too. The code is asked, as a source tree may have old metadata or none."""
        for what, run in (("scheduler", self._client.run_on_scheduler), ("workers", self._client.run)):
            try:
                found = run(resolve_name, "fin_monitor:__version__")
            except OSError:
                return  # Each job says that the cluster is lost.
            except Exception:  # It comes from another process, which may have wrapped it in any way.
                found = "no fin-monitor"
            for version in {*found.values()} if isinstance(found, dict) else {found}:
                if version != __version__:
                    self.close()
                    raise FinMonitorError(
                        f"The Dask cluster at {address} has {version} on its {what}. "
                        f"Install fin-monitor {__version__} on the scheduler and on every worker."
                    )

    def close(self) -> None:
        # A scheduler that has stopped answering does not answer the farewell either.
        with suppress(OSError):
            if self._client is not None:
                self._client.close(timeout=_SECONDS_TO_ANSWER)

    def run(self, calls: Sequence[Callable[[], Result]]) -> Iterator[Result | FinMonitorError]:
        """Each call's result, in order, or the reason why the cluster gave none."""
        for outcome in [self._submit(call) for call in calls]:
            if not self._arrives(outcome):
                yield FinMonitorError(
                    "The Dask cluster has lost its workers or its scheduler. Restart it, or leave "
                    "--scheduler out to work on this machine."
                )
                continue
            try:
                yield outcome.result()
            except Exception as error:
                yield FinMonitorError(
                    f"The Dask cluster failed ({type(error).__name__}): see its logs. The scheduler and every worker "
                    f"need fin-monitor {__version__}."
                )

    def _submit(self, call: Callable[[], Result]) -> Future[Result]:
        """The executor fetches each result as it is ready, so that it is not lost with its worker later."""
        self._lost |= self._client.status != "running"
        return Future() if self._lost else self._executor.submit(call)

    def _arrives(self, outcome: Future[Result]) -> bool:
        """A job may take any time while there is a worker. Without one, Dask would keep it queued for ever."""
        last_seen = time.monotonic()
        while not self._lost and not wait([outcome], _SECONDS_BETWEEN_CHECKS).done:
            if self._has_workers():
                last_seen = time.monotonic()
            self._lost = time.monotonic() - last_seen > self._patience
        return outcome.done()

    def _has_workers(self) -> bool:
        """One that has paused for want of memory does not count: it may never resume."""
        try:
            running = self._client.scheduler.ncores_running
            return bool(self._client.sync(running, callback_timeout=_SECONDS_TO_ANSWER))
        except (OSError, AttributeError):  # A client that has lost its scheduler sets it to None.
            return False
