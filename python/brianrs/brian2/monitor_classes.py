"""Monitors, with the inner names of Brian's that packages build on."""

import operator
from collections.abc import KeysView
from typing import Any

import numpy as np
from numpy.typing import NDArray

import brianrs as core
from brianrs.brian2.stand_in import StandIn
from brianrs.groups.indexing import Selector
from brianrs.monitors import states
from brianrs.monitors.base import Monitor
from brianrs.monitors.recording import Recording
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions
from brianrs.units.unit import get_unit


class RecordedVariable:
    """An entry of `monitor.variables`."""

    read_only = True

    def __init__(self, name: str, recording: Recording) -> None:
        column = recording.columns[name]
        self.name, self.dim, self.dtype, self.width = name, column.dim, column.dtype, column.width
        self._recording = recording

    @property
    def unit(self) -> Any:
        """The SI unit of the values."""
        return get_unit(self.dim)

    def get_value(self) -> NDArray[Any]:
        """The values in SI units, with a row for each step or event. They cannot be written to."""
        return self._recording.view(self.name)

    def set_value(self, value: QuantityLike) -> None:
        """Set the counts of a monitor of events, as scripts do to clear it. No other recording can be set."""
        if self.name != "count" or list(self._recording.columns) != ["count"]:
            raise TypeError(f"The recording '{self.name}' cannot be set. To clear a monitor, call resize(0).")
        counts = np.broadcast_to(value, len(self._recording))
        if not ((counts >= 0) & (counts < 2**31)).all():
            raise ValueError(f"Counts go from 0 to {2**31 - 1}, so they cannot be {value}.")
        self._recording.buffers["count"].view()[:] = counts

    def get_value_with_unit(self) -> Any:
        """`get_value()`, with the unit."""
        return with_dimensions(self.get_value(), self.dim)


class Resizable(Monitor):
    """A monitor whose recording can be cut short."""

    _forgives = True

    @property
    def variables(self) -> dict[str, RecordedVariable]:
        """What is recorded, by name. Each has a `dtype`, a dimension (`dim`) and `get_value()`."""
        return {name: RecordedVariable(name, held) for held in self._recordings() for name in held.columns}

    def add_attribute(self, name: str) -> None:
        """Give the monitor a Python attribute. Brian asks for this first; here any other name can simply be set."""
        if hasattr(self, name):
            raise AttributeError(f"{self._description} already has a variable or an attribute '{name}'.")
        setattr(self, name, None)

    def resize(self, new_size: int) -> None:
        """Keep only the first `new_size` steps or events, also during a run. `count` goes on counting all events."""
        if (new_size := operator.index(new_size)) < 0:
            raise ValueError(f"{self._description} cannot be resized to {new_size}.")
        if self._recording.columns and new_size > len(self._recording):
            raise NotImplementedError(f"resize cannot lengthen {self._description}, which has {len(self)} entries.")
        self._recording.cut(new_size)


class EventMonitor(Resizable, core.EventMonitor, metaclass=StandIn, core=core.EventMonitor):
    pass


class SpikeMonitor(Resizable, core.SpikeMonitor, metaclass=StandIn, core=core.SpikeMonitor):
    pass


class PopulationRateMonitor(Resizable, core.PopulationRateMonitor, metaclass=StandIn, core=core.PopulationRateMonitor):
    pass


class StateMonitorView(states.StateMonitorView):
    """The traces of the elements `item` of `monitor`, which are its rows `indices`."""

    def __init__(self, monitor: core.StateMonitor, item: Selector) -> None:
        super().__init__(monitor, states.columns_of(monitor, item))
        for name, value in {"monitor": monitor, "item": item, "indices": self._columns}.items():
            if name not in monitor.record_variables:
                setattr(self, name, value)


class _Names(KeysView[str]):
    """Names in order. They are a set in Brian 2.11, and packages take them for the list that they were before."""

    def __getitem__(self, index: int | slice) -> Any:
        return list(self)[index]

    def __repr__(self) -> str:
        return repr(list(self))


class StateMonitor(Resizable, core.StateMonitor, metaclass=StandIn, core=core.StateMonitor):
    def __getitem__(self, item: Selector) -> StateMonitorView:
        """The traces of elements by their indices in the group: `monitor[7].v`."""
        return StateMonitorView(self, item)

    @property
    def record_variables(self) -> _Names:
        """The names of the recorded variables, as a set that keeps their order and can be indexed."""
        return _Names(dict.fromkeys(self._names()))

    @property
    def recorded_variables(self) -> dict[str, RecordedVariable]:
        """`variables`, without `t`."""
        return {name: RecordedVariable(name, self._recording) for name in self._names()}
