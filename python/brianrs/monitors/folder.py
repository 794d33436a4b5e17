"""The format of a recording on disk: a folder with a `.npy` file for each variable, and an index in JSON.

Rows are only ever added, and a file's header counts them only once they are safely on the disk. So the files are
valid at every moment, and an array that maps one never changes or loses its pages. To start again, the files are
replaced, never cut. docs/monitors.md describes the format for users.
"""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.export.symbols import powers_of, si_symbol
from brianrs.monitors.mapping import map_bytes
from brianrs.monitors.recording import Column
from brianrs.units.dimensions import get_or_create_dimension
from brianrs.units.quantity import with_dimensions

FORMAT, VERSION = "brianrs recording", 1
INDEX = "recording.json"
INDICES = "recorded-indices.npy"
_HEADER_BYTES = 128
_DEVICES_OF_WINDOWS = r"con|prn|aux|nul|(com|lpt)\d"


def load_recording(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What a monitor wrote with `to=path`, as arrays with units that are read from the disk as they are used.

    The keys and shapes are those of the monitor's attributes: `t`, `i`, `rate`, each variable, and `record`.
    It also opens a recording that is still being written, or whose program was killed.
    """
    folder = Path(path).expanduser()
    index = read_index(folder)
    try:
        entries = index["variables"].items()
        arrays = {name: _load(folder, entry["file"]) for name, entry in entries}
        dimensions = {name: get_or_create_dimension(entry["dimension"]) for name, entry in entries}
        # A crash between the headers of two files leaves one of them a piece ahead.
        rows = min(array.shape[-1] for array in arrays.values())
        found = {name: with_dimensions(array[..., :rows], dimensions[name]) for name, array in arrays.items()}
        if "record" in index:
            found["record"] = _load(folder, index["record"])
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, EOFError, OverflowError) as error:
        raise ValueError(f"The recording in '{folder}' is damaged: {error!r}") from error
    return found


def _load(folder: Path, name: str) -> NDArray[Any]:
    if Path(name).name != name:
        raise ValueError(f"'{name}' lies outside the folder")
    array = np.lib.format.open_memmap(folder / name, mode="r")  # it checks the header, but holds a descriptor
    if array.dtype.kind not in "biuf":
        raise ValueError(f"'{name}' does not hold numbers")
    data = map_bytes(folder / name, array.offset + array.nbytes)
    return np.ndarray(array.shape, array.dtype, data, array.offset, array.strides)


def read_index(folder: Path) -> dict[str, Any]:
    import json

    try:
        index = json.loads((folder / INDEX).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise FileNotFoundError(f"There is no recording in '{folder}': it has no {INDEX}.") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The recording in '{folder}' is damaged: {INDEX} is not JSON.") from error
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise ValueError(f"'{folder / INDEX}' is not the index of a brianrs recording.")
    if index.get("version") != VERSION:
        raise ValueError(
            f"The recording in '{folder}' has format {index.get('version')!r}, and this brianrs reads format "
            f"{VERSION}. Open it with a newer brianrs."
        )
    return index


def id_of(folder: Path) -> str | None:
    """The id of the recording in `folder`, if there is a sound one."""
    try:
        return read_index(folder).get("id")
    except (OSError, ValueError):
        return None


def recordings_in(root: Path) -> Iterator[Path]:
    """`root`, and the folders in it that were made for earlier recordings and for copies of the monitor."""
    yield root
    yield from root.glob("earlier-[0-9]*")
    yield from root.glob("copy-[0-9]*")


def new_subfolder(root: Path, stem: str) -> Path:
    """Make the first of `stem-1`, `stem-2`, ... that is free, even if other processes try the same."""
    taken = set(os.listdir(root))
    for number in itertools.count(1):
        if (name := f"{stem}-{number}") not in taken:
            try:
                (root / name).mkdir()
                break
            except FileExistsError:
                continue
    return root / name


def _files_of(folder: Path) -> list[str]:
    """The files of the recording in `folder`, with the index last."""
    index = read_index(folder)
    listed = {entry["file"] for entry in index["variables"].values()} | {index.get("record")}
    return [name for name in os.listdir(folder) if name in listed] + [INDEX]


def set_aside(folder: Path, root: Path) -> None:
    """Keep the recording of `folder` in a new `earlier-N` of `root`. `folder` must then begin again."""
    import shutil

    names, target = _files_of(folder), new_subfolder(root, "earlier")
    try:
        for name in names:
            try:
                os.link(folder / name, target / name)
            except OSError:  # a file system without links
                shutil.copyfile(folder / name, target / name)
    except OSError:
        shutil.rmtree(target, ignore_errors=True)
        raise


def remove_files(folder: Path, keep_index: bool = False) -> None:
    """Delete the recording in `folder`, and nothing else that the user has put there."""
    for name in _files_of(folder)[: -1 if keep_index else None]:
        (folder / name).unlink()


class Layout:
    """The files of one monitor, in whichever folder."""

    def __init__(self, columns: dict[str, Column], about: dict[str, Any], record: NDArray[Any] | None) -> None:
        self.columns, self.about, self.record = columns, about, record
        self.files: dict[str, str] = {}
        # `I` and `i` are one file name on macOS and Windows.
        for number, name in enumerate(columns, 1):
            clash = f"{name}.npy".lower() in map(str.lower, self.files.values())
            clash = clash or bool(re.fullmatch(_DEVICES_OF_WINDOWS, name.lower()))
            self.files[name] = f"{name}-{number}.npy" if clash else f"{name}.npy"

    def _entries(self) -> dict[str, Any]:
        return {
            name: {"file": self.files[name], "unit": si_symbol(column.dim), "dimension": powers_of(column.dim)}
            for name, column in self.columns.items()
        }

    def begin(self, folder: Path) -> str:
        """Put an empty recording in `folder`, and return its new id."""
        import json

        identity = os.urandom(16).hex()
        index = {"format": FORMAT, "version": VERSION, "id": identity, **self.about, "variables": self._entries()}
        if self.record is not None:
            index["record"] = INDICES
        # The index goes first, so that the old id never stands beside new files.
        _replace(folder / INDEX, json.dumps(index, indent=2, ensure_ascii=False).encode() + b"\n")
        for name, column in self.columns.items():
            _replace(folder / self.files[name], _header(column.dtype, column.shape(0)))
        if self.record is not None:
            _replace(folder / INDICES, _header(self.record.dtype, self.record.shape) + self.record.tobytes())
        return identity

    def holds(self, folder: Path, rows: int) -> bool:
        """Whether `folder` has at least `rows` rows of just these columns."""
        try:
            found = {name: entry["dimension"] for name, entry in read_index(folder)["variables"].items()}
            if found != {name: powers_of(column.dim) for name, column in self.columns.items()}:
                return False
            if self.record is not None and not np.array_equal(_load(folder, INDICES), self.record):
                return False
            for name, column in self.columns.items():
                array = _load(folder, self.files[name]).T
                if array.dtype != column.dtype or array[:rows].shape != column.shape(rows):
                    return False
        except (OSError, ValueError, KeyError, IndexError, TypeError, AttributeError, EOFError):
            return False
        return True

    def write(self, folder: Path, name: str, first_row: int, values: NDArray[Any]) -> None:
        """Put rows on the disk. They count after `commit`."""
        column = self.columns[name]
        with open(folder / self.files[name], "r+b") as file:
            file.seek(_HEADER_BYTES + first_row * column.row_length * column.dtype.itemsize)
            file.write(values.reshape(-1).data)
            file.flush()
            os.fsync(file.fileno())

    def commit(self, folder: Path, rows: int) -> None:
        for name, column in self.columns.items():
            with open(folder / self.files[name], "r+b") as file:
                file.write(_header(column.dtype, column.shape(rows)))

    def map(self, folder: Path, name: str, start: int, stop: int, private: bool = False) -> NDArray[Any]:
        """Rows of a column, without reading them yet. Changes to a `private` array stay out of the file."""
        column, path = self.columns[name], folder / self.files[name]
        shape = column.shape(stop - start)
        if 0 in shape:
            return np.empty(shape, column.dtype)
        offset = _HEADER_BYTES + start * column.row_length * column.dtype.itemsize
        length = _HEADER_BYTES + stop * column.row_length * column.dtype.itemsize
        return np.ndarray(shape, column.dtype, map_bytes(path, length, private), offset)


def _header(dtype: np.dtype[Any], shape_by_row: tuple[int, ...]) -> bytes:
    """A `.npy` header of fixed size. In Fortran order, rows of steps read as the monitor's (element, step)."""
    fields = {"descr": dtype.str, "fortran_order": len(shape_by_row) > 1, "shape": shape_by_row[::-1]}
    length = _HEADER_BYTES - 10
    return b"\x93NUMPY\x01\x00" + length.to_bytes(2, "little") + repr(fields).encode().ljust(length - 1) + b"\n"


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(path.name + ".new")
    try:
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
