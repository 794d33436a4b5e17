"""`TimedArray`: recorded or computed values as a function of time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from brianrs.groups.access import fitting, numbers_of
from brianrs.groups.indexing import as_elements
from brianrs.language.block import Block
from brianrs.language.errors import Where
from brianrs.language.functions import Function
from brianrs.language.terms import Term
from brianrs.language.variables import TIME, Constant, Index, Kind
from brianrs.network.clocks import as_time, default_clock, seconds
from brianrs.network.names import Nameable
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, get_dimensions
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.quantity import with_dimensions


class TimedArray(Function, Nameable):
    """A function of time for models: `stimulus(t)` is `values[k]` from `k*dt` up to `(k + 1)*dt`.

    Before 0 it is the first value, and after the end the last. If `values` has two dimensions, time is the
    first, and `stimulus(t, i)` reads column `i`. An array of `float64` is not copied, so later changes
    to it count, as do those through `values`.
    """

    def __init__(self, values: QuantityLike, dt: Time, name: str | None = None) -> None:
        Nameable.__init__(self, name or "_timedarray*")
        numbers = numbers_of(values, None, "A TimedArray")
        if numbers.ndim > 2:
            raise NotImplementedError(f"A TimedArray has one or two dimensions, not {numbers.ndim}.")
        if not numbers.ndim or not numbers.size:
            raise ValueError(f"A TimedArray needs a list of values, but got the shape {numbers.shape}.")
        self._dt = seconds(dt, "The dt of a TimedArray")
        if self._dt <= 0:
            raise ValueError(f"The dt of a TimedArray must be positive, but is {dt}.")
        self._dim = get_dimensions(values)
        self._shape = numbers.shape
        self._values = np.require(numbers, np.float64, "A")
        if any(stride % self._values.itemsize for stride in self._values.strides):
            self._values = self._values.copy()
        Function.__init__(self, None, arg_units=[TIME, 1][: numbers.ndim], return_unit=self._dim)

    @property
    def dt(self) -> float:
        """For how long each value holds, in seconds, without the unit."""
        return self._dt

    @property
    def dim(self) -> Dimension:
        """The physical dimension of the values."""
        return self._dim

    @property
    def values(self) -> NDArray[np.float64]:
        """The values in SI units. Writing to them changes the function."""
        return self._values

    @values.setter
    def values(self, values: QuantityLike) -> None:
        what = "This TimedArray"
        numbers = numbers_of(values, None, what)
        if hasattr(values, "dim") or get_dimensions(values) is not DIMENSIONLESS:  # plain numbers are in SI units
            numbers_of(values, self._dim, what)
        numbers = fitting(numbers, self._values.dtype, self._shape, what)
        if not self._values.flags.writeable:
            raise ValueError("This TimedArray reads an array that cannot be written to. Make it from a copy.")
        self._values[...] = numbers

    def _parts(self, step: float) -> int:
        """Time is rounded to the nearest of this many parts of `dt`, each at most an eighth of the caller's step.

        So a step that begins on the edge between two values gets the second, whichever way it was rounded.
        """
        return 2 ** min(max(math.ceil(math.log2(8 * self._dt / step)), 0), 500)

    def __call__(self, t: QuantityLike, i: Any = None) -> Any:
        """The value at time `t`, in column `i` if there are two dimensions."""
        if (i is None) != (len(self._shape) == 1):
            raise TypeError(f"This TimedArray is called as {self._usage('stimulus')}.")
        times = numbers_of(t, TIME, "The time for a TimedArray")
        if np.isnan(times).any():
            raise ValueError("The time for a TimedArray cannot be NaN.")
        parts = float(self._parts(default_clock().dt_))
        rows = np.clip((times / (self._dt / parts) + 0.5) / parts, 0, self._shape[0] - 1).astype(np.intp)
        values = self._values
        found = values[rows] if i is None else values[rows, as_elements(i, self._shape[1], "a row of a TimedArray")]
        return with_dimensions(found, self._dim)

    def _usage(self, name: str) -> str:
        return f"{name}(t)" if len(self._shape) == 1 else f"{name}(t, i)"

    def _result(
        self, name: str, arguments: Sequence[Term], where: Where, check_units: bool = True
    ) -> tuple[Dimension, Kind]:
        if len(arguments) != len(self._shape):
            raise where.error(ValueError, f"The TimedArray '{name}' is called as {self._usage(name)}.")
        return super()._result(name, arguments, where, check_units)

    def _is_constant_over(self, dt: float) -> bool:
        steps = self._dt / dt
        return steps > 0.5 and math.isclose(steps, round(steps), rel_tol=1e-9)

    def _node(self, block: Block, call: Term, arguments: list[int]) -> int:
        column, size = call.operands[-1].payload, block.scope.variables.get("N")
        if len(self._shape) == 2 and block.context.in_run and isinstance(column, Index) and not column.path:
            if isinstance(size, Constant) and size.value > self._shape[1]:
                raise IndexError(
                    f"{block.scope.description} reads a column of a TimedArray for each of its {size.value} neurons, "
                    f"but there are {self._shape[1]}. Time is the first dimension of the values."
                )
        return self._lower(block, arguments)

    def _lower(self, block: Block, arguments: list[int]) -> int:
        apply, constant = block.program.apply, block.program.constant
        parts = float(self._parts(block.dt or default_clock().dt_))
        rounded = apply("add", apply("div", arguments[0], constant(self._dt / parts)), constant(0.5))
        row = apply("floor", apply("div", rounded, constant(parts)))
        row = apply("min", apply("max", row, constant(0)), constant(self._shape[0] - 1))
        memory, first, strides = memory_of(self._values)
        place = apply("mul", row, constant(strides[0]))
        place = apply("add", place, constant(first)) if first else place
        if len(self._shape) == 2:
            column, width = apply("floor", arguments[1]), constant(self._shape[1])
            inside = apply("and", apply("ge", column, constant(0)), apply("lt", column, width))
            # A column that does not exist must fail, and not read the next row.
            place = apply(
                "select", inside, apply("add", place, apply("mul", column, constant(strides[1]))), constant(-1)
            )
        return block.program.look_up(memory, place)

    def __repr__(self) -> str:
        return f"<TimedArray of the shape {self._shape}, dt={as_time(self._dt)}>"


def memory_of(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], int, list[int]]:
    """All memory from the lowest value's address to the highest, the place of the first value, and the strides."""
    strides = [stride // values.itemsize for stride in values.strides]
    reaches = [stride * (length - 1) for stride, length in zip(strides, values.shape, strict=True)]
    rising = values[tuple(slice(None, None, -1 if stride < 0 else 1) for stride in strides)]
    memory = as_strided(rising, [sum(map(abs, reaches)) + 1], [values.itemsize], writeable=False)
    return memory, -sum(reach for reach in reaches if reach < 0), strides
