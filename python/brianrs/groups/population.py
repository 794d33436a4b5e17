"""Groups of a fixed size that can spike, and their subgroups."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.group import Group
from brianrs.groups.indexing import Elements, Selector, as_elements, as_range
from brianrs.groups.links import LinkedVariable
from brianrs.groups.owner import Value
from brianrs.groups.view import VariableView
from brianrs.language.scope import Scope
from brianrs.language.variables import Constant, Hop, Index, Offset, Variable
from brianrs.network.base import BrianObject, Slip, State, check_layout
from brianrs.network.interface import clock_of, description_of, refuse_while_running, reinit_alone, simulated_as
from brianrs.network.names import taken
from brianrs.units.hints import HasUnit


def checked_size(size: object, owner: str, error: type[Exception] = ValueError, slip: Slip | None = None) -> int:
    """A number of neurons. A number that is not a whole one from 1 up raises `error`."""
    if isinstance(size, np.ndarray | VariableView) and not size.shape and size.dtype.kind in "iu":
        size = int(size)
    if not isinstance(size, numbers.Real):
        raise TypeError(f"N of {owner} must be a number of neurons, not {size!r}.")
    if size < 1 or size % 1 != 0:
        mistake = error(f"N of {owner} must be a whole number of at least 1, but is {size}.")
        if slip is None or not 1 <= float(size) < np.inf:
            raise mistake
        slip(mistake, "It is rounded down.")
    if not size <= _core.MAX_ELEMENTS:
        raise ValueError(f"N of {owner} is {size}, but the limit is {_core.MAX_ELEMENTS}.")
    return int(size)  # type: ignore[call-overload]


class Population(Group):
    """Neurons or inputs: a group that keeps its size, has events, and can be sliced into subgroups."""

    add_to_magic_network = True
    _start = 0
    """The index of the first neuron in the whole group."""
    _has_gaps = False
    """Whether it is a part of a group that is no range of it, such as the somas of cells with compartments."""
    _size: int
    """The number of neurons."""
    _events: dict[str, _core.Events]
    """By name, the events of the whole group."""

    def _set_size(self, size: int) -> None:
        """A subclass calls this right after `Group.__init__`."""
        self._size = size
        self._events = {}
        self._variables.update(N=Constant(size), i=Index())

    def __len__(self) -> int:
        return self._size

    @property
    def N(self) -> int:
        """The number of neurons."""
        return self._size

    @N.setter
    def N(self, size: int) -> None:
        raise TypeError(f"The size of {self._description} cannot change.")

    @property
    def start(self) -> int:
        """The index of the first neuron in the whole group: 0, except for a subgroup."""
        return self._start

    @property
    def stop(self) -> int:
        """The index after the last neuron, in the whole group."""
        return self._start + self._size

    @property
    def events(self) -> dict[str, Any]:
        """The names of the events, each with its condition if it has one."""
        return dict.fromkeys(self._events)

    def _spikes(self, event: str = "spike") -> tuple[_core.Events, int, int]:
        """The events of the whole group, and the range of them that belongs to this one."""
        if event not in self._events:
            advice = "Give it a threshold." if event == "spike" else f"Its events are {sorted(self._events)}."
            raise ValueError(f"{self._description} has no event {event!r}. {advice}")
        return self._events[event], self._start, self._start + self._size

    @property
    def spikes(self) -> NDArray[np.int32]:
        """The neurons that spiked in the last step, counted from the first of this group or subgroup."""
        events, start, stop = self._spikes()
        indices = events.get()
        return indices[indices.searchsorted(start) : indices.searchsorted(stop)] - start

    def get_spikes(self, delay: HasUnit | float = 0) -> NDArray[np.int32]:
        """The neurons that spiked in the last step, or `delay` before it, which is a time or a number of steps."""
        if not float(delay):
            return self.spikes if "spike" in self._events else np.zeros(0, np.int32)
        for memory in self._spike_memories:
            if (connection := memory()) is not None and (spikes := connection._spikes_before(delay)) is not None:
                return spikes
        raise ValueError(f"{self._description} remembers spikes only as far back as the delay of a Connection from it.")

    def __getitem__(self, index: Selector) -> Subgroup:
        """The subgroup of a range of neurons."""
        return self._subgroup(*as_range(index, self._size, self._description))

    def _subgroup(self, start: int, stop: int) -> Subgroup:
        """The subgroup of a checked range, in the class that suits this group."""
        return Subgroup(self, start, stop)

    def _elements(self, index: Selector) -> Elements:
        if not isinstance(index, Population):
            return as_elements(index, self._size, self._description)
        start = index._start - (self._start if simulated_as(index) is self._simulated_as() else 0)
        if start < 0 or start + len(index) > self._size:
            raise IndexError(f"{description_of(index)} reaches outside {self._description}.")
        return np.arange(start, start + len(index))

    def _neuron_count(self) -> int:
        return self._size

    def _may_change(self, name: str) -> bool:
        return True  # synapses, connections and inputs write to neurons too

    def _deactivated(self) -> None:
        self._clear_events()

    def _clear_events(self) -> None:
        """Forget the events of the last step."""
        for events in self._events.values():
            events.set(np.zeros(0, np.int32))

    def _reinit(self, states: bool) -> None:
        self._clear_events()

    def _state(self) -> State:
        return super()._state() | {f"_event_{name}": events.get() for name, events in self._events.items()}

    def _check_state(self, state: State) -> None:
        self._check_events(state, ())

    def _check_events(self, state: State, also_resizable: tuple[str, ...]) -> None:
        """`_check_state`, for a subclass with further entries whose length may differ."""
        keys = [f"_event_{name}" for name in self._events]
        check_layout(state, self._state(), [*keys, *also_resizable])
        for key in keys:
            indices = state[key]
            if np.any((indices < 0) | (indices >= self._size)) or np.any(np.diff(indices) <= 0):
                raise ValueError(f"'{key}' in the snapshot is not a rising list of its neurons")

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        for name, events in self._events.items():
            events.set(state[f"_event_{name}"])


class ShiftedVariables(Mapping[str, Variable]):
    """A group's variables as a subgroup sees them. It follows links that are set later."""

    _seen: Mapping[str, tuple[Variable, Variable]] = {}  # by name: the whole group's variable, and the shifted one

    def __init__(self, whole: Scope, step: Hop, size: int) -> None:
        self.whole = whole
        self.step = step
        self.own: dict[str, Variable] = {"N": Constant(size), "i": Index()}

    def __getitem__(self, name: str) -> Variable:
        if (variable := self.get(name)) is None:
            raise KeyError(name)
        return variable

    def get(self, name: str, default: Any = None) -> Any:
        if name in self.own:
            return self.own[name]
        if (variable := self.whole.variables.get(name)) is None:
            return default
        if (seen := self._seen.get(name)) is None or seen[0] is not variable:
            seen = variable, variable.through(self.step)
            self._seen = {**self._seen, name: seen}
        return seen[1]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_seen"}

    def __iter__(self) -> Iterator[str]:
        return iter(self.whole.variables)

    def __len__(self) -> int:
        return len(self.whole.variables)


class Subgroup(Population):
    """The neurons of `source` from `start` up to `stop`. Make one by slicing: `excitatory = cells[:3200]`.

    It shares the variables of its group. In text that is given to the subgroup, `i` and `N` are its own.
    """

    add_to_magic_network = False
    invalidates_magic_network = False
    _is_part = True
    _source: Any
    """The whole group."""

    def __init__(self, source: Population, start: int, stop: int, name: str | None = None) -> None:
        if not isinstance(source, Population):
            raise TypeError(f"A subgroup needs a group of neurons or inputs, not {source!r}.")
        if source._has_gaps:
            raise TypeError(f"Take a part of {description_of(source)} by slicing it.")
        if start < 0 or stop > len(source):
            raise IndexError(
                f"The range {start}:{stop} is outside {description_of(source)}, whose size is {len(source)}."
            )
        start, stop = as_range(slice(start, stop), len(source), description_of(source))
        whole: Any = simulated_as(source)
        name = name or f"{whole.name}_subgroup*"
        super().__init__(clock=clock_of(whole), when="thresholds", order=whole.order + 1, name=name)
        self._set_size(stop - start)
        self._start = source._start + start
        self._source = whole
        self._scope.variables = ShiftedVariables(whole._scope, Offset(self._start), self._size)
        self._scope.namespace = whole._scope.namespace
        self._scope.check_units = whole._scope.check_units
        self._events = whole._events
        self.add_dependency(whole)
        self._seal()

    @property
    def source(self) -> Any:
        """The whole group."""
        return self._source

    @property
    def events(self) -> dict[str, Any]:
        """The events of the whole group."""
        return self._source.events

    @property
    def indices(self) -> VariableView:
        """The indices that the neurons have in the whole group."""
        return VariableView(self, "<indices>", Index().through(Offset(self._start)))

    def _simulated_as(self) -> BrianObject:
        return self._source

    def _adopt(self, runner: Any) -> Any:
        """The whole group takes the runner, which therefore outlives the subgroup, and keeps its name in use."""
        self._source._adopt(runner)
        self._contained_objects.append(runner)
        taken.names[self._name] = runner
        return runner

    def _link(self, name: str, link: LinkedVariable) -> None:
        raise TypeError(f"Link '{name}' for the whole of {description_of(self._source)}, not for a subgroup.")

    def _before_write(self, name: str, index: Selector, value: Value) -> None:
        self._source._before_write(name, index, value)

    def reinit(self, states: bool = True) -> None:
        """Do to these neurons what `reinit` of the whole group does to all. Shared variables keep their values."""
        whole, mine = self._source, slice(self.start, self.stop)
        refuse_while_running(whole)
        kept = {name: array.view(False).copy() for name, array in whole._arrays.items()}
        fired = {name: events.get() for name, events in self._events.items()}
        reinit_alone(whole, states)
        for name, values in kept.items():
            if not whole._variables[name].shared:
                values[mine] = whole._arrays[name].view(False)[mine]
            whole._arrays[name].assign(values)
        for name, indices in fired.items():
            self._events[name].set(indices[(indices < self.start) | (indices >= self.stop)])
        super().reinit(states)

    # The events and the state are the whole group's.

    def _neuron_count(self) -> int:
        return 0

    def _clear_events(self) -> None:
        pass

    def _state(self) -> State:
        return {}

    def _check_state(self, state: State) -> None:
        check_layout(state, {})

    def _set_state(self, state: State) -> None:
        pass

    def __repr__(self) -> str:
        return f"<Subgroup {self.name!r} of {self._source.name!r} from {self.start} to {self.stop}>"
