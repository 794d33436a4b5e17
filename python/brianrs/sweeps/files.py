"""Records the files that a trial reads, so that the cache can tell when one has changed."""

import functools
import hashlib
import importlib.util
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from brianrs.sweeps.libraries import is_library_file

_LARGE = 64 << 20  # bytes, from which the time of the last change stands for the contents
_OF_THE_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/")


class _Recording(threading.local):
    read: dict[str, str | None] | None = None
    written: set[str]


_recording = _Recording()
imported: dict[str, str | None] = {}
"""The user's modules that trials have imported. Later trials use them without opening a file."""


def signature(path: str) -> str | None:
    """What changes with a file's contents, or None if there is no such file."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return None
        if status.st_size >= _LARGE:
            return f"{status.st_size} bytes at {status.st_mtime_ns}"
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


@contextmanager
def recording(read: dict[str, str | None]) -> Iterator[None]:
    """Enter the files that this thread opens for reading, apart from those that it wrote itself."""
    _listen()
    _recording.read, _recording.written = read, set()
    try:
        yield
    finally:
        _recording.read = None
        read.update(imported)


@functools.cache
def _listen() -> None:
    sys.addaudithook(_hear)  # for good: Python cannot remove one


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "os.rename") or (read := _recording.read) is None:
        return
    _recording.read = None  # `signature` opens the file too
    try:
        if event == "os.rename":
            _recording.written.add(os.path.abspath(os.fsdecode(arguments[1])))
        elif not isinstance(arguments[0], int):
            _opens(os.fsdecode(arguments[0]), arguments[2], read)
    except (OSError, ValueError, TypeError):  # the call itself will say what is wrong
        pass
    finally:
        _recording.read = read


def _opens(path: str, flags: int, read: dict[str, str | None]) -> None:
    whole = os.path.abspath(path)
    if is_library_file(whole) or whole.startswith(_OF_THE_SYSTEM) or "matplotlib" in whole.split(os.sep):
        return
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_CREAT):
        _recording.written.add(whole)
    elif whole not in _recording.written and path not in read:
        if path.endswith(".pyc"):
            path = importlib.util.source_from_cache(path)
            imported[path] = signature(path)
        else:
            read[path] = signature(path)
