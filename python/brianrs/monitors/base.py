"""`Monitor`: what all monitors share."""

import os
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.extras import require
from brianrs.groups.extents import extents_state, without_extents
from brianrs.groups.formats import format_named
from brianrs.groups.group import Group
from brianrs.groups.interface import has_gaps, start_of, state_names
from brianrs.groups.states import check_format
from brianrs.integrate.step_control import STEP_VARIABLES
from brianrs.language.scope import Context
from brianrs.monitors.recording import Column, Recording
from brianrs.monitors.view import RecordedView, Take
from brianrs.network.base import BrianObject, State
from brianrs.network.interface import description_of
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from brianrs.monitors.disk_recording import DiskRecording

Destination: TypeAlias = str | os.PathLike[str] | None


class Monitor(BrianObject):
    """Records from a group. `monitor.v` has its unit, and `monitor.v_` is the same in plain SI numbers."""

    add_to_magic_network = True
    invalidates_magic_network = False

    # A subclass checks its arguments, calls `__init__`, and ends with `_open`, so that an error leaves no folder.

    _recording: Recording
    """The columns that have a row for each step or event."""
    _on_disk: "DiskRecording | None" = None
    _take: "weakref.ref[Take] | None" = None

    def __init__(self, source: Group, **schedule: Any) -> None:
        super().__init__(**schedule)
        self._source = source
        self.add_dependency(source)

    def _open(
        self,
        columns: dict[str, Column],
        to: Destination,
        overwrite: bool,
        resume: bool,
        record: NDArray[Any] | None = None,
    ) -> None:
        if to is None:
            if overwrite or resume:
                raise ValueError(f"overwrite and resume of {self._description} are about a folder, so they need to=.")
            self._recording = Recording(columns)
            return
        if not isinstance(to, str | os.PathLike) or not os.fspath(to):
            raise TypeError(f"to= of {self._description} must be the path of a folder, not {to!r}.")
        if overwrite and resume:
            raise ValueError(f"{self._description} can either overwrite a recording or resume it, not both.")
        if not columns:
            raise ValueError(f"{self._description} only counts, so it has nothing to write. Leave out to=.")
        from brianrs.monitors.disk_recording import DiskRecording
        from brianrs.monitors.folder import Layout

        about = {"monitor": type(self).__name__, "source": self._source.name, "size": len(self._source)}
        self._recording = self._on_disk = DiskRecording(Layout(columns, about, record), to, overwrite, resume)

    def _recordings(self) -> list[Recording]:
        """All that holds the monitor's attributes."""
        return [self._recording]

    def _recorders(self, context: Context) -> list[_core.Operation]:
        """The operations that append to the recording's buffers."""
        raise NotImplementedError

    def _operations(self, context: Context) -> list[_core.Operation]:
        operations = self._recorders(context)
        if self._on_disk is not None:
            operations.append(self._callback(self._on_disk.flush, self._on_disk.when_full()))
        return operations

    def _before_run(self) -> None:
        if self._on_disk is not None:
            self._on_disk.begin_run()

    def _after_run(self) -> None:
        if self._on_disk is not None:
            self._on_disk.end_run()
        else:
            self._recording.settle()

    def _state(self) -> State:
        return self._recording.state() | extents_state(self._source)

    def _check_state(self, state: State) -> None:
        self._recording.check_state(without_extents(state, self._source))

    def _set_state(self, state: State) -> None:
        self._begin_trial()
        self._recording.set_state(state)

    def _reinit(self, states: bool) -> None:
        self._begin_trial()
        self._recording.cut(0)

    def _erase(self) -> None:
        self._reinit(True)

    def _begin_trial(self) -> None:
        if self._take is not None and (take := self._take()) is not None:
            take.trial += 1

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_take": None}

    @property
    def source(self) -> Any:
        """The group that is recorded from."""
        return self._source

    @property
    def path(self) -> Path | None:
        """The folder that the monitor writes to, or `None` if it records in memory."""
        return None if self._on_disk is None else self._on_disk.path

    @property
    def variables(self) -> Mapping[str, Any]:
        """The `dtype` and the dimension (`dim`) of each thing that is recorded, by name."""
        return self._columns

    @property
    def _columns(self) -> dict[str, Column]:
        return {name: column for recording in self._recordings() for name, column in recording.columns.items()}

    @property
    def N(self) -> int:
        """The number of events or steps that were recorded."""
        return len(self)

    def __len__(self) -> int:
        return len(self._recording)

    def _recorded_name(self, name: str) -> tuple[str, bool] | None:
        """What an attribute such as `v` or `v_` shows, and whether with its unit."""
        if (name[:1] == "_" and name not in STEP_VARIABLES) or "_recording" not in self.__dict__:
            return None
        recorded = self._columns
        if name in recorded:
            return name, True
        return (name[:-1], False) if name[-1:] == "_" and name[:-1] in recorded else None

    def _shown(self, name: str, with_units: bool) -> Any:
        if self._take is None or (take := self._take()) is None:
            first = None if has_gaps(self._source) else start_of(self._source)
            take = Take(self.name, self._description, self._recordings(), first)
            self._take = weakref.ref(take)
        return RecordedView(take, name, with_units)

    def _why_missing(self, name: str) -> str:
        return f"{self._description} has no attribute '{name}'. It records {list(self._columns)}."

    def __getattr__(self, name: str) -> Any:
        if (found := self._recorded_name(name)) is not None:
            return self._shown(*found)
        if name[:1] != "_" and "_recording" in self.__dict__ and not hasattr(type(self), name):
            raise AttributeError(self._why_missing(name))
        return object.__getattribute__(self, name)  # for its error, which may come from inside a property

    def __setattr__(self, name: str, value: object) -> None:
        if name[:1] != "_" and self._recorded_name(name) is not None and not hasattr(type(self), name):
            raise TypeError(f"'{name}' of {self._description} is read-only.")
        if name == "dt" and "_recording" in self.__dict__:
            raise AttributeError(f"The dt of {self._description} is that of its clock. Set clock.dt instead.")
        object.__setattr__(self, name, value)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._columns]

    def state(self, name: str, use_units: bool = True, level: int = 0) -> Any:
        """The recorded variable of this name, also where the monitor has an attribute of the same name."""
        if (found := self._recorded_name(name)) is None:
            raise KeyError(self._why_missing(name))
        return self._shown(found[0], found[1] and use_units)

    def get_states(
        self,
        vars: Iterable[str] | None = None,
        units: bool = True,
        format: str = "dict",
        subexpressions: bool = False,
        read_only_variables: bool = True,
        level: int = 0,
    ) -> Any:
        """Copies of what was recorded, by name, as a dictionary or, with `format="pandas"`, as a table.

        Here the traces of a `StateMonitor` have a row for each step, unlike its attributes.
        """
        if vars is None:
            vars = [*self._columns, "N"] if read_only_variables else []
        if format not in ("dict", "pandas"):
            names = [vars] if isinstance(vars, str) else list(vars)
            return format_named(format).export_data(self, names, units=units, level=level)
        check_format(format, units)
        holders = {name: recording for recording in self._recordings() for name in recording.columns}
        states = {}
        for name in [vars] if isinstance(vars, str) else vars:
            if name == "N":
                states[name] = np.array(len(self))
            elif (found := self._recorded_name(name)) is None:
                raise KeyError(self._why_missing(name))
            else:
                values, dim = holders[found[0]].copy(found[0]), self._columns[found[0]].dim
                states[name] = with_dimensions(values, dim) if units and found[1] else values
        if format == "dict":
            return states
        if len({values.shape for values in states.values() if values.ndim}) > 1:
            raise ValueError(f"{list(states)} of {self._description} differ in shape. For a table, use to_dataframe().")
        return require("pandas", "get_states(format='pandas')").DataFrame(states)

    def _quantity(self, name: str) -> Any:
        """A column with its unit, by row, and not to be written to."""
        return with_dimensions(self._recording.view(name), self._recording.columns[name].dim)


def listed_names(variables: Any, kind: str) -> list[str]:
    """One name or several, as a list without repeats."""
    if isinstance(variables, str):
        return [variables]
    names = list(variables) if isinstance(variables, Iterable) else [variables]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"The variables of a {kind} must be a name or a list of names, not {variables!r}.")
    return sorted(names) if isinstance(variables, set | frozenset) else list(dict.fromkeys(names))


def unknown_variable(source: Group, name: str) -> str:
    known = [name for name in state_names(source) if name[0] != "_"]
    return f"'{name}' is not a variable of {description_of(source)}, so it cannot be recorded. It has {known}."
