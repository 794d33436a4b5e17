"""Brian 1's `NeuronGroup`, its subgroups, and links between variables."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.clock import Clock, guess_clock
from brianrs.brian1.equations import Equations, ModelSource
from brianrs.brian1.fundamentalunits import TIME, quantity
from brianrs.brian1.hints import ThresholdOrReset, VariableName
from brianrs.brian1.lowering import key
from brianrs.brian1.model import Model
from brianrs.brian1.spiking import Spiking
from brianrs.brian1.stateupdater import StateUpdater
from brianrs.brian1.timedarray import TimedArray, TimedArraySetter
from brianrs.callers import visible_names
from brianrs.groups import population
from brianrs.groups.indexing import Selector
from brianrs.groups.interface import events_of, scope_of, start_of, variables_of, whole_of
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import Fixed, Offset
from brianrs.network.interface import clock_of, description_of
from brianrs.units.hints import HasUnit, QuantityLike

__all__ = ["NeuronGroup", "linked_var"]

_ZERO = quantity(0.0, TIME)


class _Replaceable:
    """An inherited property in whose place an instance may be given a value of its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._owner, self._name = owner, name

    def __get__(self, obj: object, kind: type | None = None) -> Any:
        return self if obj is None else getattr(super(self._owner, obj), self._name)


class NeuronGroup(Spiking):
    """`N` neurons with one model.

    Args:
        model: `Equations`, text, or a list of them.
        threshold: A value for the membrane potential, a condition as text, a function, or a `Threshold`.
        reset: A value for the membrane potential, statements as text, a function `(P, spikes)`, or a `Reset`.
        init: The first value of each state variable, in their order.
        refractory: How long a neuron cannot fire after a spike. A constant reset is held for that time, and then
            this may also be an array, or the name of a variable that stays below `max_refractory`.
        level: How many calls further up the names in the text are.
        order, implicit: For a model that is not linear: the midpoint method with `order=2`, exponential Euler with
            `implicit=True`, else Euler. A linear model is integrated exactly.
        method: `'linear'`, `'nonlinear'`, `'Euler'`, `'RK'` or `'exponential_Euler'`, to choose the method.
        freeze: Keep the present values of attributes and items such as `p.tau`, as for plain names.
        max_delay, compile: Not needed here.

    `P.v` is a plain array in SI units that can be written to. `P[a:b]` is a subgroup.
    """

    _listed_among = "groups"
    _next_subgroup = 0

    def __init__(
        self,
        N: int,
        model: ModelSource | StateUpdater | None = None,
        threshold: ThresholdOrReset | None = None,
        reset: ThresholdOrReset | None = None,
        init: Iterable[float] | None = None,
        refractory: QuantityLike | str = _ZERO,
        level: int = 0,
        clock: Clock | None = None,
        order: int = 1,
        implicit: bool = False,
        unit_checking: bool = True,
        max_delay: float = _ZERO,
        compile: bool = False,
        freeze: bool = False,
        method: str | None = None,
        max_refractory: float | None = None,
    ) -> None:
        size = population.checked_size(int(N) if isinstance(N, float) else N, type(self).__name__)
        if model is None:
            raise TypeError("A NeuronGroup needs a model.")
        if isinstance(model, StateUpdater):
            self._updater = model if callable(model) else None
            model, unit_checking = model._equations(), False
        population.Population.__init__(self, clock=guess_clock(clock), when="groups", name="neurongroup*")
        self._set_size(size)
        self._checks_units = unit_checking
        self._declare(Model(Equations(model, level), visible_names(level), unit_checking, freeze), size)
        self._choose_dynamics(method, order, implicit)
        self._drivers: dict[tuple[str, int, int], Member] = {}
        self._first_values = [0.0] * self.num_states() if init is None else list(init)
        if len(self._first_values) != self.num_states():
            raise ValueError(f"init needs a value for each of {self._model.stored}.")
        self._set_up_spikes(threshold, reset, refractory, max_refractory, level, unit_checking)
        self._reinit(states=True)

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        for name, value in zip(self._model.stored, self._first_values, strict=True) if states else ():
            self._values_of(name)[:] = value

    def reinit(self, states: bool = True) -> None:
        """Forget spikes and refractoriness. With `states`, the variables go back to their first values."""
        self._reinit_now(states)

    # Brian 1's groups have none of these, so scripts keep things of their own under the names.
    spikes, variables, events, indices, start, stop = (_Replaceable() for _ in range(6))

    @property
    def N(self) -> int:
        """The number of neurons."""
        return self._size

    @N.setter
    def N(self, size: int) -> None:
        if size != self._size:
            raise TypeError(f"The size of {self._description} cannot change.")

    # Brian 1's names for the whole group, and for where a subgroup starts in it.
    _owner = property(lambda self: self._simulated_as())
    _origin = property(lambda self: self._start)

    def __getitem__(self, index: Selector) -> Any:
        """The subgroup of one neuron, or of a range."""
        if isinstance(index, slice):
            index = slice(
                *(int(each) if isinstance(each, float) else each for each in (index.start, index.stop, index.step))
            )
        return super().__getitem__(index)

    def _subgroup(self, start: int, stop: int) -> Any:
        return Subgroup(self, start, stop)

    def subgroup(self, N: int) -> "Subgroup":
        """The next `N` neurons that this method has not handed out."""
        start, stop = self._next_subgroup, self._next_subgroup + int(N)
        if stop > len(self):
            raise IndexError(f"{self._description} has only {len(self) - start} neurons left, not {N}.")
        part = self[start:stop]
        self._next_subgroup = stop
        return part

    def rest(self) -> None:
        """Put each neuron in the state in which nothing changes, with its parameters as they are."""
        names = [name for name in self._model.stored if name not in self._model.derivatives]
        table = np.array([self._values_of(name) for name in names]).reshape(len(names), len(self)).T
        kinds, kind_of = np.unique(table, axis=0, return_inverse=True)
        states = [self._dynamics.resting_state(dict(zip(names, row, strict=True)), self._clock.t_) for row in kinds]
        for name in self._model.derivatives:
            self._values_of(name)[:] = np.array([state[name] for state in states])[kind_of.ravel()]

    def get_spikes(self, delay: HasUnit | float = 0) -> NDArray[Any]:
        """The neurons that fired in the last step, or `delay` steps before it."""
        return super().get_spikes(delay).astype(np.intp)

    def get_refractory_indices(self) -> NDArray[np.intp]:
        """The neurons whose refractory period is not over."""
        whole: Any = self._simulated_as()
        period = whole._periods_now() if whole._periods else whole._refractory
        return np.flatnonzero((whole._ages() < period / self._clock.dt_ - 0.5)[self._start : self._start + len(self)])

    @property
    def LS(self) -> "RecentSpikes":
        """`LS.lastspikes()` are the neurons that have just fired, and `LS[0:n]` those of the last `n` steps."""
        return RecentSpikes(whole_of(self))

    def set_max_delay(self, max_delay: float) -> None:
        """Does nothing: each connection keeps the spikes that it delays."""

    def _assign_values(self, name: str, value: Any) -> None:
        if isinstance(value, TimedArray) and value.ndim:
            self.set_var_by_array(name, value)
        elif isinstance(value, LinkedVar):
            self.link_var(name, value.source, value.var, value.func, value.when, value.clock)
        elif hasattr(value, "_summed_into"):
            self._drive(name, value._summed_into(self, self._stored_name(name)))
        else:
            super()._assign_values(name, value)

    def _drive(self, variable: VariableName, driver: Member) -> None:
        """Have an object set a variable in every step, in place of any that did."""
        whole: Any = self._simulated_as()
        place = self._stored_name(variable), self._start, len(self)
        if place in whole._drivers:
            whole._release(whole._drivers[place])
        whole._drivers[place] = whole._contain(driver)

    def set_var_by_array(
        self,
        var: VariableName,
        arr: ArrayLike,
        times: ArrayLike | None = None,
        clock: Clock | None = None,
        start: float | None = None,
        dt: float | None = None,
    ) -> None:
        """Have a variable follow an array over time. See `TimedArraySetter`."""
        self._drive(var, TimedArraySetter(self, var, arr, times, clock, start, dt))

    def link_var(
        self,
        var: VariableName,
        source: "NeuronGroup",
        sourcevar: VariableName,
        func: Callable[[NDArray[np.float64]], ArrayLike] | None = None,
        when: str = "start",
        clock: Clock | None = None,
    ) -> None:
        """Copy a variable of another group into one of this, in every step. See `linked_var`."""
        self._drive(var, _Link(self, var, LinkedVar(source, sourcevar, func, when, clock)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)} neurons with {', '.join(self._model.lines)}>"


class Subgroup(NeuronGroup):
    """A range of the neurons of a group, whose variables it shares. It starts with the group's attributes."""

    add_to_magic_network = False

    def __init__(self, source: NeuronGroup, start: int, stop: int) -> None:
        whole: Any = whole_of(source)
        population.Population.__init__(self, clock=clock_of(whole), when="groups", name="subgroup*")
        self._set_size(stop - start)
        self._start, self._whole, self._events = start_of(source) + start, whole, events_of(whole)
        self._scope.variables = population.ShiftedVariables(scope_of(whole), Offset(self._start), self._size)
        self._scope.namespace, self._scope.check_units = scope_of(whole).namespace, False
        self._translator, self._dynamics, self._checks_units = whole._translator, whole._dynamics, whole._checks_units
        self._model = whole._model
        self._uncover_variables()
        vars(self).update({name: value for name, value in vars(source).items() if not name.startswith("_")})

    def __getattr__(self, name: str) -> Any:
        # In Brian 1 a subgroup is a shallow copy of its group, and so has the methods of a script's own class.
        for kind in type(vars(self).get("_whole")).__mro__:
            if name in vars(kind) and not kind.__module__.startswith(("brianrs.", "builtins")):
                found = vars(kind)[name]
                return found.__get__(self, type(self._whole)) if hasattr(found, "__get__") else found
        return super().__getattr__(name)

    def _simulated_as(self) -> NeuronGroup:
        return self._whole

    def _operations(self, context: Context) -> list[_core.Operation]:
        raise TypeError(f"A subgroup cannot run by itself. Add the whole of {description_of(self._owner)} instead.")

    def _neuron_count(self) -> int:
        return 0

    def _reinit(self, states: bool) -> None:
        pass

    def _clear_events(self) -> None:
        pass


class RecentSpikes:
    """Stands for Brian 1's `LS`."""

    def __init__(self, group: NeuronGroup) -> None:
        self._group = group

    def lastspikes(self) -> NDArray[np.intp]:
        return self._group.get_spikes()

    def __getitem__(self, steps: int | slice) -> NDArray[np.intp]:
        if not isinstance(steps, slice):
            return self._group.get_spikes(operator.index(steps))
        if steps.start or steps.step:
            raise NotImplementedError("LS[a:b] is only supported from a = 0.")
        return np.flatnonzero(self._group._ages() < steps.stop)


@dataclass(frozen=True)
class LinkedVar:
    source: NeuronGroup
    var: Any
    func: Callable[[Any], Any] | None
    when: str
    clock: Any


def linked_var(
    source: NeuronGroup,
    var: VariableName = 0,
    func: Callable[[NDArray[np.float64]], ArrayLike] | None = None,
    when: str = "start",
    clock: Clock | None = None,
) -> Any:
    """`P.x = linked_var(Q, 'y')` copies `Q.y`, or `func(Q.y)`, into `P.x` in the slot `when` of every step."""
    return LinkedVar(source, var, func, when, clock)


class _Link(Member):
    def __init__(self, target: NeuronGroup, variable: VariableName, link: LinkedVar) -> None:
        super().__init__(clock=link.clock or target.clock, when=link.when, name="link*")
        if link.func is None and len(link.source) not in (1, len(target)):
            raise ValueError(f"A link needs groups of one size, not {len(link.source)} and {len(target)}.")
        self._target = target._stored(variable)
        self._size, self._link = len(target), link
        self._variable = link.source._name_of(link.var)

    def _operations(self, context: Context) -> list[_core.Operation]:
        source = self._link.source
        if self._link.func is not None:
            return [self._callback(self._copy_in_python)]
        block = Block(scope_of(source), context, self._stream)
        values = variables_of(source)[key(self._variable)]
        block.write(self._target, block.read(values.through(Fixed(0)) if len(source) == 1 else values))
        return block.operations(self._size)

    def _copy_in_python(self) -> None:
        start, values = self._target.places(0), self._link.source.state(self._variable)
        self._target.array.view()[start : start + self._size] = self._link.func(values)  # type: ignore[misc]
