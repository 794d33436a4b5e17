"""A recording that is written to a folder as it grows."""

import contextlib
import os
import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.monitors import folder as folders
from brianrs.monitors.folder import INDEX, Layout
from brianrs.monitors.recording import IN_FILES, Recording
from brianrs.network.base import State, check_layout

PIECE_BYTES = 8 << 20
PIECE_ROWS = 100_000
_ROWS = "recording-rows"


class DiskRecording(Recording):
    """The first rows are on the disk, and the engine's buffers hold the piece after them.

    Rows on the disk never change, so an id and a number of rows name them for good: that is all that a snapshot or
    a copy holds. Going back to such a point only notes it, which cannot fail. The next write then sets the present
    files aside and begins new ones with the rows up to that point.
    """

    def __init__(self, layout: Layout, to: str | os.PathLike[str], overwrite: bool, resume: bool) -> None:
        super().__init__(layout.columns)
        self._layout = layout
        self._root = Path(os.fsdecode(to)).expanduser().absolute()
        _claim(self._root, overwrite, resume)
        self._folder: Path | None = self._root  # a copy has none until it writes
        try:
            self._id: str | None = layout.begin(self._root)
        except OSError:
            with contextlib.suppress(OSError):  # or a second try would find a recording in its way
                for name in [*layout.files.values(), INDEX]:
                    (self._root / name).unlink(missing_ok=True)
            raise
        self._rows = 0
        self._start_from: tuple[str, int] | None = None
        self._running_thread: int | None = None
        self._lock = threading.RLock()  # reading writes too, and several threads may read
        row_bytes = sum(column.row_length * column.dtype.itemsize for column in self.columns.values())
        self._piece_rows = min(max(PIECE_BYTES // row_bytes, 1), PIECE_ROWS)

    @property
    def path(self) -> Path:
        return self._folder or self._root

    def when_full(self) -> tuple[_core.Array, int]:
        """A buffer, and the length at which a piece is due."""
        buffer, stride = self._strides[0]
        return buffer, self._piece_rows * stride

    def _on_disk(self) -> tuple[str, int]:
        return self._start_from or (self._id or "", self._rows)

    def _owns_buffers(self) -> bool:
        """Only the thread that runs may empty the buffers. Another one sees the pieces written so far."""
        return self._running_thread in (None, threading.get_ident())

    def __len__(self) -> int:
        with self._lock:
            return self._on_disk()[1] + (self.buffered_rows() if self._owns_buffers() else 0)

    def view(self, name: str, private: bool = False) -> NDArray[Any]:
        with self._lock:
            mine = self._owns_buffers()
            if mine and self.buffered_rows():
                with contextlib.suppress(OSError):  # what a full disk did not take is joined on below
                    self.flush()
            identity, rows = self._on_disk()
            written = self._map(identity, name, 0, rows, private)
            return np.concatenate([written, self.buffered(name)]) if mine and self.buffered_rows() else written

    def copy(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        chosen = self.view(name, private=True)[rows]
        # Maps are scarce too, and a copy of one page takes no more memory than its map.
        return chosen.copy() if chosen.nbytes <= 4096 else chosen

    def _map(self, identity: str, name: str, start: int, stop: int, private: bool = False) -> NDArray[Any]:
        if start == stop:
            return self._layout.map(self.path, name, 0, 0)
        while True:
            folder = self._find(identity)
            try:
                rows = self._layout.map(folder, name, start, stop, private)
            except (OSError, ValueError):
                if folders.id_of(folder) == identity:
                    raise
            else:
                if folders.id_of(folder) == identity:  # else the monitor that owns it set it aside just now
                    return rows

    def _find(self, identity: str) -> Path:
        if folders.id_of(self.path) == identity:
            return self.path
        for folder in folders.recordings_in(self._root):
            if folders.id_of(folder) == identity:
                return folder
        raise FileNotFoundError(f"The monitor's recording is no longer in '{self._root}': it was deleted or replaced.")

    def flush(self) -> None:
        """Write what is buffered. After an error it is still buffered, and the files are as valid as before."""
        with self._lock:
            self._write_buffers()

    def _write_buffers(self) -> None:
        added = self.buffered_rows()
        if not added and (self._start_from is None or self._folder is None):
            return
        try:
            folder = self._prepared_folder()
            for name in self.columns:
                self._layout.write(folder, name, self._rows, self.buffered(name))
            self._layout.commit(folder, self._rows + added)
        except OSError as error:
            if error.errno is None:
                raise
            raise OSError(
                error.errno,
                f"{error.strerror}, while writing the recording in '{self.path}'. The unwritten piece is still "
                "in memory, and the next run writes it",
            ) from error
        self._rows += added
        self._cut_buffers(0)

    def _prepared_folder(self) -> Path:
        """The folder to append to, once it holds the rows that come before the buffers."""
        if self._folder is None:
            self._folder = folders.new_subfolder(self._root, "copy")
        elif self._id is not None and folders.id_of(self._folder) != self._id:
            raise FileNotFoundError(f"The recording in '{self._folder}' was deleted or replaced, so it cannot go on.")
        if self._start_from is None:
            return self._folder
        identity, rows = self._start_from
        if self._rows:
            folders.set_aside(self._folder, self._root)
            self._id, self._rows = None, 0
        if self._id is None:
            self._id = self._layout.begin(self._folder)
        for start in range(0, rows, self._piece_rows):
            for name in self.columns:
                piece = self._map(identity, name, start, min(start + self._piece_rows, rows))
                self._layout.write(self._folder, name, start, piece)
        self._layout.commit(self._folder, rows)
        self._rows, self._start_from = rows, None
        return self._folder

    def _go_to(self, identity: str, rows: int) -> None:
        self._cut_buffers(0)
        self._start_from = None if (identity, rows) == (self._id, self._rows) else (identity, rows)

    def cut(self, rows: int) -> None:
        identity, written = self._on_disk()
        if rows >= written:
            self._cut_buffers(rows - written)
        else:
            self._go_to(identity, rows)

    def begin_run(self) -> None:
        with self._lock:
            self._running_thread = threading.get_ident()

    def end_run(self) -> None:
        with self._lock:
            self._running_thread = None
            self.settle()

    def settle(self) -> None:
        with self._lock:
            super().settle()
            self._write_buffers()

    def state(self) -> State:
        if self.buffered_rows():
            self.flush()
        identity, rows = self._on_disk()
        return {IN_FILES: np.frombuffer(bytes.fromhex(identity).ljust(16), np.uint8), _ROWS: np.array(rows, np.int64)}

    def check_state(self, state: State) -> None:
        if IN_FILES not in state:
            raise ValueError("it writes to a folder, but the snapshot is of a monitor that recorded in memory")
        check_layout(state, {IN_FILES: np.zeros(16, np.uint8), _ROWS: np.array(0, np.int64)})
        if (rows := int(state[_ROWS])) == 0:
            return
        try:
            sound = rows > 0 and self._layout.holds(self._find(state[IN_FILES].tobytes().hex()), rows)
        except FileNotFoundError:
            sound = False
        if not sound:
            raise ValueError(f"the {rows} rows that it had recorded by then are not in '{self._root}'")

    def set_state(self, state: State) -> None:
        self._go_to(state[IN_FILES].tobytes().hex(), int(state[_ROWS]))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_start_from": self._on_disk(), "_folder": None, "_id": None, "_rows": 0, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.RLock())


def _claim(root: Path, overwrite: bool, resume: bool) -> None:
    """Make `root` ready for a new recording, without losing one that the user did not give up."""
    if root.is_file():
        raise FileExistsError(f"'{root}' is a file. A recording is a folder, so give to= another name.")
    root.mkdir(parents=True, exist_ok=True)
    if (root / INDEX).exists() and (overwrite or resume):
        if resume:
            folders.set_aside(root, root)
        folders.remove_files(root, keep_index=True)
        for folder in list(folders.recordings_in(root))[1:] if overwrite else ():
            if folders.id_of(folder) is not None:
                folders.remove_files(folder)
                with contextlib.suppress(OSError):  # the user has put something there
                    folder.rmdir()
        return
    if not (root / INDEX).exists() and any(not name.startswith(".") for name in os.listdir(root)):
        raise FileExistsError(f"The folder '{root}' holds other files. Give to= a new or empty folder.")
    try:
        (root / INDEX).touch(exist_ok=False)  # of two programs that try at once, one fails here
    except FileExistsError:
        raise FileExistsError(
            f"There is a recording in '{root}' already. Give to= another folder, or pass overwrite=True to delete "
            "the recording, or resume=True to keep it."
        ) from None
