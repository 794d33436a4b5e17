"""`sweep`: one function at many points."""

import contextlib
import logging
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from brianrs.network.reports import progress_bar_class
from brianrs.sweeps.result import SweepResult, Trial

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client


logger = logging.getLogger("brianrs")

_TRACEBACKS_LOGGED = 5


def sweep(
    trial: Callable[..., Any],
    parameters: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    repeats: int = 1,
    seed: int | None = 0,
    workers: int | None = None,
    executor: "Executor | Client | str | None" = None,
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
    from brianrs.sweeps.attempt import inside_a_trial
    from brianrs.sweeps.cache import Cache
    from brianrs.sweeps.dispatch import Dispatch, check_executor, initializer_of
    from brianrs.sweeps.points import list_points, trial_seed
    from brianrs.sweeps.study import Job, Study

    if not callable(trial):
        raise TypeError(f"A sweep's first argument is the function to call, not {trial!r}.")
    if inside_a_trial():
        raise NotImplementedError("A sweep inside a trial is not supported. Sweep over all the parameters at once.")
    if executor is not None:
        if workers is not None:
            raise ValueError("Give a sweep either workers= or executor=. An executor has its own number of workers.")
        check_executor(executor)
    workers = None if workers is None else _whole_number("workers", workers, 1)
    repeats = _whole_number("repeats", repeats, 1)
    seed = int.from_bytes(os.urandom(7), "little") if seed is None else _whole_number("seed", seed, 0)
    calls = [(point, repeat) for point in list_points(parameters) for repeat in range(repeats)]
    jobs = [Job(place, point, trial_seed(seed, point, repeat)) for place, (point, repeat) in enumerate(calls)]
    study = Study(trial, records_files=cache is not None)
    trials: dict[int, Trial] = {}

    def finish(job: Job, value: object, error: str | None, cached: bool = False) -> None:
        trials[job.place] = Trial(dict(job.point), job.place % repeats, job.seed, value, error, cached)

    store = None if cache is None else Cache(cache, study, jobs, initializer_of(executor))
    if store is not None:
        for job in jobs:
            with contextlib.suppress(KeyError):
                finish(job, store.load(job), None, cached=True)
    dispatch = Dispatch(study, [job for job in jobs if job.place not in trials], executor, workers)
    failures, doubts = 0, set()
    # Without a thread, since a pool may be about to fork.
    bar_class = type("tqdm", (progress_bar_class(),), {"monitor_interval": 0})
    with (
        bar_class(total=len(jobs), initial=len(trials), unit="trial", miniters=1, disable=not progress) as bar,
        contextlib.closing(dispatch.outcomes()) as outcomes,
    ):
        for job, outcome in outcomes:
            finish(job, outcome.value, outcome.traceback)
            if outcome.traceback is not None:
                failures += 1
                if failures <= _TRACEBACKS_LOGGED:
                    repeat = job.place % repeats
                    logger.warning("The trial at %s, repeat %d, failed:\n%s", job.point, repeat, outcome.traceback)
            elif outcome.doubt is not None:
                if outcome.doubt not in doubts:
                    logger.warning("%s", outcome.doubt)
                doubts.add(outcome.doubt)
            elif store is not None:
                store.save(job, outcome)
            bar.update()
    if failures > _TRACEBACKS_LOGGED:
        logger.warning("%d of %d trials failed. The result's `failures` has each one's traceback.", failures, len(jobs))
    return SweepResult([trials[place] for place in range(len(jobs))], seed)


def _whole_number(name: str, value: int, least: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"A sweep's {name} must be an integer, not {value!r}.") from None
    if number < least:
        raise ValueError(f"A sweep's {name} must be at least {least}, but is {number}.")
    return number
