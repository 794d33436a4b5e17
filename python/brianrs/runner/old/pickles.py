"""Pickles, and NumPy's files, as Python 2 wrote and read them."""

import importlib
import io
import os
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.runner.old.files import as_bytes, as_text, binary
from brianrs.runner.old.stored import Stored, stored_class
from brianrs.runner.old.tables import adapts


class _WindowsLines:
    """A pickle in text, from a file that Windows gave its line ends."""

    def __init__(self, file: Any) -> None:
        self.read, self._readline = file.read, file.readline

    def readline(self) -> bytes:
        return self._readline().replace(b"\r\n", b"\n")


def _has_windows_lines(file: object) -> bool:
    start = file.peek(256) if hasattr(file, "peek") else b""
    return start.partition(b"\n")[0].endswith(b"\r") and start.isascii() and b"\0" not in start


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: Any, **keywords: Any) -> None:
        self._file = file  # a text file closes its bytes when it goes
        file = io.BytesIO(as_bytes(file.read())) if isinstance(file, io.StringIO) else binary(file)
        super().__init__(
            _WindowsLines(file) if _has_windows_lines(file) else file, **{"encoding": "latin1", **keywords}
        )

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if package == "brian":
            return stored_class(name)
        if package == "numpy" and name == "_reconstruct":
            make = super().find_class("numpy._core.multiarray", name)
            return lambda kind, *rest: kind() if issubclass(kind, Stored) else make(kind, *rest)
        try:
            return super().find_class(module.replace("numpy.core", "numpy._core"), name)
        except (AttributeError, ImportError):
            if package not in ("numpy", "scipy"):
                raise
        # Their inner modules have moved, and their public names have not.
        return getattr(
            importlib.import_module("numpy" if package == "numpy" else ".".join(module.split(".")[:2])), name
        )

    def load(self) -> Any:
        return _with_text(super().load())


class _Pickler(pickle.Pickler):
    def __init__(self, file: Any, *arguments: Any, **keywords: Any) -> None:
        self._file = file
        super().__init__(binary(file), *arguments, **keywords)


def _with_text(value: object) -> Any:
    """An array of Python 2's text, as one of today's."""
    return np.char.decode(value, "latin-1") if type(value) is np.ndarray and value.dtype.kind == "S" else value


@adapts("pickle", "Unpickler")
def _unpickler(_: object, file: object, **keywords: object) -> Any:
    return _Unpickler(file, **keywords)


@adapts("pickle", "Pickler")
def _pickler(_: object, *arguments: object, **keywords: object) -> Any:
    return _Pickler(*arguments, **keywords)


@adapts("pickle", "load")
def _load(_: object, file: object, **keywords: object) -> Any:
    return _Unpickler(file, **keywords).load()


@adapts("pickle", "loads")
def loads(_: object, data: object, **keywords: object) -> Any:
    return _Unpickler(io.BufferedReader(io.BytesIO(as_bytes(data))), **keywords).load()


@adapts("pickle", "dump")
def _dump(dump: Callable[..., Any], obj: Any, file: Any, *arguments: Any, **keywords: Any) -> None:
    if isinstance(file, io.StringIO):
        file.write(as_text(pickle.dumps(obj, *arguments, **keywords)))
    else:
        dump(obj, binary(file), *arguments, **keywords)


def _objects(file: Any) -> Any:
    """What a `.npy` file has pickled after its header, or the whole of a file that is only a pickle."""
    if file.peek(6).startswith(np.lib.format.MAGIC_PREFIX):
        version = np.lib.format.read_magic(file)
        file.read(int.from_bytes(file.read(2 if version[0] == 1 else 4), "little"))
    return _Unpickler(file).load()


class _Archive(np.lib.npyio.NpzFile):
    def __getitem__(self, key: str) -> Any:
        name = f"{key}.npy"
        if self.allow_pickle and name in self.zip.NameToInfo:  # type: ignore[union-attr]
            with self.zip.open(name) as file:  # type: ignore[union-attr]
                if _is_pickled(file):
                    return _objects(file)
        return _with_text(super().__getitem__(key))


def _is_pickled(file: Any) -> bool:
    start = file.peek(512)[:512]
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        return b"'|O" in start.partition(b"}")[0]
    return bool(start) and not start.startswith(b"PK")


@adapts("numpy", "load")
def _load_arrays(function: Callable[..., Any], file: Any, *arguments: Any, **keywords: Any) -> Any:
    if len(arguments) < 2 and keywords.setdefault("allow_pickle", True):
        if isinstance(file, str | os.PathLike):
            with open(file, "rb") as opened:
                if _is_pickled(opened):
                    return _objects(opened)
        elif hasattr(binary(file), "peek") and _is_pickled(binary(file)):
            return _objects(binary(file))
    loaded = function(binary(file), *arguments, **keywords)
    if isinstance(loaded, np.lib.npyio.NpzFile):
        loaded.__class__ = _Archive
        loaded._text_file = file  # type: ignore[attr-defined]
    return _with_text(loaded)
