"""Converted code, kept between starts. Where nothing can be kept, a file is converted each time."""

import contextlib
import functools
import hashlib
import importlib.util
import marshal
import os
import sys
import tempfile
from pathlib import Path
from types import CodeType


@functools.cache
def _converter() -> bytes:
    """Changes with any code that decides what a file is converted to."""
    runner = Path(__file__).parents[1]
    files = [*sorted(runner.glob("*/*.py")), runner.parent / "brian1" / "division.py"]
    stamps = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, files)]
    return importlib.util.MAGIC_NUMBER + repr((stamps, sys.flags.optimize)).encode()


def _folder() -> Path | None:
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    for place in (lambda: Path(home, "brianrs", "python2"), lambda: Path(tempfile.gettempdir(), f"brianrs-{user}")):
        with contextlib.suppress(OSError):
            if (folder := place()).is_absolute():
                folder.mkdir(0o700, parents=True, exist_ok=True)
                status = folder.lstat()
                # What lies there is run, so nobody else may be able to write it.
                is_private = os.name == "nt" or (status.st_uid == user and not status.st_mode & 0o022)
                if is_private and os.access(folder, os.W_OK):
                    return folder
    return None


def _name(path: str) -> str:
    return f"{hashlib.sha256(os.fsencode(os.path.abspath(path))).hexdigest()[:32]}.{sys.implementation.cache_tag}"


def _seal(path: str, source: bytes, code: bytes) -> bytes:
    return hashlib.sha256(b"\0".join([_converter(), os.fsencode(path), source, code])).digest()


def load(path: str, source: bytes) -> CodeType | None:
    """What was kept for this text of this file, if it is whole."""
    with contextlib.suppress(OSError):
        if folder := _folder():
            kept = (folder / _name(path)).read_bytes()
            if kept[:32] == _seal(path, source, kept[32:]):
                return marshal.loads(kept[32:])
    return None


def keep(path: str, source: bytes, code: CodeType) -> None:
    with contextlib.suppress(OSError):
        if folder := _folder():
            data = marshal.dumps(code)
            # Of two processes that write at once, a mixture fails its seal.
            (folder / _name(path)).write_bytes(_seal(path, source, data) + data)
