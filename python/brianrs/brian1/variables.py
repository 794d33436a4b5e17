"""The variables of a group or of synapses, as Brian 1 shows them: plain arrays, by name or by number."""

import functools
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.dynamics import Dynamics
from brianrs.brian1.formulas import Formula
from brianrs.brian1.fundamentalunits import Quantity
from brianrs.brian1.hints import VariableName
from brianrs.brian1.immediate import Immediate
from brianrs.brian1.livearrays import StateMatrix
from brianrs.brian1.lowering import Translator, key
from brianrs.brian1.model import Model
from brianrs.groups.group import Group
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import Stored


class WithVariables(Member, Group):
    """A group whose variables are those of a `Model`."""

    _model: Model
    _dynamics: Dynamics
    _translator: Translator
    _refuses_new_attributes = False

    def _declare(self, model: Model, size: int | None) -> None:
        """Make the variables: `size` of each, or None if they start empty and grow."""
        if taken := {"clock", "name", "order", "when"} & set(model.lines):
            raise NotImplementedError(f"A variable cannot be called '{taken.pop()}' in brianrs. Rename it.")
        self._model = model
        self._translator = Translator(self._scope, self._variables, self._clock, size)
        for name in model.stored:
            self._add_stored(key(name), np.float64, size or 0, dim=model.units[name].dim)
        for name, formula in model.formulas.items():
            if (stored := model.stored_as(name)) is not None:
                self._variables[key(name)] = self._variables[key(stored)]
            else:
                self._variables[key(name)] = self._translator.static(formula, model.units[name].dim, self._name)
        self._uncover_variables()

    def _choose_dynamics(self, method: str | None, order: int, implicit: bool) -> None:
        self._dynamics = Dynamics(self._model, method, order, implicit)
        if self._dynamics.has_unusual_noise:
            self._warn_once(
                "noise",
                f"The noise of {self._description} is as its equations say. Brian 1 takes a variable that scales xi "
                "as 1, and drops xi from a static equation, so its results differ.",
            )

    def _uncover_variables(self) -> None:
        """Let variables such as `N` or `active` hide the core's attributes of those names."""
        if hidden := [name for name in self._model.lines if hasattr(type(self), name) and name != "state"]:
            views = {name: property(operator.methodcaller("state", name)) for name in hidden}
            self.__class__ = type(type(self).__name__, (type(self),), views | {"__module__": type(self).__module__})

    def _watched_arrays(self) -> Iterable[tuple[str, _core.Array, bool]]:
        return [(name, self._arrays[key(name)], False) for name in self._model.stored if key(name) in self._arrays]

    def _name_of(self, variable: VariableName) -> str:
        if isinstance(variable, str):
            name = variable if variable in self._model.lines else variable.removesuffix("_")
            if name not in self._model.lines:
                raise KeyError(f"{self._description} has no variable '{variable}'. It has {list(self._model.lines)}.")
            return name
        if not 0 <= operator.index(variable) < len(self._model.stored):
            raise IndexError(f"{self._description} has no variable number {variable}, only {self._model.stored}.")
        return self._model.stored[variable]

    def _stored_name(self, variable: VariableName) -> str:
        name = self._name_of(variable)
        if (stored := self._model.stored_as(name)) is None:
            raise ValueError(f"'{name}' of {self._description} is computed from other variables, so it cannot be set.")
        return stored

    def _stored(self, variable: VariableName) -> Stored:
        """The core's variable behind one that can be set."""
        stored = self._scope.variables[key(self._stored_name(variable))]
        assert isinstance(stored, Stored)
        return stored

    def _formula(self, variable: VariableName) -> Formula:
        return self._model.formulas[self._name_of(variable)]

    def _block(self, context: Context, stream: _core.Stream | None = None) -> Block:
        return Block(self._scope, context, stream or self._stream)

    @functools.cached_property
    def _immediate(self) -> Immediate:
        return Immediate(self._scope, self._translator)

    def _computed(self, formula: Formula) -> NDArray[np.float64]:
        return self._immediate.values(formula, len(self), self._clock.t_)

    def _values_of(self, name: str) -> NDArray[np.float64]:
        """A view of a state variable, or the present values of a static one."""
        variable = self._scope.variables[key(name)]
        if isinstance(variable, Stored):
            start = variable.places(0)
            return variable.array.view()[start : start + len(self)]
        return self._computed(self._model.formulas[name])

    def state(self, name: VariableName) -> Any:  # type: ignore[override]
        """The values of a variable, given by name or by number. Writing to them changes the group."""
        return self._values_of(self._name_of(name))

    def state_(self, name: VariableName) -> Any:
        """The same as `state`."""
        return self.state(name)

    def unit(self, name: VariableName) -> Quantity:
        """The unit of a variable."""
        return self._model.units[self._name_of(name)]

    def num_states(self) -> int:
        """The number of state variables."""
        return len(self._model.stored)

    def get_var_index(self, name: VariableName) -> int:
        """The number of a state variable."""
        return self._model.stored.index(self._stored_name(name))

    @property
    def var_index(self) -> dict[Any, int]:
        """The number of each state variable, by its name, its aliases and that number."""
        names = [*range(self.num_states()), *filter(self._model.stored_as, self._model.lines)]
        return {name: self.get_var_index(name) for name in names}

    @property
    def _S(self) -> StateMatrix:
        return StateMatrix([self._values_of(name) for name in self._model.stored])

    @_S.setter
    def _S(self, values: ArrayLike) -> None:
        self._S[...] = values

    def _assign_values(self, name: str, value: Any) -> None:
        if isinstance(value, str):
            raise ValueError(f"'{name}' of {self._description} takes numbers, not text.")
        self._values_of(self._stored_name(name))[:] = value

    def __getattr__(self, name: str) -> Any:
        model = self.__dict__.get("_model")
        if model is not None and (name in model.lines or name.removesuffix("_") in model.lines):
            return self.state(name)
        if name == "t" and model is not None:
            return np.full(len(self), self._clock.t_)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        model = self.__dict__.get("_model")
        if model is not None and (name in model.lines or name.removesuffix("_") in model.lines):
            self._assign_values(self._name_of(name), value)
        else:
            object.__setattr__(self, name, value)
