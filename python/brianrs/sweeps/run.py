"""`sweep`: one function at many points."""

import contextlib
import logging
import operator
import os
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from brianrs import _core
from brianrs.network.clocks import default_clock
from brianrs.settings import prefs
from brianrs.sweeps import inheritance
from brianrs.sweeps.result import SweepResult, Trial

logger = logging.getLogger("brianrs")

_TRACEBACKS_LOGGED = 5
_PREFERENCES_THAT_CHANGE_RESULTS = (
    "core.default_float_dtype",
    "core.default_integer_dtype",
    "legacy.refractory_timing",
)


def sweep(
    trial: Callable[..., Any],
    parameters: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    repeats: int = 1,
    seed: int | None = 0,
    workers: int | None = None,
    executor: Any = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> SweepResult:
    """Call `trial(**point)` `repeats` times for each point, side by side, and collect what it returns.

    `parameters` is a grid such as `{"g": [4, 5], "rate": [10, 20]*Hz}`, or a list of points. Each call has a
    fresh scope and a seed made from `seed`, its point and its repeat, so the results do not depend on the
    order or on the workers. `seed=None` takes a new seed, which the result keeps.

    Trials run on `workers` threads, by default one for each core, or else on `executor`: any
    `concurrent.futures.Executor` or a Dask `Client`. A trial that raises is logged and listed in the result's
    `failures`, and the others go on. With a folder as `cache`, finished trials are saved there and not run
    again, unless the function, what it reads, the seed or the point has changed.
    """
    # These load hashlib, pickle and dis, which `import brianrs` should not wait for.
    from brianrs.sweeps.cache import Cache
    from brianrs.sweeps.fingerprint import fingerprint, globals_named_in_text
    from brianrs.sweeps.job import Job, inside_a_trial
    from brianrs.sweeps.points import list_points, trial_seed

    if not callable(trial):
        raise TypeError(f"A sweep's first argument is the function to call, not {trial!r}.")
    if inside_a_trial():
        raise NotImplementedError("A sweep inside a trial is not supported. Sweep over all the parameters at once.")
    repeats = _whole_number("repeats", repeats, 1)
    seed = int.from_bytes(os.urandom(7), "little") if seed is None else _whole_number("seed", seed, 0)
    points = list_points(parameters)
    dt, token = default_clock().dt_, os.urandom(8).hex()
    preferences = {name: prefs[name] for name in _PREFERENCES_THAT_CHANGE_RESULTS}
    setters = inheritance.setters()
    is_standard = executor is None or type(executor).__module__.startswith("concurrent.futures")
    model_globals = [] if is_standard else globals_named_in_text(trial)
    jobs = [
        Job(trial, point, trial_seed(seed, point, repeat), dt, preferences, token, model_globals, setters)
        for point in points
        for repeat in range(repeats)
    ]
    trials: dict[int, Trial] = {}

    def finish(index: int, value: Any, error: str | None, cached: bool = False) -> None:
        trials[index] = Trial(dict(jobs[index].point), index % repeats, jobs[index].seed, value, error, cached)

    with _pool(executor, workers) as pool:
        store, keys = None if cache is None else Cache(cache), []
        if store is not None:
            shared = fingerprint(trial, dt, preferences, _core.__version__, *setters)
            keys = [fingerprint(shared, job.seed, sorted(job.point.items())) for job in jobs]
            for index, key in enumerate(keys):
                with contextlib.suppress(KeyError):
                    finish(index, store.load(key), None, cached=True)
        waiting = {index: job.run for index, job in enumerate(jobs) if index not in trials}
        failures = 0
        with contextlib.closing(_outcomes(pool, waiting, len(jobs), progress)) as outcomes:
            for index, (value, error) in outcomes:
                finish(index, value, error)
                if error is not None:
                    failures += 1
                    if failures <= _TRACEBACKS_LOGGED:
                        logger.warning(
                            "The trial at %s, repeat %d, failed:\n%s", jobs[index].point, index % repeats, error
                        )
                elif store is not None:
                    store.save(keys[index], value)
    if failures > _TRACEBACKS_LOGGED:
        logger.warning("%d of %d trials failed. The result's `failures` has each one's traceback.", failures, len(jobs))
    return SweepResult([trials[index] for index in range(len(jobs))], seed)


def _whole_number(name: str, value: int, least: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"A sweep's {name} must be an integer, not {value!r}.") from None
    if number < least:
        raise ValueError(f"A sweep's {name} must be at least {least}, but is {number}.")
    return number


@contextlib.contextmanager
def _pool(executor: Any, workers: int | None) -> Iterator[Any]:
    """An executor of `concurrent.futures`. One that the caller gave stays open."""
    if executor is None:
        from concurrent.futures import ThreadPoolExecutor

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        threads = ThreadPoolExecutor(cores if workers is None else _whole_number("workers", workers, 1))
        try:
            yield threads
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
    elif workers is not None:
        raise ValueError("Give a sweep either workers= or executor=. An executor has its own number of workers.")
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False)  # Dask's own futures are of another kind
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        yield executor
    else:
        raise TypeError(f"executor= takes a concurrent.futures.Executor or a Dask Client, not {executor!r}.")


def _outcomes(pool: Any, calls: dict[int, Callable[[], Any]], total: int, progress: bool) -> Any:
    """Each call's number and outcome as it finishes. Closing this cancels what has not started."""
    from concurrent.futures import BrokenExecutor, as_completed

    from tqdm.auto import tqdm

    futures = {}
    try:
        for index, call in calls.items():
            try:
                futures[pool.submit(call)] = index
            except BrokenExecutor:
                yield index, (None, traceback.format_exc())
        with tqdm(total=total, initial=total - len(futures), unit="trial", disable=not progress) as bar:
            for future in as_completed(futures):
                try:
                    outcome = future.result()
                except Exception:  # the worker died, or the call or its value could not be sent
                    outcome = None, traceback.format_exc()
                yield futures[future], outcome
                bar.update()
    finally:
        for future in futures:
            future.cancel()
