"""Independent jobs on this process, on this machine's cores, or on a Dask cluster: the results are the same."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Self, TypeVar

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.home.cluster import Cluster

if TYPE_CHECKING:
    from fin_monitor.home.config import Config

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]

# Starting a process and importing arch there costs about as much as this many designs.
_WORTH_PROCESSES = 40


def no_progress(done: int, total: int) -> None:
    """For callers with nothing to show."""


@dataclass(frozen=True)
class Failure:
    """A job that failed. A result rather than an exception, so that one bad series does not stop the rest."""

    message: str

    @classmethod
    def of(cls, error: Exception) -> Self:
        expected = isinstance(error, FinMonitorError)
        return cls(str(error) if expected else f"Unexpected {type(error).__name__}: {error}")


class Workers(ExitStack):
    """``jobs`` is the number of processes; by default all cores, once there is enough work to repay them."""

    def __init__(
        self, jobs: int | None = None, scheduler: str | None = None, scheduler_wait: float = 60.0
    ) -> None:
        super().__init__()
        self._jobs, self._scheduler, self._scheduler_wait = jobs, scheduler, scheduler_wait
        self._cluster: Cluster | None = None
        self._designs = 0.0

    @classmethod
    def configured(cls, config: "Config", jobs: int | None, scheduler: str | None) -> Self:
        return cls(jobs or config.jobs, scheduler or config.scheduler, config.scheduler_wait)

    def map(
        self, function: Callable[[Job], Result], jobs: Sequence[Job], designs: float
    ) -> Iterator[Result | Failure]:
        """Results in the order of ``jobs``. ``designs`` is roughly how many they will make in all."""
        self._designs += designs
        several = self._jobs != 1 and len(jobs) > 1 and (self._jobs or self._designs >= _WORTH_PROCESSES)
        if not designs or not (self._scheduler or several):
            yield from (_guarded(function, job, None) for job in jobs)
            return
        from concurrent.futures import BrokenExecutor

        from joblib import Parallel, delayed

        if self._scheduler:
            for result in self._connected(self._scheduler).run([_Opaque(function, job) for job in jobs]):
                yield Failure.of(result) if isinstance(result, FinMonitorError) else result
            return
        try:
            yield from Parallel(self._jobs or -1, return_as="generator")(
                delayed(_guarded)(function, job, os.getpid()) for job in jobs
            )
        except BrokenExecutor:
            raise FinMonitorError("A worker process died, perhaps short of memory: try --jobs 1.") from None

    def _connected(self, address: str) -> Cluster:
        if self._cluster is None:
            self._cluster = self.enter_context(closing(Cluster(address, self._scheduler_wait)))
        return self._cluster


class _Opaque:
    """A call that Dask sends as it is; it would take a job's dataclasses and dicts apart to look for tasks."""

    def __init__(self, function: Callable[[Any], Any], job: object) -> None:
        self.function, self.job = function, job

    def __call__(self) -> Any:
        return _guarded(self.function, self.job, None)


def _guarded(function: Callable[[Job], Result], job: Job, parent: int | None) -> Result | Failure:
    if parent is not None and parent != os.getpid() and os.name == "posix":
        _die_with(parent)
    try:
        return function(job)
    except Exception as error:
        return Failure.of(error)


@cache
def _die_with(parent: int) -> None:
    """Workers of a killed scan would linger, holding open the output that cron waits for."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
