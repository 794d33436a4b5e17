"""Brian 1's monitors of spikes. They act with the connections, and so before the reset."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.brian1.base import is_overridden
from brianrs.brian1.delays import Postponed, whole_steps
from brianrs.brian1.fundamentalunits import TIME, quantity, seconds
from brianrs.brian1.hints import StrPath, VariableName
from brianrs.brian1.lowering import NOW, key
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.script_values import renew_copies, running
from brianrs.brian1.statemonitors import FLOAT, Monitor
from brianrs.brian1.tools.io import AER_EVENTS
from brianrs.groups.interface import scope_of, spikes_of
from brianrs.groups.population import Population
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.monitors.recorders import by_neuron, count, rate_recorders
from brianrs.monitors.recording import Column, Recording
from brianrs.units.dimensions import DIMENSIONLESS

_EVENTS = {"i": Column(np.dtype(np.int32), DIMENSIONLESS), "t": Column(FLOAT, TIME)}


def _is_held(owner: object, attribute: str) -> bool:
    """Whether anything but its owner refers to the value of an attribute."""
    return sys.getrefcount(vars(owner)[attribute]) > 2  # the other reference is the argument


class SpikeMonitor(Monitor):
    """Counts the spikes of `source` in `nspikes`, and with `record` lists them as `(i, t)` in `spikes`.

    `M[i]` is the array of the times of neuron `i`. In place of all that, `function(spikes)` can be called in each
    step, or a subclass can override `propagate`.
    """

    _listed_among = "connections"

    def __init__(
        self,
        source: NeuronGroup,
        record: bool = True,
        delay: float = 0,
        function: Callable[[Any], object] | None = None,
    ) -> None:
        if not isinstance(source, Population):
            raise TypeError(f"A {type(self).__name__} records from a group of neurons, not from {source!r}.")
        super().__init__(clock=source.clock, when="connections", name="spikemonitor*")
        self.source, self.target, self.record = source, None, record
        self.delay = whole_steps(seconds(delay, "The delay"), source.clock, "The delay")
        self._postponed, self._ring = Postponed(source, self.delay), _core.SpikeRing()
        self._recording = Recording(dict(_EVENTS))
        self._counts = _core.Array(np.int64, len(source))
        self._uncounted = 0
        self._forget_lists()
        if function is not None:
            self.propagate = function  # type: ignore[method-assign, assignment]

    def _forget_lists(self) -> None:
        self._listed: list[tuple[Any, ...]] = []
        self._rows_listed = 0
        self._trains: tuple[int, dict[int, NDArray[np.float64]]] | None = None

    def _is_mirrored(self) -> bool:
        """Whether the script holds something that Brian 1 would keep up to date."""
        return _is_held(self, "_listed")

    def _mirror(self) -> object:
        return SpikeMonitor.spikes.fget(self)  # type: ignore[attr-defined]

    def _before_run(self) -> None:
        super()._before_run()
        if self._is_mirrored():
            running.mirrors.append(self._mirror)

    def _after_run(self) -> None:
        super()._after_run()
        if self._is_mirrored():
            self._mirror()

    def _recorder(self, context: Context) -> Block:
        block = Block(scope_of(self.source), context, self._stream)
        program, neuron = block.program, block.program.element()
        for name, buffer in self._recording.buffers.items() if self.record else ():
            program.append(buffer, neuron if name == "i" else block.read(NOW if name == "t" else name))
        count(program, self._counts)
        return block

    def _operations(self, context: Context) -> list[_core.Operation]:
        if self._is_in_python():
            self._ring.set_delay(self.delay)
            return [self._callback(self._step_in_python)]
        return self._postponed.operations(self._recorder(context))

    def _is_in_python(self) -> bool:
        return is_overridden(self, "propagate") or is_overridden(self, "do_propagate")

    def _step_in_python(self) -> None:
        self.do_propagate()
        renew_copies()

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return None if self._is_in_python() else []

    def __setattr__(self, name: str, value: object) -> None:
        # Python reads these in each step. Operations of the engine are built from them.
        if name in ("record", "propagate") and "_counts" in vars(self) and value is not getattr(self, name):
            if self._run_by is None or not self._is_in_python():
                self._setting_changed(name)
        super().__setattr__(name, value)

    def do_propagate(self) -> None:
        """Hand the spikes that are due to `propagate`."""
        spikes = self.source.get_spikes()
        if self.delay:
            self._ring.advance(spikes.astype(np.int64))
            spikes = self._ring.due_after(0).astype(np.intp)
        self.propagate(spikes)

    def propagate(self, spikes: Sequence[int] | NDArray[np.integer[Any]]) -> None:
        """Count and record the spikes of these neurons, at the present time."""
        if len(spikes):
            self._recorder(Context()).run(np.asarray(spikes, np.intp))

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._counts.fill(0)
        self._uncounted = 0
        self._postponed.forget_spikes()
        self._ring.set_pending(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._forget_lists()

    @property
    def nspikes(self) -> int:
        """The number of spikes so far."""
        return int(self._counts.view(False).sum()) + self._uncounted

    @nspikes.setter
    def nspikes(self, total: int) -> None:
        self._uncounted += total - self.nspikes

    @property
    def spikes(self) -> list[tuple[Any, ...]]:
        """The neuron and the time of each spike, in the order of time."""
        rows = slice(self._rows_listed, len(self._recording))
        if rows.start == rows.stop:
            return self._listed
        columns = [
            [quantity(value, column.dim) for value in values] if name != "i" else values
            for name, column in self._recording.columns.items()
            for values in [self._column(name)[rows].tolist()]
        ]
        self._listed += zip(*columns, strict=True)
        self._rows_listed = rows.stop
        return self._listed

    @spikes.setter
    def spikes(self, spikes: list[tuple[Any, ...]]) -> None:
        self._recording.cut(0)
        self._forget_lists()
        self._listed = spikes

    @property
    def it(self) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The neurons and the times of the spikes, as two arrays."""
        if len(self._listed) != self._rows_listed:  # the script has changed the list
            pairs = np.array([spike[:2] for spike in self.spikes], float).reshape(-1, 2)
            return pairs[:, 0].astype(np.intp), pairs[:, 1]
        return self._column("i").astype(np.intp), self._column("t").copy()

    @property
    def spiketimes(self) -> dict[int, NDArray[np.float64]]:
        """The array of the spike times of each neuron."""
        total = len(self._recording) + len(self._listed) - self._rows_listed
        if self._trains is None or self._trains[0] != total:
            neurons, times = self.it
            (trains,) = by_neuron(neurons, max(len(self.source), int(neurons.max(initial=0)) + 1), [times])
            self._trains = total, dict(enumerate(trains))
        return self._trains[1]

    def getspiketimes(self) -> dict[int, NDArray[np.float64]]:
        """The same as `spiketimes`."""
        return self.spiketimes

    def __getitem__(self, i: int) -> Any:
        """The spike times of neuron `i`."""
        return self.spiketimes[i]

    __iter__ = None


class PopulationSpikeCounter(SpikeMonitor):
    """Counts the spikes of `source`, in `nspikes`."""

    def __init__(self, source: NeuronGroup, delay: float = 0) -> None:
        super().__init__(source, False, delay)


class SpikeCounter(PopulationSpikeCounter):
    """Counts the spikes of each neuron of `source`: `M.count`, or `M[i]`."""

    def __init__(self, source: NeuronGroup) -> None:
        super().__init__(source)
        self._shown = _core.Array(np.int64, len(source))

    @property
    def count(self) -> NDArray[np.int64]:
        """The number of spikes of each neuron. Writing to it changes the counts, but not `nspikes`."""
        return self._shown.view()

    @count.setter
    def count(self, counts: ArrayLike) -> None:
        if not np.shares_memory(counts, self._shown.view(False)):  # as it does after `count *= 0`
            new = np.broadcast_to(counts, len(self.source)).astype(np.int64)
            self._shown.resize(0)  # so that the script keeps the old counts that it holds
            self._shown.extend(new)

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._shown.fill(0)

    def _recorder(self, context: Context) -> Block:
        block = super()._recorder(context)
        count(block.program, self._shown)
        return block

    def __getitem__(self, i: int) -> int:
        return int(self.count[i])


class StateSpikeMonitor(SpikeMonitor):
    """Records the values of `var`, one variable or several, at each spike. `spikes` lists `(i, t, value, ...)`."""

    def __init__(self, source: NeuronGroup, var: VariableName | list[VariableName] | tuple[VariableName, ...]) -> None:
        super().__init__(source)
        names = [source._name_of(each) for each in (var if isinstance(var, tuple | list) else [var])]
        self._recording = Recording(_EVENTS | {key(name): Column(FLOAT, source.unit(name).dim) for name in names})

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return None

    def _of(self, column: str, neuron: int | None) -> NDArray[np.float64]:
        values = self._column(column)
        return values.copy() if neuron is None else values[self._column("i") == neuron]

    def times(self, i: int | None = None) -> NDArray[np.float64]:
        """The times of all spikes, or of those of neuron `i`."""
        return self._of("t", i)

    def values(self, var: VariableName, i: int | None = None) -> NDArray[np.float64]:
        """The values of a variable at all spikes, or at those of neuron `i`."""
        return self._of(key(self.source._name_of(var)), i)


class FileSpikeMonitor(SpikeMonitor):
    """Writes a line `i, t` to a text file for each spike, when each run ends."""

    def __init__(self, source: NeuronGroup, filename: StrPath, record: bool = False, delay: float = 0) -> None:
        super().__init__(source, True, delay)
        self.filename, self._keeps = filename, record
        self._reinit(True)

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._rows_written = 0
        with open(self.filename, "wb") as file:
            file.write(self._header())

    def _header(self) -> bytes:
        return b""

    def _encoded(self, neurons: NDArray[Any], times: NDArray[np.float64]) -> bytes:
        spikes = zip(neurons.tolist(), times.tolist(), strict=True)
        return "".join(f"{neuron}, {float(f'{time:.12g}')}\n" for neuron, time in spikes).encode()

    def _erase(self) -> None:
        self._recording.cut(0)

    def _after_run(self) -> None:
        super()._after_run()
        self.close()

    def close(self) -> None:
        """Write the spikes so far. The file is never left open."""
        if self._rows_written < len(self._recording):
            with open(self.filename, "ab") as file:
                file.write(self._encoded(*(self._column(name)[self._rows_written :] for name in "it")))
        if not self._keeps:
            self.spikes = []
        self._rows_written = len(self._recording)


class AERSpikeMonitor(FileSpikeMonitor):
    """A `FileSpikeMonitor` that writes the binary address-event format of version 2, which `load_aer` reads."""

    def _header(self) -> bytes:
        self._tick = self._clock.dt_
        layout = "# Each event is a big-endian int32 address and int32 timestamp"
        return f"#!AER-DAT2.0\n{layout}\n# Timestamps tick is {self._tick * 1000:.12g} * msecond\n".encode()

    def _encoded(self, neurons: NDArray[Any], times: NDArray[np.float64]) -> bytes:
        events = np.empty(len(neurons), AER_EVENTS[2])
        events["address"], events["tick"] = neurons, np.ceil(times / self._tick)  # with Brian 1's rounding errors
        return events.tobytes()


class ISIHistogramMonitor(SpikeMonitor):
    """Counts the intervals between spikes in `count`, by the lower bounds `bins`. A first spike is in the last."""

    def __init__(self, source: NeuronGroup, bins: ArrayLike, delay: float = 0) -> None:
        super().__init__(source, True, delay)
        self.bins = np.array(bins, float)
        self._reinit(True)

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._histogram, self._rows_counted = np.zeros(len(self.bins)), 0
        self._last_spikes = np.full(len(self.source), -np.inf)

    def _is_mirrored(self) -> bool:
        return super()._is_mirrored() or _is_held(self, "_histogram")

    def _mirror(self) -> object:
        return super()._mirror(), self.count

    @property
    def count(self) -> NDArray[np.float64]:
        """The number of intervals in each bin."""
        neurons, times = (self._column(name)[self._rows_counted :] for name in "it")
        if len(neurons):
            order = np.argsort(neurons, kind="stable")
            neurons, times = neurons[order], times[order]
            before = np.where(np.diff(neurons, prepend=-1), self._last_spikes[neurons], np.roll(times, 1))
            self._histogram += np.histogram(times - before, [*self.bins, np.inf])[0]
            np.maximum.at(self._last_spikes, neurons, times)
        self._rows_counted = len(self._recording)
        return self._histogram


class PopulationRateMonitor(SpikeMonitor):
    """The mean `rate` of the neurons of `source` in each `bin`, by default in each step. The bins start at `times`."""

    def __init__(self, source: NeuronGroup, bin: float | None = None) -> None:
        super().__init__(source, False)
        self._bin = 1 if bin is None else max(whole_steps(seconds(bin, "bin"), source.clock, "bin"), 1)
        self._recording = Recording({"t": Column(FLOAT, TIME), "rate": Column(FLOAT, DIMENSIONLESS)})

    def _operations(self, context: Context) -> list[_core.Operation]:
        if is_overridden(self, "propagate"):
            raise NotImplementedError("A PopulationRateMonitor cannot override propagate. Subclass SpikeMonitor.")
        # Each spike counts 1, so that a bin's sum is exact.
        return rate_recorders(context, self._clock, spikes_of(self.source), 1.0, self._recording.buffers)

    bin = property(lambda self: quantity(self._bin * self._clock.dt_, TIME), doc="The length of a bin.")
    times = times_ = property(lambda self: self._column("t")[:: self._bin].copy(), doc="The start of each bin.")

    def _is_mirrored(self) -> bool:
        return False

    spikes = property(lambda self: [], doc="Empty: single spikes are not kept.")
    nspikes = property(lambda self: int(self._column("rate").sum()), doc="The number of spikes so far.")

    @property
    def rate(self) -> NDArray[np.float64]:
        """The rate in each bin, in Hz."""
        counts = self._column("rate")
        in_bins = np.add.reduceat(counts, np.arange(0, len(counts), self._bin))
        return in_bins / (len(self.source) * float(self.bin))

    rate_ = rate

    def smooth_rate(self, width: float | None = None, filter: str = "gaussian") -> NDArray[np.float64]:
        """The rate, averaged in a `'flat'` window of this width, or a `'gaussian'` one with this deviation."""
        bins = int(seconds(width, "The width") / float(self.bin))
        if filter not in ("gaussian", "flat") or bins < 1:
            raise ValueError("smooth_rate needs the filter 'gaussian' or 'flat', and a width of at least one bin.")
        window = np.ones(bins) if filter == "flat" else np.exp(-0.5 * (np.arange(-2 * bins, 2 * bins + 1) / bins) ** 2)
        return np.convolve(self.rate, window / window.sum(), mode="same")
