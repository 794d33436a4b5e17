"""One task for each of many items, on the cores of this machine."""

import inspect
import multiprocessing
import os
from collections.abc import Callable, Iterable, Sequence, Sized
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from typing import Any

from brianrs.brian1.tools.datamanager import DataManager

__all__ = ["run_tasks"]


class _Worker:
    task: Callable[..., Any]


def _takes(function: Callable[..., Any], name: str) -> bool:
    return name in inspect.signature(function).parameters


def _start(task: Any, arguments: Sequence[object], keywords: dict[str, Any], started: Any) -> None:
    with started.get_lock():
        number, started.value = started.value, started.value + 1
    if inspect.isclass(task):
        task = task(*arguments, **keywords | ({"process_number": number} if _takes(task, "process_number") else {}))
    _Worker.task = task


def _work(item: object) -> Any:
    keywords = {"report": lambda elapsed, complete: None} if _takes(_Worker.task, "report") else {}
    return _Worker.task(*item if isinstance(item, tuple) else (item,), **keywords)


def run_tasks(
    dataman: DataManager,
    task: Callable[..., Any],
    items: Iterable[Any],
    gui: bool = True,
    poolsize: int = 0,
    initargs: Sequence[object] | None = None,
    initkwds: dict[str, Any] | None = None,
    verbose: bool | None = None,
    numitems: int | None = None,
) -> None:
    """Call `task` with each item (or with the entries of a tuple), and keep each result in `dataman` as it comes.

    `poolsize` is the number of processes; 0 means one for each core, and -1 one fewer. A class as `task` is made once
    in each process, from `initargs` and `initkwds`. Progress is printed unless `verbose` is False: `gui` opens no
    window.
    """
    size = poolsize if poolsize > 0 else max((os.cpu_count() or 1) + poolsize, 1)
    total = len(items) if isinstance(items, Sized) else numitems
    start = task, initargs or (), initkwds or {}, multiprocessing.Value("i", 0)
    running: set[Future[Any]] = set()
    with dataman.session() as session, ProcessPoolExecutor(size, initializer=_start, initargs=start) as pool:

        def keep_finished() -> None:
            for future in sorted(wait(running, return_when=FIRST_COMPLETED).done, key=lambda f: bool(f.exception())):
                running.remove(future)
                session[dataman.make_unique_key()] = future.result()
                if verbose is not False:
                    print(f"{len(session)}{f' of {total}' if total else ''} tasks done", flush=True)

        for item in items:  # which may have no end
            running.add(pool.submit(_work, item))
            if len(running) == size:
                keep_finished()
        while running:
            keep_finished()
