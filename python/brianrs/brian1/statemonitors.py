"""Brian 1's monitors of variables. They show plain arrays in SI units."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.brian1.base import Member, WithSettings, is_overridden
from brianrs.brian1.clock import Clock, guess_clock
from brianrs.brian1.fundamentalunits import TIME, seconds
from brianrs.brian1.hints import Index, Recorded, VariableName
from brianrs.brian1.lowering import key
from brianrs.brian1.refreshing import Refresher
from brianrs.brian1.stdunits import ms
from brianrs.brian1.variables import WithVariables
from brianrs.extras import require
from brianrs.groups.interface import scope_of, variables_of
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import Lookup, Stored
from brianrs.monitors.recorders import count, time_recorder
from brianrs.monitors.recording import Column, Recording
from brianrs.network.interface import description_of

if TYPE_CHECKING:
    from brianrs.brian1.spikemonitors import SpikeMonitor


FLOAT = np.dtype(np.float64)


class Monitor(Member):
    """The base of all monitors."""

    _recording: Recording

    def reinit(self, states: bool = True) -> None:
        """Forget what has been recorded."""
        self._reinit_now(states)

    def _after_run(self) -> None:
        self._recording.settle()

    def _reinit(self, states: bool) -> None:
        self._recording.cut(0)

    def _erase(self) -> None:
        self._reinit(True)

    def _column(self, name: str) -> NDArray[Any]:
        """Later recording leaves it as it is."""
        return self._recording.view(name)


def _listed(record: Any) -> NDArray[Any]:
    return np.array(record if np.isscalar(record) else list(record), ndmin=1)


def _clock_for(group: WithVariables, clock: Clock | None) -> Any:
    try:
        return guess_clock(clock)
    except TypeError:
        if clock is not None:
            raise
        return group.clock


class _Traces:
    """A copy with a row for each neuron, which a script may change. Each row is copied when it is first asked for."""

    def __init__(self, by_time: NDArray[np.float64]) -> None:
        self.by_time = by_time
        self._rows = np.empty(by_time.shape[::-1])
        self._missing: NDArray[np.bool_] | None = np.ones(len(self._rows), bool)

    def of(self, place: int) -> NDArray[np.float64]:
        if self._missing is not None and self._missing[place]:
            self._rows[place], self._missing[place] = self.by_time[:, place], False
        return self._rows[place]

    def of_all(self) -> NDArray[np.float64]:
        if self._missing is not None:
            np.copyto(self._rows, self.by_time.T, where=True if self._missing.all() else self._missing[:, None])
            self._missing = None
        return self._rows


class StateMonitor(WithSettings, Monitor):
    """Records the variable `varname` of the neurons `record`: an index, a list, or True for all.

    It acts in the slot `when` of every `timestep`-th step. `M[i]` is the trace of neuron `i`, at `M.times`.
    With `record=False` it keeps only `mean`, `var` and `std`, over all steps.
    """

    _listed_among = "operations"
    _settings: tuple[str, ...] = ("record", "timestep")
    _traces: "_Traces | None" = None
    _chosen: Any = None  # what `record` was when the recording began

    def __init__(
        self,
        P: WithVariables,
        varname: VariableName,
        clock: Clock | None = None,
        record: Recorded = False,
        timestep: int = 1,
        when: str = "end",
    ) -> None:
        self._variable = key(P._name_of(varname))
        if operator.index(timestep) < 1:
            raise ValueError(f"timestep counts steps, so it must be at least 1, not {timestep}.")
        super().__init__(clock=_clock_for(P, clock), when=when, name="statemonitor*")
        if is_overridden(self, "__call__"):
            raise NotImplementedError("A StateMonitor cannot override __call__. Subclass NetworkOperation instead.")
        self.P, self.varname, self.timestep = P, varname, operator.index(timestep)
        self.record = list(record) if isinstance(record, Iterator) else record
        self.unit = P.unit(varname)
        self._indices = _core.Array(np.int32)
        self._sums = _core.Array(np.float64), _core.Array(np.float64)
        self._calls = _core.Array(np.float64, 1)
        self._choose_neurons()

    def _choice(self) -> Any:
        return str(self.record) if isinstance(self.record, bool | np.bool_ | None) else _listed(self.record).tolist()

    def _choose_neurons(self) -> None:
        record, size = self.record, len(self.P)
        if isinstance(record, bool | np.bool_) or record is None:
            indices = np.arange(size if record else 0)
        else:
            indices = _listed(record)
            if indices.dtype == bool and len(indices) != size:
                raise IndexError(f"A mask for record= needs a value for each of the {size} neurons.")
            indices = np.flatnonzero(indices) if indices.dtype == bool else indices.astype(np.intp)
            if size and indices.size and not -size <= indices.min() <= indices.max() < size:
                raise IndexError(f"record={record} is outside {description_of(self.P)}, whose size is {size}.")
        self._recorded, self._chosen = indices.tolist(), self._choice()
        self._indices.assign(np.where(indices < 0, indices + size, indices))
        self._recording = Recording({"t": Column(FLOAT, TIME), "values": Column(FLOAT, self.unit.dim, len(indices))})
        for total in self._sums:
            total.assign(np.zeros(0 if indices.size else size))

    def _operations(self, context: Context) -> list[_core.Operation]:
        if not self._calls.get(0) or (not self._recorded and self._chosen != self._choice()):  # synapses may be new
            self._choose_neurons()
        elif self.record is False and self._recorded:  # a pause
            return []
        elif self._chosen not in (None, self._choice()):
            raise ValueError(f"{self._description} has begun to record. Call its reinit() to choose anew.")
        count(counter := _core.Program(), self._calls)
        work = self._recorders(context) if self._recorded else self._summers(context)
        return [*work, _core.Operation.kernel(counter, 1)]

    def _foreign_arrays(self) -> list[_core.Array] | None:
        variable = variables_of(self.P)[self._variable]
        return [variable.array] if isinstance(variable, Stored) else None

    def _due(self, size: int) -> tuple[list[_core.Operation], Any]:
        """What finds out whether this step is recorded, and elements that are there only if so."""
        if self.timestep == 1:
            return [], size
        program, events = _core.Program(), _core.Events(size)
        rest = program.apply("mod", program.load(self._calls, program.constant(0)), program.constant(self.timestep))
        program.emit(events, program.apply("not", rest))
        return [_core.Operation.kernel(program, size)], (events, 0, size)

    def _recorders(self, context: Context) -> list[_core.Operation]:
        block, variable = Block(scope_of(self.P), context, self._stream), variables_of(self.P)[self._variable]
        value = block.read(variable if self.record is True else variable.through(Lookup(self._indices)))
        timer = self._keep(context, block.program, value)
        (find_neurons, neurons), (find_time, once) = self._due(len(self._indices)), self._due(1)
        return [*find_neurons, *block.operations(neurons), *find_time, _core.Operation.kernel(timer, once)]

    def _keep(self, context: Context, neurons: _core.Program, value: int) -> _core.Program:
        """Have a program keep its value. Returns the one that keeps the time."""
        neurons.append(self._recording.buffers["values"], value)
        return time_recorder(context, self._clock, self._recording.buffers["t"])

    def _summers(self, context: Context) -> list[_core.Operation]:
        block = Block(scope_of(self.P), context, self._stream)
        program, value = block.program, block.read(self._variable)
        for total, term in zip(self._sums, (value, program.apply("mul", value, value)), strict=True):
            program.store(total, program.element(), program.apply("add", program.load(total, program.element()), term))
        return block.operations(len(self.P))

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._traces = None
        for array in (self._calls, *self._sums):
            array.fill(0)

    def __call__(self) -> None:
        raise NotImplementedError("A StateMonitor records only in a run, and cannot be called.")

    def _by_time(self) -> NDArray[np.float64]:
        return self._column("values")

    @property
    def times(self) -> NDArray[np.float64]:
        """The times of the recordings."""
        return self._column("t").copy()

    @property
    def values(self) -> NDArray[np.float64]:
        """The recordings, with a row for each recorded neuron."""
        return self._present_traces().of_all()

    def _present_traces(self) -> "_Traces":
        by_time = self._by_time()
        if self._traces is None or self._traces.by_time.shape != by_time.shape:
            self._traces = _Traces(by_time)
        return self._traces

    def _drop_rows(self, rows: Sized) -> None:
        if len(rows):
            raise NotImplementedError(f"_values and _times of {self._description} can only be emptied.")
        self._recording.cut(0)
        self._traces = None

    # Brian 1's own lists, with an item for each time. Scripts empty them to free memory.
    _values = property(lambda self: list(self._by_time()), _drop_rows)
    _times = property(lambda self: self.times.tolist(), _drop_rows)

    def getvalues(self) -> NDArray[np.float64]:
        """The same as `values`."""
        return self.values

    def get_record_indices(self) -> list[int]:
        """The neurons that are recorded."""
        return list(self._recorded)

    def _place_of(self, neuron: int) -> int:
        if self.record is True and -len(self._recorded) <= neuron < len(self._recorded):
            return int(neuron)
        if neuron not in self._recorded:
            raise IndexError(f"Neuron {neuron} is not among those recorded, which record= chooses.")
        return self._recorded.index(neuron)

    def __getitem__(self, i: Any) -> NDArray[np.float64]:
        """The trace of neuron `i`. If all are recorded, any index of `values` will do."""
        if not isinstance(i, slice | tuple | list | np.ndarray):
            return self._present_traces().of(self._place_of(i))
        if self.record is True:
            return self._present_traces().of_all()[i]
        if isinstance(i, tuple):
            raise IndexError("An index for the times needs record=True. Write M[i][times].")
        return np.array([self[neuron] for neuron in np.arange(len(self.P))[i]])

    def _moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The mean and the unbiased variance for each neuron of the group."""
        samples, totals = self._calls.get(0), [total.view(False) for total in self._sums]
        if self._recorded:
            values, totals = self._by_time(), list(np.full((2, len(self.P)), np.nan))
            samples = len(values)
            totals[0][self._recorded], totals[1][self._recorded] = values.sum(0), (values**2).sum(0)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = totals[0] / samples
            return mean, np.maximum(totals[1] - samples * mean**2, 0) / (samples - 1)

    mean = property(lambda self: self._moments()[0], doc="Each neuron's mean. NaN if only others are recorded.")
    var = property(lambda self: self._moments()[1], doc="Each neuron's unbiased variance, as for `mean`.")
    std = property(lambda self: self.var**0.5, doc="The square root of `var`.")

    def __getattr__(self, name: str) -> Any:
        if name.endswith("_") and not name.startswith("_"):  # Brian 1's names for values without units
            return getattr(self, name[:-1])
        return object.__getattribute__(self, name)

    def insert_spikes(self, spikemonitor: "SpikeMonitor", value: float = 0) -> None:
        """Put `value` into the traces at the times of the spikes, so that plots show them."""
        self._traces = None
        times, (neurons, spike_times) = self._column("t"), spikemonitor.it
        values = self._recording.buffers["values"].view()[: len(times) * len(self._recorded)].reshape(len(times), -1)
        rows = np.asarray(times.searchsorted(spike_times - self._clock.dt_ / 2))
        is_covered = (rows < len(times)) & (spike_times > times[:1].sum() - self._clock.dt_ / 2)
        for place, neuron in enumerate(self._indices.view(False)):
            values[rows[is_covered & (neurons == neuron)], place] = value

    def plot(
        self,
        indices: ArrayLike | None = None,
        cmap: Callable[[float], object] | None = None,
        refresh: float | None = None,
        showlast: float | None = None,
        redraw: bool = True,
    ) -> None:
        """Draw the traces of some neurons, by default of all that are recorded.

        With `refresh`, a time, the plot follows later runs, and shows all or the last `showlast` of them.
        """
        pyplot = require("matplotlib.pyplot", "StateMonitor.plot")
        neurons, lines = self._recorded if indices is None else np.atleast_1d(indices).tolist(), []
        for place, neuron in enumerate(neurons):
            style = {} if cmap is None else {"color": cmap(place / max(len(neurons) - 1, 1))}
            lines += pyplot.plot(self.times, self[neuron], label=f"{self.varname}[{neuron}]", **style)

        def update(monitor: StateMonitor, since: float) -> None:
            times, values = monitor.times, monitor._by_time()
            first = times.searchsorted(since)
            for neuron, line in zip(neurons, lines, strict=True):
                line.set_data(times[first:], values[first:, monitor._place_of(neuron)])

        if refresh is not None:
            Refresher(self, pyplot.gca(), update, 1.0, refresh, showlast, redraw)


class RecentStateMonitor(StateMonitor):
    """A `StateMonitor` that keeps only the last `duration`. Its `values` have a row for each time."""

    def __init__(
        self,
        P: WithVariables,
        varname: VariableName,
        duration: float = 5 * ms,
        clock: Clock | None = None,
        record: Recorded = True,
        timestep: int = 1,
        when: str = "end",
    ) -> None:
        self._ring, self._ring_times = _core.Array(np.float64), _core.Array(np.float64)
        self.duration = duration
        super().__init__(P, varname, clock, record, timestep, when)

    def _choice(self) -> Any:
        return super()._choice(), self.timestep  # the rows of the ring are counted in it

    def _choose_neurons(self) -> None:
        super()._choose_neurons()
        self.num_duration = int(seconds(self.duration, "duration") / (self.timestep * self._clock.dt_)) + 1
        self._ring.assign(np.zeros(self.num_duration * len(self._recorded)))
        self._ring_times.assign(np.zeros(self.num_duration))

    def _row(self, program: _core.Program, rows_back: int) -> int:
        """The node of the row that was written so many rows before the one that is next."""
        calls = program.load(self._calls, program.constant(0))
        written = program.apply("ceil", program.apply("div", calls, program.constant(self.timestep)))
        return program.apply("mod", program.apply("sub", written, rows_back), program.constant(self.num_duration))

    def _place(self, program: _core.Program, rows_back: int, neuron: int) -> int:
        start = program.apply("mul", self._row(program, rows_back), program.constant(len(self._recorded)))
        return program.apply("add", start, neuron)

    def _keep(self, context: Context, neurons: _core.Program, value: int) -> _core.Program:
        neurons.store(self._ring, self._place(neurons, neurons.constant(0), neurons.element()), value)
        timer = _core.Program()
        timer.store(self._ring_times, self._row(timer, timer.constant(0)), timer.time(context.ticker(self._clock)))
        return timer

    def _past_value(self, program: _core.Program, rows_back: int, neuron: int) -> int:
        """The node of a neuron's value, so many rows before the latest."""
        return program.load(
            self._ring, self._place(program, program.apply("add", rows_back, program.constant(1)), neuron)
        )

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._ring.fill(0)
        self._ring_times.fill(0)

    @property
    def _written(self) -> int:
        return -int(-self._calls.get(0) // self.timestep)

    current_time_index = property(lambda self: self._written % self.num_duration, doc="The row that is written next.")
    has_looped = property(lambda self: self._written >= self.num_duration, doc="Whether all rows have been written.")
    unsorted_times = property(lambda self: self._ring_times.view().copy(), doc="The time of each row as it is stored.")

    @property
    def unsorted_values(self) -> NDArray[np.float64]:
        """The rows as they are stored."""
        return self._ring.view().reshape(self.num_duration, len(self._recorded))

    def sorted_times_indices(self) -> NDArray[np.intp]:
        """The stored rows in the order of time."""
        return np.arange(max(self._written - self.num_duration, 0), self._written) % self.num_duration

    def _by_time(self) -> NDArray[np.float64]:
        return self.unsorted_values[self.sorted_times_indices()]

    def _present_traces(self) -> _Traces:
        return _Traces(self._by_time())

    times = property(lambda self: self.unsorted_times[self.sorted_times_indices()], doc="The times, in order.")
    values = property(_by_time, doc="The recordings, with a row for each time.")

    def get_past_values(self, times: Any) -> NDArray[np.float64]:
        """Each neuron's value at its own time before the latest recording. `times` may be a sparse row."""
        rows = (
            self._written - 1 - (np.asarray(times) * (1 / (self.timestep * self._clock.dt_))).astype(int)
        ) % self.num_duration
        if not hasattr(times, "ind"):
            return self.unsorted_values[rows, np.arange(len(self._recorded))]
        found = times.copy()
        np.asarray(found)[:] = self.unsorted_values[rows, times.ind]
        return found

    def get_past_values_sequence(self, times_seq: Iterable[ArrayLike]) -> list[NDArray[np.float64]]:
        """`get_past_values` for each of several arrays."""
        return [self.get_past_values(times) for times in times_seq]

    def insert_spikes(self, spikemonitor: "SpikeMonitor", value: float = 0) -> None:
        """Not supported."""
        raise NotImplementedError("RecentStateMonitor.insert_spikes is not supported.")


class MultiStateMonitor(Member):
    """A `StateMonitor` for each of `vars`, by default all state variables: `M['v']`, or `M['v', i]` for a trace."""

    _listed_among = "operations"

    def __init__(
        self, G: WithVariables, vars: Iterable[VariableName] | None = None, clock: Clock | None = None, **kwds: Any
    ) -> None:
        super().__init__(clock=_clock_for(G, clock), name="multistatemonitor*")
        names = [name for name in G.var_index if isinstance(name, str)] if vars is None else vars
        self.monitors = {name: self._contain(StateMonitor(G, name, self._clock, **kwds)) for name in names}
        self.vars = list(self.monitors)

    def reinit(self, states: bool = True) -> None:
        """Forget what has been recorded."""
        self._reinit_now(states)

    def __getitem__(self, varname: VariableName | tuple[VariableName, Index]) -> Any:
        return self.monitors[varname[0]][varname[1]] if isinstance(varname, tuple) else self.monitors[varname]

    __iter__ = None

    def items(self) -> list[tuple[VariableName, StateMonitor]]:
        """The pairs of a name and its monitor."""
        return list(self.monitors.items())

    def iteritems(self) -> Iterator[tuple[VariableName, StateMonitor]]:
        """The same as `items`."""
        return iter(self.items())

    @property
    def times(self) -> NDArray[np.float64]:
        """The times of the recordings."""
        return self.monitors[self.vars[0]].times

    def plot(self, indices: ArrayLike | None = None, cmap: Callable[[float], object] | None = None) -> None:
        """Draw all the monitors."""
        for monitor in self.monitors.values():
            monitor.plot(indices, cmap)
