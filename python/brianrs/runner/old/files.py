"""Text and bytes were one type, so a file took either in any mode."""

import builtins
import inspect
import io
import struct
import weakref
from collections.abc import Callable, Iterable
from typing import Any

from brianrs.runner.old.tables import DROPPED, adapts, method_of

_TEXT = {"encoding": "utf-8", "errors": "surrogateescape"}


def as_bytes(data: object) -> Any:
    return data.encode(**_TEXT) if isinstance(data, str) else data


def as_text(data: bytes) -> str:
    return data.decode(**_TEXT)


class _TextFile(io.TextIOWrapper):
    def write(self, data: Any) -> int:
        return super().write(data) if isinstance(data, str) else binary(self).write(data)


class _TakesText:
    def write(self, data: object) -> int:
        return super().write(as_bytes(data))  # type: ignore[misc]


class _Writer(_TakesText, io.BufferedWriter):
    pass


class _Updater(_TakesText, io.BufferedRandom):
    pass


class _Reader(io.BufferedReader):
    """Its lines are text, since that is what scripts split. Libraries call `read` and `readline`, and get bytes."""

    def __next__(self) -> Any:
        return super().__next__().decode(**_TEXT)


def binary(file: object) -> Any:
    """The bytes under a file that was opened for text, from where the text has got to. Anything else is kept."""
    if not isinstance(file, io.TextIOWrapper):
        return file
    file.flush()
    if file.readable() and file.seekable():
        file.seek(file.tell())  # gives back what was read ahead
    return file.buffer


@adapts("io", "open")
def _open(_: Any, name: Any, mode: str = "r", buffering: int = -1, *others: Any, **keywords: Any) -> Any:
    if others or keywords.keys() - {"buffering", "mode"}:
        return builtins.open(name, mode, buffering, *others, **keywords)
    raw = io.FileIO(name, mode.replace("U", "r")[0] + "+" * ("+" in mode))
    stream = _Updater(raw) if "+" in mode else _Reader(raw) if raw.readable() else _Writer(raw)
    if "b" in mode:
        return stream
    file = _TextFile(stream, line_buffering=buffering in (0, 1), **_TEXT)  # type: ignore[arg-type]
    file.mode = mode  # type: ignore[misc]
    return file


class _FileType(type):
    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        return _open(None, *arguments, **keywords)

    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, io.IOBase)


class file(metaclass=_FileType):
    """Opens a file, and is the type of all files."""


DROPPED["builtins"]["file"] = file


@adapts("gzip", "open GzipFile")
@adapts("bz2", "BZ2File")
def _compressed(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    file = function(*arguments, **keywords)
    return file if isinstance(file, io.TextIOBase) else _Reader(file) if file.readable() else _taking_text(file)


@adapts("tempfile", "NamedTemporaryFile TemporaryFile")
def _temporary(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    file = function(*arguments, **keywords)
    return _taking_text(file) if "b" in file.mode else file


def _taking_text(file: Any) -> Any:
    # A weak reference, since scripts leave it to the last name to close a file.
    write = weakref.WeakMethod(file.write) if inspect.ismethod(file.write) else None
    raw = getattr(file, "file", None)
    if write is not None:
        file.write = lambda data: write()(as_bytes(data))  # type: ignore[misc]
    elif raw is not None:
        file.write = lambda data: raw.write(as_bytes(data))
    else:
        return _Updater(file.detach())
    return file


@adapts("os", "fdopen")
def _fdopen(_: object, descriptor: int, *arguments: Any, **keywords: Any) -> Any:
    return _open(None, descriptor, *arguments, **keywords)


@adapts("io", methods="readline read")
def _read(method: Any, *size: Any) -> Any:
    """From a file in binary mode, a line is text, and so is the whole if it has nothing else."""
    data = method(*size)
    if not isinstance(method.__self__, _Reader) or (size and method.__name__ == "read"):
        return data
    text = data.decode(**_TEXT)
    return text if method.__name__ == "readline" or "".join(text.split()).isprintable() else data


@method_of("io._IOBase", "_io._IOBase")
def xreadlines(file: Any) -> Iterable[Any]:
    return file


@adapts("scipy", "loadmat")
def with_binary_file(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    return function(*map(binary, arguments), **keywords)


@adapts("struct", "unpack")
def _unpack(unpack: Callable[..., Any], layout: str, data: Any) -> Any:
    return unpack(layout, as_bytes(data))


@adapts("struct", "pack")
def _pack(pack: Callable[..., Any], layout: str, *values: Any) -> bytes:
    try:
        return pack(layout, *map(as_bytes, values))
    except struct.error:
        return pack(layout, *(int(each) if isinstance(each, float) and each % 1 == 0 else each for each in values))


@adapts("hashlib", " ".join(f"{name} openssl_{name}" for name in ("md5", "sha1", "sha256", "sha512")), "update")
def _hash(function: Callable[..., Any], *data: Any, **keywords: Any) -> Any:
    return function(*map(as_bytes, data), **keywords)
