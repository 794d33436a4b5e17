"""Brian 1's resets. Each gives the engine assignments, except those that hold a Python function."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from brianrs.brian1.formulas import variable
from brianrs.brian1.fundamentalunits import get_dimensions, require_dimension, seconds
from brianrs.brian1.hints import ThresholdOrReset
from brianrs.brian1.model import frozen
from brianrs.brian1.reading import Reader
from brianrs.brian1.stdunits import ms, mV
from brianrs.brian1.syntax import bound_names, identifiers, plain_text, split_statements
from brianrs.brian1.threshold_and_reset import Assignments, SpikingGroup
from brianrs.callers import visible_names
from brianrs.units.hints import QuantityLike

__all__ = [
    "CustomRefractoriness",
    "FunReset",
    "NoReset",
    "Refractoriness",
    "Reset",
    "SimpleCustomRefractoriness",
    "StringReset",
    "VariableReset",
]

ResetFunction: TypeAlias = Callable[[Any, Any], object]


class Reset:
    """Sets the variable `state`, a name or a number, of the neurons that fired to `resetvalue`.

    A subclass may define `__call__(P)`, which is called in each step with the group `P`.
    """

    def __init__(self, resetvalue: QuantityLike | None = 0 * mV, state: str | int = 0) -> None:
        self.resetvalue, self.state = resetvalue, state

    def _assignments(self, group: SpikingGroup) -> Assignments | None:
        """None if `__call__` does the work."""
        return [(group._stored_name(self.state), group._parameter(self, "resetvalue"))]

    def _neurons(self, group: SpikingGroup) -> Any:
        return group.get_spikes()

    def __call__(self, P: SpikingGroup) -> None:
        P._execute_now(P._reading_of(self) or [], self._neurons(P))


class NoReset(Reset):
    """Leaves the neurons that fired as they are."""

    def __init__(self) -> None:
        pass

    def _assignments(self, group: SpikingGroup) -> Assignments:
        return []


class VariableReset(Reset):
    """Sets the variable `state` of the neurons that fired to their variable `resetvaluestate`."""

    def __init__(self, resetvaluestate: str | int = 1, state: str | int = 0) -> None:
        self.resetvaluestate, self.state = resetvaluestate, state

    def _assignments(self, group: SpikingGroup) -> Assignments:
        return [(group._stored_name(self.state), group._formula(self.resetvaluestate))]


class StringReset(Reset):
    """Executes statements for the neurons that fired. `rand()` and `randn()` give each its own number."""

    def __init__(self, expr: str, level: int = 0) -> None:
        self._text, self._names = expr, bound_names(expr, visible_names(level))

    def _assignments(self, group: SpikingGroup) -> Assignments:
        model = group._model
        # As in Brian 1, a static variable keeps the value that it had before the first statement.
        named = identifiers(self._text) if len(split_statements(self._text)) > 1 else set()
        static = [name for name in model.lines if name in named and model.stored_as(name) is None]
        kept = {name: variable(f"_before_{name}", integer=model.formulas[name].integer) for name in static}
        reader = Reader(lambda name: kept.get(name) or model.meaning(name), self._names, draws=True)
        statements = [(kept[name].value, model.formulas[name]) for name in static] + reader.statements(self._text)
        return [(group._stored_name(name) if model.meaning(name) else name, new) for name, new in statements]


class FunReset(Reset):
    """Calls `resetfun(P, spikes)` in each step, with the group and the neurons that fired."""

    def __init__(self, resetfun: ResetFunction) -> None:
        self.resetfun = resetfun

    def _assignments(self, group: SpikingGroup) -> None:
        return None

    def __call__(self, P: SpikingGroup) -> None:
        self.resetfun(P, P.get_spikes())


class Refractoriness(Reset):
    """A `Reset` that is repeated in each step for `period` after the spike."""

    def __init__(self, resetvalue: QuantityLike | None = 0 * mV, period: float = 5 * ms, state: str | int = 0) -> None:
        super().__init__(resetvalue, state)
        seconds(period, "The period")
        self.period = period

    def _neurons(self, group: SpikingGroup) -> Any:
        return group._held(self)


class SimpleCustomRefractoriness(Refractoriness):
    """Calls `resetfun(P, spikes)`, and then holds the variable `state` at its new value for `period`."""

    def __init__(self, resetfun: ResetFunction, period: float = 5 * ms, state: str | int = 0) -> None:
        super().__init__(None, period, state)
        self.resetfun = resetfun

    def _assignments(self, group: SpikingGroup) -> None:
        return None

    def __call__(self, P: SpikingGroup) -> None:
        spikes, values = P.get_spikes(), P.state(self.state)
        if P._held_values is None:
            P._held_values = np.zeros(len(P))
        self.resetfun(P, spikes)
        P._held_values[spikes] = values[spikes]
        held = self._neurons(P)
        values[held] = P._held_values[held]


class CustomRefractoriness(Refractoriness):
    """Calls `resetfun(P, spikes)`, and for `period` after a spike `refracfunc(P, neurons)`, by default the same."""

    def __init__(
        self, resetfun: ResetFunction, period: float = 5 * ms, refracfunc: ResetFunction | None = None
    ) -> None:
        super().__init__(None, period)
        self.resetfun, self.refracfunc = resetfun, refracfunc or resetfun

    def _assignments(self, group: SpikingGroup) -> None:
        return None

    def __call__(self, P: SpikingGroup) -> None:
        self.resetfun(P, P.get_spikes())
        self.refracfunc(P, self._neurons(P))


def as_reset(
    given: ThresholdOrReset | None, group: SpikingGroup, level: int, check_units: bool, longest_refractory: float
) -> Any:
    """The object for any form of `reset=`. Only a constant is held during the refractory period."""
    if given is None:
        return NoReset()
    if inspect.isfunction(given) or inspect.ismethod(given):
        if longest_refractory:
            raise ValueError("A reset function cannot go with refractory=. Use SimpleCustomRefractoriness.")
        return FunReset(given)
    if isinstance(given, str):
        given = _from_text(given, level, group)
    elif not callable(given):
        if check_units:
            require_dimension(given, get_dimensions(group.unit(0)), "The reset")
        given = Reset(given)
    if type(given) is Reset and longest_refractory:
        return Refractoriness(given.resetvalue, longest_refractory, given.state)
    return given


def _from_text(text: str, level: int, group: SpikingGroup) -> Reset:
    general = StringReset(text, level)
    assignments = general._assignments(group)
    if len(assignments) == 1 and ";" not in plain_text(text):
        name, formula = assignments[0]
        if name in group._model.stored and (value := formula.rewritten(frozen)).operation == "constant":
            return Reset(float(value.value), name)
    return general
