"""Snapshot files: a zip of `.npy` arrays and a JSON index. docs/snapshots.md gives the format.

A file may come from a stranger. Nothing in it is unpickled, decompressed or used as a path, and nothing is
allocated that is larger than the file.
"""

import hashlib
import json
import math
import os
import re
import struct
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from brianrs import _core

FORMAT = 1
_KIND = "brianrs snapshots"
_INDEX = "index.json"
_MEMBER = re.compile(r"arrays/[0-9]{1,12}\.npy")
_HEADER = re.compile(
    rb"\{'descr': '(\|b1|\|[iu]1|[<>][iu][248]|[<>]f[48])', 'fortran_order': False, 'shape': \(([0-9, ]*)\), \} *\n"
)
_SEAL = b"sha256:"
_DIGITS = 64
_MOST_DIMENSIONS = 8

_writing = threading.Lock()  # storing reads the file's other snapshots first, so two threads must take turns


class _Refusal(Exception):
    """Why a file cannot be used."""


class _Archive:
    """An open file that has been checked whole, apart from the contents of its arrays and snapshots."""

    def __init__(self, file: BinaryIO) -> None:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        if file.read(2) != b"PK":
            raise _Refusal("it is not a snapshot file" if size else "it is empty")
        if not zipfile.is_zipfile(file):
            raise _Refusal("it is cut short or damaged")
        self._zip = zipfile.ZipFile(file)
        members = self._zip.infolist()
        if _INDEX not in self._zip.namelist():
            raise _Refusal(f"it is not a snapshot file: it has no {_INDEX}")
        if sum(member.file_size for member in members) > size:
            raise _Refusal("it claims sizes beyond its own")
        index = json.loads(self._read(_INDEX))
        if not isinstance(index, dict) or index.get("kind") != _KIND or type(index.get("format")) is not int:
            raise _Refusal("it is not a snapshot file")
        if index["format"] != FORMAT:
            raise _Refusal(f"it has format {index['format']}, and this release reads format {FORMAT}. Upgrade brianrs")
        for member in members:
            if member.filename != _INDEX:
                if not _MEMBER.fullmatch(member.filename):
                    raise _Refusal(f"it holds the path {member.filename!r}, which has no place in a snapshot")
                self._layout(member.filename)
        if not self._zip.comment.startswith(_SEAL) or len(self._zip.comment) != len(_SEAL) + _DIGITS:
            raise _Refusal("it is cut short or was altered: its checksum is missing")
        if _digest(file, size - _DIGITS) != file.read():
            raise _Refusal("it was altered or damaged: its checksum does not match")
        if not isinstance(index.get("snapshots"), dict):
            raise _Refusal("its index lists no snapshots")
        self.snapshots: dict[str, Any] = index["snapshots"]

    def _open(self, name: str) -> Any:
        member = self._zip.getinfo(name)
        if member.compress_type != zipfile.ZIP_STORED or member.compress_size != member.file_size:
            raise _Refusal(f"it was altered: {name} is compressed")
        return self._zip.open(member)

    def _read(self, name: str) -> bytes:
        with self._open(name) as stream:
            return stream.read()

    def _layout(self, name: str) -> tuple[np.dtype[Any], tuple[int, ...], int]:
        """The dtype and shape of an array, and the offset of its values."""
        with self._open(name) as stream:
            start = stream.read(10)
            if len(start) < 10 or start[:8] != b"\x93NUMPY\x01\x00":
                raise _Refusal(f"{name} is not an array")
            header = stream.read(int.from_bytes(start[8:], "little"))
        if b"'|O'" in header:
            raise _Refusal(f"{name} holds pickled objects, which could run code")
        if not (match := _HEADER.fullmatch(header)):
            raise _Refusal(f"{name} is not a plain array of numbers")
        dtype, shape = np.dtype(match[1].decode()), tuple(int(size) for size in re.findall(rb"[0-9]+", match[2]))
        offset = len(start) + len(header)
        if (
            len(shape) > _MOST_DIMENSIONS
            or offset + math.prod(shape) * dtype.itemsize != self._zip.getinfo(name).file_size
        ):
            raise _Refusal(f"{name} claims the size {shape}, which is not what the file holds")
        return dtype, shape, offset

    def array(self, name: str) -> NDArray[Any]:
        dtype, shape, offset = self._layout(name)
        values = np.frombuffer(self._read(name), np.uint8 if dtype.kind == "b" else dtype, offset=offset).reshape(shape)
        return values.astype(dtype.newbyteorder("="), copy=False)

    def snapshot(self, name: str) -> Any:
        """A snapshot with its arrays in place of their names. Each is read once, however often it is named."""
        arrays: dict[str, NDArray[Any]] = {}

        def filled(value: object) -> Any:
            if not isinstance(value, dict):
                return value
            if isinstance(member := value.get("npy"), str) and len(value) == 1:
                if member not in arrays:
                    if not _MEMBER.fullmatch(member):
                        raise _Refusal(f"it names the path {member!r}, which has no place in a snapshot")
                    arrays[member] = self.array(member)
                return arrays[member]
            return {key: filled(inner) for key, inner in value.items()}

        return filled(self.snapshots[name])


def _digest(file: BinaryIO, length: int) -> bytes:
    """The SHA-256 of the first `length` bytes. It leaves the file just after them."""
    digest = hashlib.sha256()
    file.seek(0)
    while length > 0 and (piece := file.read(min(length, 1 << 20))):
        digest.update(piece)
        length -= len(piece)
    return digest.hexdigest().encode()


@contextmanager
def _opened(path: str, action: str) -> Iterator[_Archive]:
    with open(path, "rb") as file:
        try:
            yield _Archive(file)
        except _Refusal as refusal:
            raise ValueError(f"Cannot {action} {path!r}: {refusal}.") from None
        # These are the ways in which zipfile and json meet nonsense; OSError is a seek to before the start.
        except (
            zipfile.BadZipFile,
            struct.error,
            EOFError,
            KeyError,
            OSError,
            OverflowError,
            RuntimeError,
            ValueError,
        ) as error:
            raise ValueError(f"Cannot {action} {path!r}: it was altered or damaged ({error}).") from None


def read(filename: str | os.PathLike[str], name: str) -> Any:
    """The snapshot of that name. `KeyError` if the file has none, `ValueError` if the file is not sound."""
    path = os.fsdecode(filename)
    with _opened(path, "restore from") as archive:
        names = list(archive.snapshots)
        if name in names:
            return archive.snapshot(name)
    raise KeyError(f"{path!r} has no snapshot named {name!r}. It has {names}.")


def write(filename: str | os.PathLike[str], name: str, snapshot: dict[str, Any]) -> None:
    """Add a snapshot to a file, or replace the one of that name. The file is at all times the old or the new one."""
    path = os.path.realpath(os.fsdecode(filename))
    with _writing:
        snapshots = {}
        exists = os.path.exists(path)
        if exists and not os.path.isfile(path):
            raise ValueError(f"Cannot store to {path!r}: it is not a regular file.")
        if exists and os.path.getsize(path):
            with _opened(path, "add a snapshot to") as archive:
                snapshots = {other: archive.snapshot(other) for other in archive.snapshots if other != name}
        if not os.path.isdir(folder := os.path.dirname(path)):
            raise FileNotFoundError(f"Cannot store to {path!r}: there is no folder {folder!r}.")
        temporary = os.path.join(folder, f".snapshot-{os.urandom(8).hex()}.tmp")
        try:
            with open(temporary, "x+b") as file:
                _write_archive(file, snapshots | {name: snapshot})
                file.flush()
                os.fsync(file.fileno())
            if exists:
                os.chmod(temporary, os.stat(path).st_mode & 0o777)
            os.replace(temporary, path)
        except BaseException:
            with suppress(OSError):
                os.remove(temporary)
            raise
        _sync_folder(folder)


def _write_archive(file: BinaryIO, snapshots: dict[str, Any]) -> None:
    with zipfile.ZipFile(file, "w") as archive:

        def emptied(value: object) -> Any:
            if isinstance(value, dict):
                return {key: emptied(inner) for key, inner in value.items()}
            if not isinstance(value, np.ndarray):
                return value
            member = f"arrays/{len(archive.filelist)}.npy"
            with archive.open(zipfile.ZipInfo(member), "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, np.asarray(value, order="C"), (1, 0), allow_pickle=False)
            return {"npy": member}

        index = {"kind": _KIND, "format": FORMAT, "written_by": _core.__version__, "snapshots": emptied(snapshots)}
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps(index, indent=1, allow_nan=False))
        archive.comment = _SEAL + b"0" * _DIGITS
    length = file.seek(0, os.SEEK_END) - _DIGITS
    digest = _digest(file, length)
    file.seek(length)
    file.write(digest)


def _sync_folder(folder: str) -> None:
    """Make the renaming last through a power cut, where the system allows that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
