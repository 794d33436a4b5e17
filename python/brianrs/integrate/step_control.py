"""The `method_options` of the methods that choose their own steps."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from brianrs.language.definitions import SingleEquation
from brianrs.language.errors import in_units
from brianrs.units.dimensions import DIMENSIONLESS, DimensionMismatchError, get_dimensions

LAST_TIMESTEP, FAILED_STEPS, STEP_COUNT = STEP_VARIABLES = "_last_timestep", "_failed_steps", "_step_count"


class StepControl(NamedTuple):
    """The options, with their defaults."""

    adaptable_timestep: Any = True
    absolute_error: Any = 1e-6
    absolute_error_per_variable: Any = None
    max_steps: Any = 100
    use_last_timestep: Any = True
    save_failed_steps: Any = False
    save_step_count: Any = False

    @classmethod
    def of(cls, options: Mapping[str, Any] | None) -> StepControl:
        """From `method_options`, which may also hold those of other methods."""
        return cls(**{key: value for key, value in (options or {}).items() if key in cls._fields})

    def variables(self) -> dict[str, type]:
        """The variables that a group gets, with their types. As in Brian, even the time has no unit."""
        wanted = self.use_last_timestep, self.save_failed_steps, self.save_step_count
        types = np.float64, np.int32, np.int32
        return {name: dtype for name, dtype, is_wanted in zip(STEP_VARIABLES, types, wanted, strict=True) if is_wanted}

    def step_limit(self, owner: str) -> float:
        """`max_steps`, checked."""
        steps = self.max_steps
        if not isinstance(steps, Real):
            raise TypeError(f"max_steps of {owner} must be a whole number, not {steps!r}.")
        if not float(steps) >= 0:
            raise ValueError(f"max_steps of {owner} must be positive, or 0 for no limit, but is {steps}.")
        return float(steps) or math.inf

    def tolerances(self, equations: list[SingleEquation], owner: str) -> list[float]:
        """The error that one step may make in each variable, in SI units."""
        if get_dimensions(common := _positive(self.absolute_error, f"absolute_error of {owner}")) is not DIMENSIONLESS:
            raise TypeError(
                f"absolute_error of {owner} must be a plain number, which holds for each variable in its SI unit. "
                f"For {common}, use absolute_error_per_variable."
            )
        given = {} if self.absolute_error_per_variable is None else self.absolute_error_per_variable
        option, dims = f"absolute_error_per_variable of {owner}", {line.varname: line.dim for line in equations}
        if not isinstance(given, Mapping):
            raise TypeError(f"{option} must be a dictionary, such as {{'v': 1*uvolt}}, not {given!r}.")
        for name, error in given.items():
            if name not in dims:
                raise KeyError(f"{option} names {name!r}, but only these are integrated: {', '.join(dims)}.")
            if get_dimensions(_positive(error, f"'{name}' in {option}")) is not dims[name]:
                raise DimensionMismatchError(f"{option} is {error} for '{name}', which is {in_units(dims[name])}.")
        return [float(np.asarray(given.get(name, common))) for name in dims]


def _positive(value: object, what: str) -> Any:
    number = np.asarray(value)
    if number.ndim or number.dtype.kind not in "iuf":
        raise TypeError(f"{what} must be one number, not {value!r}.")
    if not number >= 1e-300:
        raise ValueError(f"{what} must be positive, but is {value}.")
    return value
