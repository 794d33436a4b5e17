"""`Group`: the base of everything that has a model's variables."""

import weakref
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs import _core
from brianrs.groups import access, fast_access
from brianrs.groups.formats import format_named
from brianrs.groups.indexing import ALL, Elements, Selector, as_elements
from brianrs.groups.links import LinkedVariable, resolve_link
from brianrs.groups.owner import Follower, Origin, Value
from brianrs.groups.runner import CodeRunner, Stopper
from brianrs.groups.states import Table
from brianrs.groups.view import VariableView
from brianrs.integrate.step_control import STEP_VARIABLES
from brianrs.language.code import ModelText
from brianrs.language.scope import Scope
from brianrs.language.syntax import parse_expression, parse_statements
from brianrs.language.variables import Index, Stored, Subexpression, Unavailable, Variable, clock_variables
from brianrs.network.base import BrianObject, State
from brianrs.network.clocks import BaseClock, EventClock
from brianrs.network.interface import forgive_like, warn_once
from brianrs.network.watch import SMALL, note_user_write
from brianrs.settings.recorder import recorder
from brianrs.units.dimensions import Dimension
from brianrs.units.hints import HasUnit, QuantityLike, Time

_new = object.__new__
_TIMESTAMPS = ("lastspike", "lastupdate")
_YIELDING_IN_BRIAN = ("active", "clock", "name")  # assigning to these sets a variable of that name, if there is one


@lru_cache(maxsize=1024)  # `getattr` builds an error for each miss, and callbacks set variables in every step
def _has_setter(kind: type, name: str) -> bool:
    return hasattr(getattr(kind, name, None), "__set__")


class SpikeMemory(Protocol):
    """Something that knows a group's earlier spikes, because it delays them."""

    def _spikes_before(self, delay: HasUnit | float) -> NDArray[np.int32] | None:
        """The spikes of `delay` ago, a number of steps if it is an integer and else a time. None if it has none."""


class Group(BrianObject):
    """Elements with variables. `group.v` is a variable with its unit, and `group.v_` the same in plain SI numbers."""

    # A subclass calls `__init__`, puts `N` (a `Constant`, or a `Length` if it grows) and its other variables
    # into `_variables`, and ends with `_seal()`. It may replace `_scope.variables` with any mapping.

    _checks_writes = False
    """Whether the class has a `_before_write` of its own."""
    _is_part = False
    """Whether this is a subgroup, whose values are read as copies wherever it lies."""
    _own_floats: Mapping[str, tuple[_core.Array, Dimension | None, str]] = {}
    """By attribute, each float variable that the group owns: its array, the dimension that it needs, and its name."""
    _refuses_new_attributes = True
    """Whether a misspelt variable is an error, once the group is sealed."""
    _sealed = False
    _linked: frozenset[str] = frozenset()
    """The variables with the flag `linked`."""
    _watched: tuple[str, ...] = ()
    """The variables that each step advances."""
    _spike_memories: tuple[weakref.ref[SpikeMemory], ...] = ()
    """The connections that remember this group's earlier spikes."""
    _variables: dict[str, Variable]
    """The variables that the group itself declares."""
    _arrays: dict[str, _core.Array]
    """The arrays that the group owns, by variable. They make up its snapshot."""
    _scope: Scope
    """The names that text for the group can use."""

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        cls._checks_writes = cls._before_write is not Group._before_write

    def __init__(
        self,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        when: str = "start",
        order: int = 0,
        namespace: dict[str, Any] | None = None,
        name: str = "group*",
    ) -> None:
        super().__init__(dt=dt, clock=clock, when=when, order=order, name=name)
        self._variables = clock_variables(self.clock)
        if isinstance(self._clock, EventClock):
            missing = Unavailable(f"{self._description} has an EventClock, whose steps have no fixed length.")
            self._variables.update(dt=missing, t_in_timesteps=missing)
        self._arrays = {}
        self._scope = Scope(self._description, self._variables)
        self.namespace = namespace

    def _seal(self) -> None:
        """End the constructor: from now on a misspelt variable is an error."""
        self._sealed = self._refuses_new_attributes
        self._list_own_floats()
        whole: Any = self._simulated_as()
        for name in vars(whole).get("_equations", ()):
            if name in whole._variables and (name in self.__dict__ or hasattr(type(self), name)):
                warn_once(
                    whole,
                    f"hidden {name}",
                    f"The variable '{name}' of {self._description} has the name of an attribute, so .{name} gives "
                    f"that attribute. Rename the variable, or read and set it as .state('{name}')[:].",
                )

    def _list_own_floats(self) -> None:
        """Bring `_own_floats` up to date, after variables or attributes have been added."""
        found: dict[str, tuple[_core.Array, Dimension | None, str]] = {}
        for name, array in self._arrays.items():
            variable = self._variables.get(name)
            if type(variable) is Stored and not variable.read_only and array.dtype.kind == "f":
                found.setdefault(f"{name}_", (array, None, name))
                found[name] = array, variable.dim, name
        self._own_floats = {
            name: known
            for name, known in found.items()
            if not (name in self.__dict__ or hasattr(type(self), name))
            if name == known[2] or name not in self._scope.variables
        }

    def _set_attribute(self, name: str, value: Any) -> None:
        """Set an attribute, and say so if a variable could have been meant."""
        if self._forgives and name in _YIELDING_IN_BRIAN and self._sealed and name in self._scope.variables:
            self._assign(name, value, True)
            message = f"As in Brian, assigning to .{name} of {self._description} has set the variable '{name}'"
            return self._warn_once(f"set variable {name}", f"{message}, and has left the attribute as it was.")
        if not self._sealed or name not in vars(self._simulated_as()).get("_equations", ()):
            return object.__setattr__(self, name, value)
        advice = f"To set the variable '{name}', write .state('{name}')[:] = ..."
        try:
            object.__setattr__(self, name, value)
        except (AttributeError, TypeError, ValueError) as error:
            error.add_note(advice)
            raise
        if name in self._simulated_as()._variables:  # type: ignore[attr-defined]
            self._warn_once(f"set {name}", f"The attribute '{name}' of {self._description} has been set. {advice}")

    def _add_stored(self, name: str, dtype: DTypeLike, size: int, **fields: Any) -> Stored:
        """A new variable of zeros that the group owns. `fields` are those of `Stored`."""
        self._arrays[name] = array = _core.Array(dtype, 1 if fields.get("shared") else size)
        self._variables[name] = variable = Stored(array, **fields)
        return variable

    def _elements(self, index: Selector) -> Elements:
        """The elements for an index that is neither a condition nor `[:]`."""
        return as_elements(index, len(self), self._description)

    def _is_place(self, index: object) -> bool:
        """Whether an index is an object that only `_elements` can turn into elements, such as part of a morphology."""
        return False

    def _sound_indices(self) -> Collection[_core.Array]:
        """The index arrays that never lead outside a variable, since users cannot write to them."""
        return ()

    def _before_write(self, name: str, index: Selector, value: Value) -> None:
        """Called before a user's write, with what the user gave. It may refuse, or change the variable's storage."""

    def _before_view(self, name: str) -> None:
        """Called before a user takes `[:]` of a variable that has a path, and may then write to it."""

    def _add_follower(self, follower: Follower) -> None:
        """A group whose elements can be removed tells its followers of that, and does not keep them alive."""

    def _origin_of_choices(self) -> Origin | None:
        """The origin of each `Choice` that is made in this group."""
        return None

    def _state_names(self) -> Iterable[str]:
        """The variables that `get_states` may list."""
        return self._scope.variables

    def _adopt(self, runner: Any) -> Any:
        """Make a new runner part of the group."""
        self._changed()
        runner.add_dependency(self)
        object.__setattr__(runner, "active", self._active)  # a pathway may have a variable of this name too
        forgive_like(runner, self)
        self._contained_objects.append(runner)
        return runner

    def _watched_arrays(self) -> Iterable[tuple[str, _core.Array, bool]]:
        return [
            (name, array, name in self._watched)
            for name, array in self._arrays.items()
            if array.dtype.kind == "f" and name[0] != "_" and name not in _TIMESTAMPS
            if len(array) <= SMALL or self._may_change(name)
        ]

    def _may_change(self, name: str) -> bool:
        """Whether the group's own equations or statements set a variable. Most large weights are left alone."""
        equations = vars(self).get("_equations")
        if equations is None or name in equations.diff_eq_names:
            return True
        codes = (getattr(part, "_code", "") for part in self._contained_objects)
        return any(line.target == name for code in codes for line in parse_statements(code, self._description))

    def _state(self) -> State:
        return {name: array.view(False) for name, array in self._arrays.items()}

    def _set_state(self, state: State) -> None:
        for name, array in self._arrays.items():
            array.assign(state[name])
            note_user_write(array)

    def _erase(self) -> None:
        self._own_floats = {}
        for array in self._arrays.values():
            array.resize(0)
        for name, variable in self._variables.items():
            if isinstance(variable, Stored | Subexpression):
                reason = f"{self._description} has been cleared, and its variables are gone."
                self._variables[name] = Unavailable(reason, RuntimeError, dim=variable.dim)

    def __len__(self) -> int:
        return self._scope.variables["N"].get()  # type: ignore[attr-defined]

    @property
    def namespace(self) -> Any:
        """Values for outside names in the model. They come before those of the run or of the script."""
        return self._scope.namespace

    @namespace.setter
    def namespace(self, namespace: Mapping[str, Any] | None) -> None:
        if namespace is not None and not hasattr(namespace, "keys"):
            raise TypeError(f"The namespace of {self._description} must be a dictionary, not {namespace!r}.")
        self._scope.namespace = {} if namespace is None else namespace

    @property
    def variables(self) -> dict[str, VariableView]:
        """All the variables, by name."""
        return {name: VariableView(self, name, variable) for name, variable in self._scope.variables.items()}

    @property
    def indices(self) -> VariableView:
        """The indices of the elements: `group.indices["v > 0*mV"]` lists those that meet a condition."""
        return VariableView(self, "<indices>", Index())

    def __getattr__(self, name: str) -> Any:
        if (name[:1] != "_" or name in STEP_VARIABLES) and (scope := self.__dict__.get("_scope")) is not None:
            if (variable := scope.variables.get(name)) is not None:
                view = _new(VariableView)  # callbacks come here in every step, and calling `__init__` is slow
                view.group, view.name, view._variable = self, name, variable
                view.dim, view._with_units = variable.dim, True
                return view
            if name[-1:] == "_" and (variable := scope.variables.get(name[:-1])) is not None:
                return VariableView(self, name[:-1], variable, False)
            if not hasattr(type(self), name):
                raise AttributeError(f"{scope.description} has no variable or attribute '{name}'.", name=name, obj=self)
        return object.__getattribute__(self, name)  # for its error, which may come from inside a property

    def __setattr__(self, name: str, value: Any) -> None:
        if (known := self._own_floats.get(name)) is not None and not (recorder.is_on and recorder.current()):
            if type(number := fast_access.numbers(value, known[1])) is float:
                if self._checks_writes:
                    self._before_write(known[2], ALL, value)
                return known[0].fill(number)
        attributes = self.__dict__
        if (name[:1] == "_" and name not in STEP_VARIABLES) or "_scope" not in attributes:
            return object.__setattr__(self, name, value)
        if name in attributes or _has_setter(type(self), name):  # type: ignore[arg-type]
            return self._set_attribute(name, value)
        variables, meant = attributes["_scope"].variables, name
        if (variable := variables.get(name)) is None and name[-1:] == "_":
            variable = variables.get(meant := name[:-1])
        if variable is not None:
            if not fast_access.write(self, meant, variable, ALL, value, meant is name):
                self._assign(meant, value, meant is name)
            return None
        if self._sealed and not hasattr(type(self), name):
            from difflib import get_close_matches

            close = get_close_matches(name, list(variables), n=1)
            advice = (
                f"Did you mean '{close[0]}'?" if close else f"For an attribute, call add_attribute('{name}') first."
            )
            raise AttributeError(f"{self._description} has no variable '{name}'. {advice}")
        return object.__setattr__(self, name, value)

    def _assign(self, name: str, value: Value | LinkedVariable, check_units: bool) -> None:
        """`group.name = value`, for a variable."""
        if isinstance(value, LinkedVariable):
            return self._link(name, value)
        if isinstance(value, VariableView):
            if value.group is self and value.name == name and value._with_units == check_units:
                return None  # the end of `group.v += x`
            value = value._values()
        return access.write(self, name, ALL, value, check_units)

    def _link(self, name: str, link: LinkedVariable) -> None:
        """`group.name = linked_var(...)`."""
        if name not in self._linked:
            raise TypeError(f"'{name}' of {self._description} needs the flag (linked) in the model to take a link.")
        variable = resolve_link(self, name, link)
        self._changed()
        self._variables[name] = variable

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(name for name in self._scope.variables if name[0] != "_")]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_spike_memories", None)
        return state

    def add_attribute(self, name: str) -> None:
        """Allow a Python attribute of this name. Others are refused, so that a misspelt variable is noticed."""
        if name in self._scope.variables or hasattr(self, name):
            raise AttributeError(f"{self._description} already has a variable or an attribute '{name}'.")
        object.__setattr__(self, name, None)

    def state(self, name: str, use_units: bool = True, level: int = 0) -> VariableView:
        """The variable of this name, also where the group has an attribute of the same name."""
        variables = self._scope.variables
        if name not in variables and isinstance(name, str) and name.endswith("_") and name[:-1] in variables:
            name, use_units = name[:-1], False
        if name not in variables:
            raise KeyError(f"{self._description} has no variable {name!r}.")
        return VariableView(self, name, variables[name], use_units)

    def get_states(
        self,
        vars: Iterable[str] | None = None,
        units: bool = True,
        format: str = "dict",
        subexpressions: bool = False,
        read_only_variables: bool = True,
        level: int = 0,
    ) -> Any:
        """Copies of the variables named in `vars`, as a dictionary or, with `format="pandas"`, as a table.

        Without `vars` it gives all of them; `subexpressions` and `read_only_variables` say whether those count.
        """

        def wanted(variable: Variable) -> bool:
            if isinstance(variable, Subexpression):
                return subexpressions
            return not isinstance(variable, Unavailable) and (read_only_variables or not variable.read_only)

        if vars is None:
            vars = [name for name in self._state_names() if name[0] != "_" and wanted(self._scope.variables[name])]
        names = [vars] if isinstance(vars, str) else vars
        return format_named(format).export_data(self, list(names), units=units, level=level)

    def set_states(self, values: Table, units: bool = True, format: str = "dict", level: int = 0) -> None:
        """Set variables from a dictionary or, with `format="pandas"`, from a table. If one is wrong, none is set."""
        format_named(format).import_data(self, values, units=units, level=level)

    def _text(self, code: object, what: str) -> str:
        """The string of some model text. `what` names the argument in errors."""
        text = access.as_text(code)
        if text is None:
            raise TypeError(f"{what} of {self._description} must be a string, not {code!r}.")
        return text

    def run_regularly(
        self,
        code: ModelText,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        when: str = "start",
        order: int = 0,
        name: str | None = None,
        codeobj_class: object = None,
    ) -> CodeRunner:
        """Execute statements for all elements in each step of the group, or of `clock`, or every `dt`.

        In the statements, `t` and `dt` are those of the group. Set `active` of the result to false to pause them.
        """
        code = self._text(code, "The code for run_regularly")
        parse_statements(code, self._description)
        if dt is None and clock is None:
            clock = self._clock
        order = self._checked_order(order)
        return self._adopt(CodeRunner(self._scope, code, clock, when, order, name or f"{self.name}_run_regularly*", dt))

    def run_at(
        self,
        code: ModelText,
        times: QuantityLike,
        when: str = "start",
        order: int = 0,
        name: str | None = None,
        codeobj_class: object = None,
    ) -> CodeRunner:
        """Execute statements for all elements at the given times, which need not fall on the group's steps."""
        name = name or f"{self.name}_run_at*"
        clock = EventClock(times, name=f"{name.rstrip('*')}_eventclock*")
        return self.run_regularly(self._text(code, "The code for run_at"), None, clock, when, order, name)

    def stop_when(self, condition: ModelText, when: str = "end", order: int = 0) -> Stopper:
        """End a run after the first step in which `condition` holds for any element.

        It is tested in the slot `when`, by default after the reset. It also holds for later runs, until `active`
        of the result is set to false.
        """
        condition = self._text(condition, "The condition for stop_when")
        parse_expression(condition, self._description)
        return self._adopt(Stopper(self._scope, condition, self._clock, when, order, f"{self.name}_stop_when*"))
