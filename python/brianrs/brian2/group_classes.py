"""Neurons, inputs and synapses, with the inner names of Brian's that packages build on."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import brianrs as core
from brianrs.brian2.errors import wrapped
from brianrs.brian2.live import live
from brianrs.brian2.stand_in import StandIn
from brianrs.brian2.variables import Variables
from brianrs.groups.indexing import Elements, Selector
from brianrs.groups.interface import allow_link, linked_names, own_variables, start_of, variable_behind
from brianrs.groups.model import equations_of, set_equations
from brianrs.groups.population import Population
from brianrs.groups.refractoriness import RefractoryUpdater, checked_refractory, period_of, set_period
from brianrs.groups.view import VariableView
from brianrs.language.code import ModelText
from brianrs.language.definitions import DIFFERENTIAL_EQUATION
from brianrs.language.equations import Equations, read_model
from brianrs.language.variables import TIME, Subexpression, Unavailable, Variable
from brianrs.network.base import State, check_layout
from brianrs.network.clocks import BaseClock
from brianrs.network.interface import description_of, warn_once
from brianrs.synapses import selection
from brianrs.synapses.base import wiring_of
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions


class Extensible(core.Group):
    """A group to which variables can be added."""

    _forgives = True
    _added: frozenset[str] = frozenset()
    """The stored variables that were added through `variables`."""
    _tables: Mapping[str, NDArray[Any]] = {}
    """The added arrays that do not have a value for each element."""

    @property
    def variables(self) -> Any:
        """All the variables, by name. `add_array` and its relatives add more."""
        return Variables(self)

    def _elements(self, index: Selector) -> Elements:
        if isinstance(index, list) and index and isinstance(index[0], bool | np.bool_):
            index = np.asarray(index)
        if type(index) is np.ndarray and index.dtype.kind == "b" and index.ndim == 1 and len(index) != len(self):
            error = IndexError(f"A mask for {self._description} needs {len(self)} values, but has {len(index)}.")
            self._slip(error, "It counts from the first element.")
            index = np.flatnonzero(index)
        return super()._elements(index)

    def run_on_clock(
        self,
        code: ModelText,
        clock: BaseClock | None = None,
        when: str = "start",
        order: int = 0,
        name: str | None = None,
        codeobj_class: object = None,
    ) -> Any:
        """`run_regularly`, at the times of a `Clock` or an `EventClock`."""
        return self.run_regularly(code, None, clock, when, order, name or f"{self.name}_run_custom_clock*")

    def _completed(self, state: State) -> State:
        """A snapshot without its tables, in which the variables that were added after it keep their present values."""
        added = {name: self._arrays[name].view(False).copy() for name in self._added & self._arrays.keys()}
        return added | {name: values for name, values in state.items() if name not in self._tables}

    def _state(self) -> State:
        return super()._state() | dict(self._tables)

    def _check_state(self, state: State) -> None:
        names = self._tables.keys() & state.keys()
        check_layout({name: state[name] for name in names}, {name: self._tables[name] for name in names})
        tables, self._tables = self._tables, {}  # the core compares with `_state()`
        try:
            super()._check_state(self._completed({name: state[name] for name in state.keys() - names}))
        finally:
            self._tables = tables

    def _set_state(self, state: State) -> None:
        super()._set_state(self._completed(state))
        for name in self._tables.keys() & state.keys():
            self._tables[name][...] = state[name]


class Neurons(Extensible, Population):
    """What neurons, inputs and their subgroups share."""

    @cached_property  # which, unlike a property, lets packages assign to it
    def _N(self) -> int:
        return self._size

    @property
    def _spikespace(self) -> NDArray[np.int32]:
        """The neurons that spiked in the last step, and in the last place how many they are."""
        spikes, values = self.spikes, np.zeros(len(self) + 1, np.int32)
        values[: len(spikes)], values[-1] = spikes, len(spikes)
        values.flags.writeable = False
        return values

    def _subgroup(self, start: int, stop: int) -> "Subgroup":
        return Subgroup(self, start, stop)


def _replace_events(group: core.Group, events: Mapping[str, Any]) -> None:
    if set(events) != set(group.events):
        raise NotImplementedError(f"The events of {description_of(group)} must stay {list(group.events)}.")
    group.events.update(events)


class _Indices(VariableView):
    __slots__ = ()
    group: "Subgroup"

    def __getitem__(self, index: Selector) -> Any:
        if isinstance(index, str) and index.strip() != "True" and self.group.start:
            self.group._differs(
                "indices[condition] gives indices in the whole group", "counts from the subgroup's start"
            )
        return super().__getitem__(index)


class Subgroup(Neurons, core.Subgroup, metaclass=StandIn, core=core.Subgroup):
    def _differs(self, here: str, in_brian: str) -> None:
        warn_once(self._source, here, f"For a subgroup of {description_of(self._source)}, {here}. Brian {in_brian}.")

    @property
    def spikes(self) -> NDArray[np.int32]:
        """The neurons of this subgroup that spiked in the last step, counted from its start."""
        if len(self) != len(self._source):
            self._differs("'spikes' lists its own neurons, counted from its start", "lists those of the whole group")
        return super().spikes

    @property
    def indices(self) -> VariableView:
        """The indices that the neurons have in the whole group."""
        view = super().indices
        return _Indices(self, view.name, variable_behind(view))


class PoissonInput(core.PoissonInput, metaclass=StandIn, core=core.PoissonInput):
    _approximates = True


class SpikeGeneratorGroup(Neurons, core.SpikeGeneratorGroup, metaclass=StandIn, core=core.SpikeGeneratorGroup):
    neuron_index = live("neuron_index", Variable(dtype=np.dtype(np.int32)), "_indices", "The source of each spike.")
    spike_time = live("spike_time", Variable(dim=TIME), "_times", "The time of each spike, in order.")
    spike_time_ = live("spike_time", Variable(dim=TIME), "_times", "`spike_time` in seconds.", with_units=False)


class PoissonGroup(Neurons, core.PoissonGroup, metaclass=StandIn, core=core.PoissonGroup):
    events = vars(core.PoissonGroup)["events"].setter(_replace_events)


class NeuronGroup(Neurons, core.NeuronGroup, metaclass=StandIn, core=core.NeuronGroup):
    events = vars(core.NeuronGroup)["events"].setter(_replace_events)

    @property
    def equations(self) -> Equations:
        """The model. New lines take effect in the next run, once `variables` has been given their variables."""
        return self._equations

    @equations.setter
    def equations(self, model: str | Equations) -> None:
        equations, updater = read_model(model, self._description), self._state_updater
        self._changed()
        # The updater has its own form of some lines: those that are constant over dt are parameters there.
        kept = {name for name, line in equations.items() if self._equations.get(name) == line}
        own = equations_of(updater)
        set_equations(updater, Equations((own if name in kept else equations)[name] for name in equations))
        for name in equations.subexpr_names - kept:
            if isinstance(old := self._variables.get(name), Subexpression):
                self._variables[name] = old.changed(code=str(equations[name].expr), dim=equations[name].dim)
        self._equations = equations
        self._watched = tuple(name for name, line in equations.items() if line.type == DIFFERENTIAL_EQUATION)

    @property
    def _linked_variables(self) -> "_LinkedNames":
        return _LinkedNames(self)

    @property
    def _refractory(self) -> Any:
        """The argument `refractory`. A new value takes effect in the next run."""
        if not isinstance(updater := self._state_updater, RefractoryUpdater):
            return False
        period = period_of(updater)
        return period if isinstance(period, str) else with_dimensions(period, TIME)

    @_refractory.setter
    def _refractory(self, refractory: Any) -> None:
        if np.ndim(refractory) and len(distinct := np.unique(np.asarray(refractory))) == 1:
            refractory = with_dimensions(distinct[0], refractory.dim)
        period = checked_refractory(refractory, self._description, self._slip)
        if isinstance(updater := self._state_updater, RefractoryUpdater):
            self._changed()
            set_period(updater, period or 0.0)
        elif period:
            raise NotImplementedError(f"{self._description} was made without refractory=, so it cannot get one now.")


class _LinkedNames(set[str]):
    """The variables with the flag `linked`. Adding one that has been added to the equations declares it."""

    def __init__(self, group: NeuronGroup) -> None:
        super().__init__(linked_names(group))
        self._group = group

    def add(self, name: str) -> None:
        group = self._group
        if name not in own_variables(group):
            reason = (
                f"'{name}' of {description_of(group)} is not linked yet. Set it to linked_var(group, 'name') first."
            )
            own_variables(group)[name] = Unavailable(reason, dim=group.equations[name].dim)
        allow_link(group, name)
        super().add(name)


class SynapticSubgroup(selection.SynapticSubgroup):
    """Some of `synapses`, as `synapses[0, :]` chose them. Use it as an index, or to record them."""

    def __init__(self, synapses: core.Synapses, indices: QuantityLike) -> None:
        super().__init__(wiring_of(synapses), np.asarray(indices))
        self.synapses = synapses

    @property
    def _stored_indices(self) -> NDArray[Any]:
        return self._indices()


class Synapses(Extensible, core.Synapses, metaclass=StandIn, core=core.Synapses):
    def __getitem__(self, index: Selector) -> SynapticSubgroup:
        """The synapses for an index or a condition, to be used as an index later or by a monitor."""
        return SynapticSubgroup(self, super().__getitem__(index))

    def _elements(self, index: Selector) -> Elements:
        if type(index) is np.ndarray and index.dtype.kind == "b" and index.ndim:
            self._warn_once(
                "mask",
                f"A mask for {self._description} chooses the synapses where it is true. "
                "Brian 2.11 takes its values for the indices 0 and 1.",
            )
        return super()._elements(index)

    @property
    def N_outgoing_pre(self) -> NDArray[np.int32]:
        """For each neuron of the source, the number of its synapses."""
        self._warn_if_shifted("N_outgoing_pre", self.source)
        return super().N_outgoing_pre

    @property
    def N_incoming_post(self) -> NDArray[np.int32]:
        """For each neuron of the target, the number of its synapses."""
        self._warn_if_shifted("N_incoming_post", self.target)
        return super().N_incoming_post

    def _warn_if_shifted(self, name: str, end: core.Group) -> None:
        if start := start_of(end):
            self._warn_once(
                name,
                f"{name} of {self._description} has one value for each neuron of its subgroup. "
                f"In Brian it begins with {start} zeros, for the neurons before that.",
            )

    def register_variable(self, variable: object) -> None:
        """Have a variable grow with the synapses. Those in `variables` always do."""
        if getattr(variable, "owner", None) is not self:
            raise NotImplementedError(f"register_variable supports only the variables of {self._description} itself.")

    def _failed_to_connect(self, error: IndexError) -> None:
        raise wrapped(error) from error
