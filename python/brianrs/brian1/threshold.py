"""Brian 1's thresholds. Each gives the engine a formula, except those that hold a Python function."""

import ast
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.brian1.formulas import Formula, apply, constant
from brianrs.brian1.fundamentalunits import get_dimensions, require_dimension, seconds
from brianrs.brian1.hints import ThresholdOrReset
from brianrs.brian1.model import frozen
from brianrs.brian1.reading import Reader
from brianrs.brian1.stdunits import ms, mV
from brianrs.brian1.syntax import bound_names, parse, plain_text
from brianrs.brian1.threshold_and_reset import SpikingGroup
from brianrs.callers import visible_names
from brianrs.units.hints import QuantityLike

__all__ = [
    "EmpiricalThreshold",
    "FunThreshold",
    "HomogeneousPoissonThreshold",
    "NoThreshold",
    "PoissonThreshold",
    "SimpleFunThreshold",
    "StringThreshold",
    "Threshold",
    "VariableThreshold",
]


class Threshold:
    """A neuron fires when the variable `state`, a name or a number, is above `threshold`.

    A subclass may define `__call__(P)`, which returns the neurons of the group `P` that fire.
    """

    def __init__(self, threshold: QuantityLike = 1 * mV, state: str | int = 0) -> None:
        self.threshold, self.state = threshold, state

    def _condition(self, group: SpikingGroup) -> Formula | None:
        """None if `__call__` has to be asked."""
        return apply("gt", group._formula(self.state), group._parameter(self, "threshold"))

    def __call__(self, P: SpikingGroup) -> NDArray[np.intp]:
        return np.flatnonzero([] if (condition := P._reading_of(self)) is None else P._computed(condition))


class NoThreshold(Threshold):
    """No neuron ever fires."""

    def __init__(self) -> None:
        pass

    def _condition(self, group: SpikingGroup) -> Formula:
        return constant(False)


class VariableThreshold(Threshold):
    """A neuron fires when its variable `state` is above its variable `threshold_state`."""

    def __init__(self, threshold_state: str | int = 1, state: str | int = 0) -> None:
        self.threshold_state, self.state = threshold_state, state

    def _condition(self, group: SpikingGroup) -> Formula:
        return apply("gt", group._formula(self.state), group._formula(self.threshold_state))


class EmpiricalThreshold(Threshold):
    """A `Threshold` that a neuron cannot cross again for `refractory`: for models that reset themselves."""

    def __init__(
        self, threshold: QuantityLike = 1 * mV, refractory: float = 1 * ms, state: str | int = 0, clock: object = None
    ) -> None:
        super().__init__(threshold, state)
        self.refractory = seconds(refractory, "refractory")


class PoissonThreshold(Threshold):
    """A neuron fires at random, at the rate that its variable `state` gives."""

    def __init__(self, state: str | int = 0) -> None:
        self.state = state

    def _rate(self, group: SpikingGroup) -> Formula:
        return group._formula(self.state)

    def _condition(self, group: SpikingGroup) -> Formula:
        chance = apply("mul", self._rate(group), constant(group.clock.dt_))
        return apply("lt", Formula("draw", value="uniform"), chance)


class HomogeneousPoissonThreshold(PoissonThreshold):
    """A `PoissonThreshold` for neurons that all fire at the rate of the first."""

    def _rate(self, group: SpikingGroup) -> Formula:
        return group._of_first_neuron(self.state)


class StringThreshold(Threshold):
    """A neuron fires when the expression holds. Its names are those of the caller, or of `level` calls further up."""

    def __init__(self, expr: str, level: int = 0) -> None:
        self._text, self._names = expr, bound_names(expr, visible_names(level))

    def _condition(self, group: SpikingGroup) -> Formula:
        return Reader(group._model.meaning, self._names, draws=True).expression(self._text)


class FunThreshold(Threshold):
    """A neuron fires where the function is true. It gets the array of each state variable, in their order."""

    def __init__(self, thresholdfun: Callable[..., Any]) -> None:
        self.thresholdfun = thresholdfun

    def _condition(self, group: SpikingGroup) -> None:
        return None

    def __call__(self, P: SpikingGroup) -> NDArray[np.intp]:
        return np.flatnonzero(self.thresholdfun(*map(P.state, P._model.stored)))


class SimpleFunThreshold(FunThreshold):
    """A neuron fires where the function of the array of the variable `state` is true."""

    def __init__(self, thresholdfun: Callable[..., Any], state: str | int = 0) -> None:
        self.thresholdfun, self.state = thresholdfun, state

    def __call__(self, P: SpikingGroup) -> NDArray[np.intp]:
        return np.flatnonzero(self.thresholdfun(P.state(self.state)))


def as_threshold(given: ThresholdOrReset | None, group: SpikingGroup, level: int, check_units: bool) -> Any:
    """The object for any form of `threshold=`."""
    if given is None:
        return NoThreshold()
    if isinstance(given, str):
        return _from_text(given, level, group)
    if inspect.isfunction(given) or inspect.ismethod(given):
        parameters = inspect.signature(given).parameters.values()
        takes_one = [each.kind is each.VAR_POSITIONAL for each in parameters] == [False]
        return SimpleFunThreshold(given) if takes_one else FunThreshold(given)
    if callable(given):
        return given
    if check_units:
        require_dimension(given, get_dimensions(group.unit(0)), "The threshold")
    return Threshold(given)


def _from_text(written: str, level: int, group: SpikingGroup) -> Threshold:
    """Brian 1 reads `v >= constant` and `v >= variable` as the plain thresholds, and so as `>`."""
    general = StringThreshold(written, level)
    condition, text = general._condition(group), plain_text(written).strip()
    match parse(text):
        case ast.Compare(ast.Name(id=name), [ast.Gt() | ast.GtE()], [right]) if text.startswith(name):
            if group._model.stored_as(name) is not None:
                if isinstance(right, ast.Name) and group._model.stored_as(right.id) is not None:
                    return VariableThreshold(right.id, name)
                if (limit := condition.operands[1].rewritten(frozen)).operation == "constant":
                    return Threshold(float(limit.value), name)
    return general
