"""`StateMonitor`."""

import logging
from collections import ChainMap
from collections.abc import Callable, Iterable, KeysView
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.callers import user_namespace, will_only_index
from brianrs.groups.group import Group
from brianrs.groups.indexing import Selector, index_array
from brianrs.groups.interface import elements_of, follow_removals, is_place, scope_of, variables_of, whole_of
from brianrs.groups.population import Population
from brianrs.integrate.step_control import STEP_VARIABLES
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import ClockTime, DTypes, Lookup
from brianrs.monitors.base import Destination, Monitor, listed_names, unknown_variable
from brianrs.monitors.recording import Column
from brianrs.monitors.selection import chosen_dtypes, chosen_elements, warn_if_of_other_synapses
from brianrs.monitors.traces import QUICK_TO_COPY, copying_parts
from brianrs.network.base import State, check_layout
from brianrs.network.clocks import TIME, BaseClock, Clock
from brianrs.network.interface import description_of
from brianrs.units.hints import Time
from brianrs.units.quantity import with_dimensions

logger = logging.getLogger("brianrs")

_RECORD = "recorded-indices"
_CHOSEN = "chosen-indices"
_REMOVED = -1


class StateMonitor(Monitor):
    """Records variables of neurons or synapses in each step, or every `dt`, or in the steps of `clock`.

    `variables` is a name, a list of names, or True for all. `record` is True for all elements, or their indices.
    `monitor.v[k]` is the trace of the k-th recorded element at the times `monitor.t`, and `monitor[i].v` that of
    element i. By default it records at the start of a step, before the update. `dtype` can save memory. With a
    folder as `to`, it writes there as it goes; `overwrite` and `resume` say what becomes of an old recording.
    """

    def __init__(
        self,
        source: Group,
        variables: str | Iterable[str] | bool,
        record: Selector,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        when: str = "start",
        order: int = 0,
        name: str = "statemonitor*",
        dtype: DTypes = None,
        codeobj_class: object = None,
        *,
        to: Destination = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        if not isinstance(source, Group):
            raise TypeError(f"A StateMonitor records from neurons, synapses or an input, not from {source!r}.")
        names = _all_names(source) if variables is True else listed_names(variables, "StateMonitor")
        for variable in names:
            if variable not in variables_of(source):
                raise KeyError(unknown_variable(source, variable))
            if variable in ("t", "N"):
                raise KeyError(f"A StateMonitor has its own '{variable}', so it cannot record a variable of that name.")
        found = {variable: variables_of(source)[variable] for variable in names}
        dtypes = chosen_dtypes({variable: found[variable].dtype for variable in names}, dtype)
        indices = chosen_elements(source, record)
        if dt is None and clock is None:
            clock = source.clock
        super().__init__(source, dt=dt, clock=clock, when=when, order=order, name=name)
        self._chosen = self._indices = indices  # `_indices` follows synapses when `disconnect` moves them up
        self._record_all = isinstance(record, bool | np.bool_) and bool(record)
        self._outside_names: dict[str, Any] = {}
        if self._record_all and not len(indices):
            self._warn_once("empty", f"{self._description} will record nothing. Connect the synapses before making it.")
        columns = {variable: Column(dtypes[variable], found[variable].dim, len(indices)) for variable in names}
        self._open({"t": Column(np.dtype(np.float64), TIME)} | columns, to, overwrite, resume, indices)
        follow_removals(self._source, self)

    def _recorders(self, context: Context) -> list[_core.Operation]:
        indices, size, buffers = self._indices, len(self._source), self._recording.buffers
        if len(indices) and indices.max() >= size:
            raise IndexError(f"{self._description} records element {indices.max()} of only {size}.")
        block = Block(scope_of(self._source), context, self._stream)
        over: Any = len(indices) if np.array_equal(indices, np.arange(len(indices))) else indices
        read: Callable[[str], int] = block.read
        if np.any(indices == _REMOVED):
            over, read = len(indices), self._reader_with_gaps(block)
        for name in self._names():
            block.program.append(buffers[name], read(name))
        # The time is appended once a step, so only a single element's program can do that too.
        timer = block if len(indices) == 1 else Block(scope_of(self._source), context)
        timer.program.append(buffers["t"], timer.read(ClockTime(self.clock)))
        self._outside_names = context.names_of_the_run()
        has_values = timer is not block and len(indices) and self._names()
        return (block.operations(over) if has_values else []) + timer.operations(over if timer is block else 1)

    def _reader_with_gaps(self, block: Block) -> Callable[[str], int]:
        """Reads by column, not by element, and gives NaN or 0 for synapses that have been removed."""
        program, places, present = block.program, _core.Array(np.int32), _core.Array(bool)
        places.extend(np.maximum(self._indices, 0))
        present.extend(self._indices != _REMOVED)

        def read(name: str) -> int:
            gap = program.constant(np.nan if self._recording.columns[name].dtype.kind == "f" else 0)
            if not len(self._source):
                return gap
            value = block.read(variables_of(self._source)[name].through(Lookup(places)))
            return program.apply("select", program.load(present, program.element()), value, gap)

        return read

    def _follow_removal(self, owners: tuple[Group, ...], renumber: Callable[[NDArray[Any]], NDArray[Any]]) -> None:
        """Stay with the same synapses when `disconnect` gives them new indices."""
        if any(owner is self._source for owner in owners):
            self._indices = renumber(self._indices).astype(np.int32)

    def _state(self) -> State:
        chosen = {} if isinstance(self._source, Population) else {_CHOSEN: self._chosen}
        return super()._state() | {_RECORD: self._indices} | chosen

    def _check_state(self, state: State) -> None:
        own = {key: state[key] for key in state.keys() & {_RECORD, _CHOSEN}}
        check_layout(own, dict.fromkeys({_RECORD, *own}, self._indices))
        is_renumbered = (
            not isinstance(self._source, Population)
            and np.all(own[_RECORD] >= _REMOVED)
            and np.array_equal(own.get(_CHOSEN, self._chosen), self._chosen)
            # `disconnect` never gives a synapse a higher index.
            and (_CHOSEN not in own or np.all(own[_RECORD] <= np.maximum(self._chosen, self._indices)))
        )
        if not is_renumbered and not np.array_equal(own[_RECORD], self._indices):
            raise ValueError("it records other elements than the monitor in the snapshot. Give it the same record=")
        super()._check_state({key: values for key, values in state.items() if key not in own})

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        if _CHOSEN not in state and not np.array_equal(state[_RECORD], self._indices):
            logger.warning(
                f"{self._description} now records the synapses {state[_RECORD]}, as in the snapshot, and not "
                f"{self._indices}. That is right if disconnect had moved them up, which the snapshot does not tell."
            )
        self._indices = state[_RECORD].copy()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_outside_names": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"_chosen": state["_indices"]} | state)  # a pickle need not have it
        follow_removals(self._source, self)

    def _names(self) -> list[str]:
        """The recorded variables, without `t`."""
        return [name for name in self._recording.columns if name != "t"]

    def _shown(self, name: str, with_units: bool) -> Any:
        if name == "t":
            return super()._shown(name, with_units)
        traces = self._recording.copy(name).T
        return with_dimensions(traces, self._recording.columns[name].dim) if with_units else traces

    def __getattr__(self, name: str) -> Any:
        found = self._recorded_name(name)
        if found is None or found[0] == "t" or len(self) * self.n_indices <= QUICK_TO_COPY or not will_only_index(name):
            return super().__getattr__(name)
        traces, dim = self._recording.view(found[0]).T, self._recording.columns[found[0]].dim
        return copying_parts(with_dimensions(traces, dim) if found[1] else traces)

    def __getitem__(self, item: Selector) -> "StateMonitorView":
        """The traces of elements by their indices in the group: `monitor[7].v`."""
        return StateMonitorView(self, self._columns_of(item))

    def _columns_of(self, item: Selector) -> NDArray[np.intp]:
        warn_if_of_other_synapses(self._source, item)
        if is_place(self._source, item):
            indices: Selector = elements_of(self._source, item)
        else:
            indices = chosen_elements(self._source, item) if isinstance(item, Population) else item
        wanted = index_array(indices, f"An index of {self._description}")
        if wanted.dtype.kind not in "iu" or wanted.ndim > 1:
            raise TypeError(f"An index of {self._description} is an integer or a list of integers, not {item!r}.")
        order = np.argsort(self._indices, kind="stable")
        first, last = (np.searchsorted(self._indices[order], wanted, side) for side in ("left", "right"))
        if np.any(missing := (first == last) | (wanted < 0)):
            raise IndexError(f"{self._description} has not recorded element {wanted[missing][0]}.")
        return order[first]

    def __repr__(self) -> str:
        return f"<StateMonitor {self.name!r}, recording {self._names()} of {self._source.name!r}>"

    @property
    def record(self) -> NDArray[np.int32]:
        """The indices of the recorded elements, one for each trace. A synapse that was removed has -1."""
        return self._indices.copy()

    @property
    def record_all(self) -> bool:
        """Whether the monitor was made with `record=True`."""
        return self._record_all

    @property
    def n_indices(self) -> int:
        """The number of recorded elements."""
        return len(self._indices)

    @property
    def record_variables(self) -> KeysView[str]:
        """The names of the recorded variables, as a set that keeps their order."""
        return dict.fromkeys(self._names()).keys()

    def record_single_timestep(self) -> None:
        """Record the present values once. After a run, this adds the values that its last step led to."""
        if not self._identity.has_run and self._stepped_dt is None:
            raise TypeError(f"{self._description} can record a single step only after it has been in a run.")
        context = Context(ChainMap(self._outside_names, user_namespace()))  # type: ignore[arg-type]
        try:
            for operation in self._recorders(context):
                operation.run_once()
        finally:
            self._recording.settle()

    def _chosen_name(self, var: str | None, method: str) -> str:
        names = self._names()
        if var is None and len(names) != 1:
            raise TypeError(f"{self._description} records {names}. Name one, as in {method}('v').")
        if var is not None and var not in names:
            raise KeyError(f"{self._description} has not recorded {var!r}, only {names}.")
        return var or names[0]

    def plot(self, var: str | None = None, *, ax: Any = None, **style: Any) -> Any:
        """Draw the traces of `var` on `ax` or the current axes, and return those. Many traces become an image.

        Without `var` and `ax`, several variables get a new figure with a panel each, and the panels are returned.
        """
        from brianrs.plotting.activity import plot_traces
        from brianrs.plotting.axes import panels

        names, recording = self._names(), self._recording
        if var is None and len(names) > 1 and (ax is None or np.shape(ax) == (len(names),)):
            axes = panels(len(names)) if ax is None else ax
            for name, panel in zip(names, axes, strict=True):
                self.plot(name, ax=panel, **style).set_xlabel(panel.get_xlabel() if name == names[-1] else "")
            return axes
        name = self._chosen_name(var, "plot")
        dim = recording.columns[name].dim
        return plot_traces(recording.view("t"), recording.view(name), name, dim, self._indices, ax, **style)

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each step and element: `t`, `index` and each variable, in SI units."""
        from brianrs.export.frames import to_dataframe

        t, names = self._recording.view("t"), self._names()
        return to_dataframe(
            {
                "t": with_dimensions(np.repeat(t, len(self._indices)), TIME),
                "index" + "_" * ("index" in names): np.tile(self._indices, len(t)),
                **{name: self._quantity(name).reshape(-1) for name in names},
            }
        )

    def to_neo(self, var: str | None = None) -> Any:
        """A variable as a `neo.AnalogSignal` with a channel for each element. `var` is needed if there are several.

        If the times are not evenly spaced, it is an `IrregularlySampledSignal`.
        """
        from brianrs.export.neo import signal

        name, recording = self._chosen_name(var, "to_neo"), self._recording
        dt = self._clock.dt_ if isinstance(self._clock, Clock) else None
        return signal(recording.view("t"), recording.view(name), recording.columns[name].dim, dt, name, self.record)


class StateMonitorView:
    """The traces of some elements of a `StateMonitor`: `view.v`, `view.v_` and `view.t`."""

    _columns: Any
    """Which of the monitor's traces it shows."""

    def __init__(self, monitor: StateMonitor, columns: NDArray[np.intp]) -> None:
        self._monitor = monitor
        self._columns = columns

    def __getattr__(self, name: str) -> Any:
        if name[:1] == "_" and name not in STEP_VARIABLES:
            raise AttributeError(name)
        if (found := self._monitor._recorded_name(name)) is None:
            raise AttributeError(self._monitor._why_missing(name))
        (name, with_units), recording = found, self._monitor._recording
        values = recording.copy("t") if name == "t" else recording.view(name).take(self._columns, axis=1).T
        return with_dimensions(values, recording.columns[name].dim) if with_units else values

    def __repr__(self) -> str:
        return f"<elements {self._monitor._indices[self._columns]} of {description_of(self._monitor)}>"


def columns_of(monitor: StateMonitor, item: Selector) -> NDArray[np.intp]:
    """Which of the monitor's traces are those of some elements of its group."""
    return monitor._columns_of(item)


def _all_names(source: Group) -> list[str]:
    equations = getattr(whole_of(source) if isinstance(source, Population) else source, "equations", None)
    if equations is None:
        raise TypeError(f"{description_of(source)} has no equations. Name the variables to record.")
    # Event-driven variables are out of date between events. Refractoriness adds two that are in no equation.
    names = [name for name, line in equations.items() if "event-driven" not in line.flags]
    names += ["lastspike", "not_refractory"] if isinstance(source, Population) else []
    return [name for name in dict.fromkeys(names) if name in variables_of(source) and name[0] != "_"]
