"""Hands jobs to threads, a pool or Dask, collects their outcomes, and ends them when the caller gives up."""

import contextlib
import functools
import logging
import os
import queue
import tempfile
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from brianrs.settings.resources import usable_cores
from brianrs.sweeps import worker
from brianrs.sweeps.attempt import Outcome
from brianrs.sweeps.dependencies import Dependencies
from brianrs.sweeps.parcel import Packer, Reply
from brianrs.sweeps.study import Job, Study
from brianrs.sweeps.turns import Company
from brianrs.sweeps.watch import Watch

logger = logging.getLogger("brianrs")

_PATIENCE = 0.7  # the seconds that a cancelled sweep waits for its trials to end
_WITHOUT_WORKERS = 2.0  # the seconds after which that is worth a warning


def check_executor(executor: object) -> None:
    if isinstance(executor, type) or not (hasattr(executor, "get_executor") or hasattr(executor, "submit")):
        raise TypeError(f"executor= takes a concurrent.futures.Executor or a Dask Client, not {executor!r}.")


def initializer_of(executor: object) -> Any:
    """The function with which a pool starts each worker, and its arguments."""
    return getattr(executor, "_initializer", None), getattr(executor, "_initargs", ())


class Dispatch:
    """One sweep's use of an executor. One that the caller gave stays open."""

    def __init__(self, study: Study, jobs: list[Job], executor: Any, workers: int | None) -> None:
        self._study, self._jobs = study, {job.place: job for job in jobs}
        self._sweep = os.urandom(8).hex()
        self._is_own = executor is None
        self._threads = min(workers or usable_cores(), len(jobs)) if self._is_own else len(jobs)
        self._pool = ThreadPoolExecutor(self._threads or 1) if self._is_own else executor
        if hasattr(executor, "get_executor"):
            self._pool = executor.get_executor(pure=False)  # Dask's own futures are of another kind
        self._dask = getattr(self._pool, "_client", None) if "distributed" in type(self._pool).__module__ else None
        self._stop_file: str | None = None
        self._packer: Packer | None = None
        self._company: Company | None = None
        self._company_lock = threading.Lock()
        self._cancelled = threading.Event()
        self._under_way: dict[Future[Any], tuple[Job, int]] = {}  # with the edition of the parcel
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def outcomes(self) -> Generator[tuple[Job, Outcome], None, None]:
        """Each job as it finishes. Closing this ends those that have not."""
        try:
            yield from self._start()
            for future in self._completions():
                job, edition = self._under_way.pop(future)
                try:
                    if (outcome := self._outcome(future, edition)) is None:
                        self._submit(job)
                        continue
                except Exception:  # the worker died, or the job or its value could not be sent
                    outcome = Outcome(traceback=traceback.format_exc())
                yield job, outcome
        finally:
            try:
                self._cancel()
            finally:
                worker.at_home.pop((self._sweep, os.getpid()), None)
                if self._is_own:
                    self._pool.shutdown(wait=False, cancel_futures=True)

    def _outcome(self, future: Future[Any], edition: int) -> Outcome | None:
        """None if the job needs a later parcel."""
        if self._packer is None:
            return future.result()
        latest = self._packer.parcel.edition
        if future.cancelled() and edition < latest:
            return None
        reply = future.result()
        outcome = self._packer.read(reply, edition) if isinstance(reply, Reply) else reply
        if self._packer.parcel.edition > latest and not reply.lacks:
            for waiting in self._under_way:  # each would run to its end in vain
                waiting.cancel()
        return outcome

    def _start(self) -> Iterator[tuple[Job, Outcome]]:
        failure = None
        if self._jobs and not isinstance(self._pool, ThreadPoolExecutor):
            worker.at_home[self._sweep, os.getpid()] = self._run_here
            if self._dask is None:
                self._stop_file = os.path.join(tempfile.gettempdir(), f"brianrs-sweep-{self._sweep}.stop")
            points = [job.point for job in self._jobs.values()]
            try:
                self._packer = Packer(self._sweep, self._study, points, initializer_of(self._pool)[0])
            except Exception:  # the function cannot be pickled
                failure = Outcome(traceback=traceback.format_exc())
        for job in self._jobs.values():
            try:
                if failure is None:
                    self._submit(job)
                    continue
                outcome = failure
            except Exception:  # the pool is broken, or the point cannot be pickled
                outcome = Outcome(traceback=traceback.format_exc())
            yield job, outcome

    def _submit(self, job: Job) -> None:
        if self._packer is None:
            future, edition = self._pool.submit(self._run_here, job.place), 0
        else:
            parcel = self._packer.parcel
            call = functools.partial(worker.work, parcel, job.place, self._packer.pack_job(job), self._stop_file)
            future, edition = self._pool.submit(_Opaque(call)), parcel.edition
        self._under_way[future] = job, edition
        future.add_done_callback(self._finished.put)

    def _run_here(self, place: int) -> Outcome:
        with self._company_lock:
            if self._company is None:
                self._company = Company(self._watch() if self._threads > 1 else None)
        return self._study.run(self._jobs[place], self._company, self._cancelled.is_set)

    def _watch(self) -> Watch:
        values = [value for job in self._jobs.values() for value in job.point.values()]
        uses = Counter(map(id, values))
        shared = [each for each in values if uses[id(each)] > 1 or callable(each) or isinstance(each, str)]
        return Watch(Dependencies(self._study.trial, *shared))

    def _completions(self) -> Iterator[Future[Any]]:
        had_workers, has_warned = time.monotonic(), False
        while self._under_way:
            try:
                yield self._finished.get(timeout=0.5)  # Windows sees no Ctrl-C while it waits
                had_workers = time.monotonic()
            except queue.Empty:
                if self._dask is None or self._dask_has_workers():
                    had_workers, has_warned = time.monotonic(), False
                elif time.monotonic() - had_workers > _WITHOUT_WORKERS and not has_warned:
                    has_warned = True
                    logger.warning(
                        "The Dask cluster has no workers, so %d trials wait. If none are queued, call "
                        "cluster.scale() or cluster.adapt(). Only adapt() replaces workers whose time has run out.",
                        len(self._under_way),
                    )

    def _dask_has_workers(self) -> bool:
        try:
            return bool(self._dask.nthreads())  # type: ignore[union-attr]
        except Exception:  # the scheduler is out of reach, and Dask fails the jobs if it stays so
            return False

    def _cancel(self) -> None:
        if not self._under_way:
            return
        self._cancelled.set()
        started = [future for future in self._under_way if not future.cancel()]
        if self._dask is not None:
            messenger = threading.Thread(target=self._tell_dask_workers, daemon=True)
            messenger.start()
            messenger.join(_PATIENCE)
            return
        if self._stop_file is not None:
            with contextlib.suppress(OSError):
                Path(self._stop_file).touch()
            threading.Thread(target=_remove_when_done, args=(self._stop_file, started), daemon=True).start()
        wait(started, _PATIENCE)

    def _tell_dask_workers(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be closing
            self._dask.run(worker.cancel, self._sweep, on_error="ignore")  # type: ignore[union-attr]


class _Opaque:
    """A call that Dask does not look into."""

    def __init__(self, call: Callable[..., object]) -> None:
        self._call, self.__name__ = call, "trial"

    def __call__(self) -> Any:
        return self._call()


def _remove_when_done(path: str, futures: list[Future[Any]]) -> None:
    wait(futures)
    Path(path).unlink(missing_ok=True)
