"""Results of many processes, in one folder with a shelf for each."""

import dbm.dumb
import getpass
import multiprocessing
import platform
import shelve
import uuid
from collections.abc import Callable, Iterator, MutableMapping
from pathlib import Path
from typing import Any, Literal, cast

__all__ = ["DataManager"]

_Match = str | Callable[[str], bool]
_SUFFIXES = (".dat", ".dir", ".bak")


def _shelf(path: str, flag: Literal["r", "w", "c", "n"] = "c") -> shelve.Shelf[Any]:
    # Unlike the other kinds, this one is the same on every machine, and can be read while it is written.
    return shelve.Shelf(cast(Any, dbm.dumb.open(path, flag)))


class LockingSession(MutableMapping[str, Any]):
    """A shelf that the processes which inherit it may all write to."""

    def __init__(self, path: str) -> None:
        self._path, self._lock = path, multiprocessing.Lock()

    def __getitem__(self, key: str) -> Any:
        with self._lock, _shelf(self._path) as shelf:
            return shelf[key]

    def __setitem__(self, key: str, value: object) -> None:
        with self._lock, _shelf(self._path) as shelf:
            shelf[key] = value

    def __delitem__(self, key: str) -> None:
        with self._lock, _shelf(self._path) as shelf:
            del shelf[key]

    def __iter__(self) -> Iterator[str]:
        with self._lock, _shelf(self._path) as shelf:
            return iter(list(shelf))

    def __len__(self) -> int:
        return len(list(iter(self)))


class DataManager:
    """The folder `datapath/name.data`. Each process writes to a `session` of its own; the other methods read them all.

    Values are pickled, so read only folders that you trust. `match` is the start of a key, or a test of keys.
    """

    def __init__(self, name: str, datapath: str = "") -> None:
        folder = Path(datapath, f"{name}.data")
        folder.mkdir(parents=True, exist_ok=True)
        self.name, self.basepath = name, str(folder)
        self.computer_name = f"{getpass.getuser()}.{platform.node()}"
        self.computer_session_filename = self.session_filename(self.computer_name)

    def make_unique_key(self) -> str:
        return str(uuid.uuid4())

    session_name = make_unique_key

    def session_filename(self, session_name: str | None = None) -> str:
        return str(Path(self.basepath, session_name or self.session_name()))

    def session_filenames(self) -> list[str]:
        files = [path for path in sorted(Path(self.basepath).iterdir()) if not path.name.startswith(".")]
        if foreign := [path for path in files if path.suffix not in _SUFFIXES]:
            raise NotImplementedError(f"DataManager cannot read '{foreign[0]}'. If Brian 1 wrote it, export it there.")
        return [str(path.with_suffix("")) for path in files if path.suffix == ".dir"]

    def session(self, session_name: str | None = None) -> shelve.Shelf[Any]:
        """A shelf for one process, by default a new one."""
        return _shelf(self.session_filename(session_name))

    def computer_session(self) -> shelve.Shelf[Any]:
        """The shelf of this user on this machine."""
        return self.session(self.computer_name)

    def locking_session(self, session_name: str | None = None) -> LockingSession:
        return LockingSession(self.session_filename(session_name))

    def locking_computer_session(self) -> LockingSession:
        return self.locking_session(self.computer_name)

    def _shelves(self) -> Iterator[tuple[str, shelve.Shelf[Any]]]:
        for path in self.session_filenames():
            with _shelf(path, "r") as shelf:
                yield path, shelf

    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for _, shelf in self._shelves() for key in shelf))

    def iteritems(self) -> Iterator[tuple[str, Any]]:
        return (item for _, shelf in self._shelves() for item in shelf.items())

    def itervalues(self) -> Iterator[Any]:
        return (value for _, value in self.iteritems())

    def items(self) -> list[tuple[str, Any]]:
        return list(self.iteritems())

    def values(self) -> list[Any]:
        return list(self.itervalues())

    def itemcount(self) -> int:
        return sum(len(shelf) for _, shelf in self._shelves())

    def get(self, key: str) -> dict[str, Any]:
        """The value of `key` in each session that has it."""
        return {path: shelf[key] for path, shelf in self._shelves() if key in shelf}

    def get_merged(self, key: str) -> list[Any]:
        """The lists that the sessions have under `key`, joined."""
        return [entry for entries in self.get(key).values() for entry in entries]

    def get_matching_keys(self, match: _Match) -> list[str]:
        return [key for key in self.keys() if (key.startswith(match) if isinstance(match, str) else match(key))]

    def get_matching(self, match: _Match) -> dict[str, dict[str, Any]]:
        return {key: self.get(key) for key in self.get_matching_keys(match)}

    def get_merged_matching(self, match: _Match) -> list[Any]:
        return [entry for entries in self.get_flat_matching(match) for entry in entries]

    def get_flat_matching(self, match: _Match) -> list[Any]:
        keys = set(self.get_matching_keys(match))
        return [shelf[key] for _, shelf in self._shelves() for key in shelf if key in keys]
