"""Arrays whose first index is time."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.clock import Clock, EventClock, guess_clock
from brianrs.brian1.formulas import NOW, Formula
from brianrs.brian1.fundamentalunits import seconds
from brianrs.brian1.hints import VariableName
from brianrs.brian1.lowering import Translator
from brianrs.brian1.variables import WithVariables
from brianrs.extras import require
from brianrs.language.block import Block
from brianrs.language.scope import Context, Scope

__all__ = ["TimedArray", "TimedArraySetter", "set_group_var_by_array"]


class TimedArray(np.ndarray):
    """An array of the shape (steps,) or (steps, neurons), with a time for each row.

    The times are `times`, or go from `start` by `dt`, or are the coming steps of `clock`. Unless they are `times`,
    `x(t)` is the row that is nearest to `t`, also in equations. `P.v = x` has a variable follow it.
    It shares the memory of the array that it is made from.
    """

    clock: Any = None
    _start = _dt = 0.0
    _times: Any = None

    def __new__(
        cls,
        arr: ArrayLike,
        times: ArrayLike | None = None,
        clock: Clock | None = None,
        start: float | None = None,
        dt: float | None = None,
    ) -> Self:
        is_shared = isinstance(arr, np.ndarray) and arr.dtype.kind in "biuf"
        made = np.asarray(arr, None if is_shared else float).view(cls)
        if made.ndim == 0 or not len(made):
            raise ValueError("A TimedArray needs at least one row of values.")
        by_step = start is not None or dt is not None
        if (times is not None) + (clock is not None) + by_step > 1:
            raise ValueError("Give a TimedArray only one of times, clock, or start and dt.")
        if times is not None:
            made._times = np.array(times, float)
            if made._times.shape != made.shape[:1] or np.any(np.diff(made._times) < 0):
                raise ValueError("A TimedArray needs rising times, one for each row.")
            return made
        if by_step:
            clock = EventClock(guess_clock().dt if dt is None else dt, 0 if start is None else start)
        made.clock = guess_clock(clock)
        made._grid = made.clock.t_, seconds(made.clock.dt, "dt")
        return made

    def __array_finalize__(self, source: object) -> None:
        if isinstance(source, TimedArray):
            self.clock, self._grid, self._times = source.clock, source._grid, source._times

    def __array_wrap__(
        self,
        array: NDArray[Any],
        context: tuple[np.ufunc, tuple[object, ...], int] | None = None,
        return_scalar: bool = False,
    ) -> Any:
        if np.shape(array)[:1] != self.shape[:1]:  # a sum over time has no times
            return np.asarray(array)[()]
        return super().__array_wrap__(array, context, return_scalar)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (np.array(self), dict(vars(self)))

    def __deepcopy__(self, memo: dict[int, object] | None) -> "TimedArray":
        return _restored(*self.__reduce__()[1])

    @property
    def _grid(self) -> tuple[float, float]:
        """The time of the first row, and the time between rows."""
        return self._start, self._dt

    @_grid.setter
    def _grid(self, grid: tuple[float, float]) -> None:
        self._start, self._dt = grid

    @property
    def _is_regular_table(self) -> bool:
        return self._times is None and self.ndim in (1, 2)

    @property
    def times(self) -> Any:
        """The time of each row, in seconds."""
        return self._start + self._dt * np.arange(len(self)) if self._times is None else self._times

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        rows = index[0] if isinstance(index, tuple) and index else index
        if not isinstance(part, TimedArray) or rows is Ellipsis:
            return part
        if isinstance(rows, slice) and self._times is None and (rows.step or 1) > 0:
            first, _, step = rows.indices(len(self))
            start, dt = part._grid = self._start + first * self._dt, self._dt * step
            if first or step > 1:
                part.clock = EventClock(dt, start)
        elif isinstance(rows, slice) or (np.ndim(rows) == 1 and len(self.times[rows]) == len(part)):
            part.clock, part._times = None, self.times[rows]
        else:
            return np.asarray(part)
        return part

    def __repr__(self) -> str:
        return f"TimedArray({np.array2string(np.asarray(self), separator=', ')})"

    def __str__(self) -> str:
        return str(np.asarray(self))

    def __call__(self, t: ArrayLike) -> Any:
        """The values at a time. With an array of times, a 2D array gives each neuron the value at its own."""
        if self._times is not None:
            raise ValueError("A TimedArray with its own times cannot be called. Give it dt or a clock.")
        rows = np.clip(np.rint((np.asarray(t, float) - self._start) / self._dt), 0, len(self) - 1).astype(np.intp)
        values = np.asarray(self)
        return values[rows, np.arange(len(rows))] if rows.ndim and values.ndim == 2 else values[rows]

    def plot(self, *args: Any, **kwds: Any) -> None:
        """Draw the values over time, with the arguments of pyplot's `plot`."""
        pyplot, values = require("matplotlib.pyplot", "TimedArray.plot"), np.asarray(self)
        labels = {"label": [str(column) for column in range(values.shape[1])]} if values.ndim == 2 else {}
        pyplot.plot(self.times, values, *args, **labels | kwds)


def _restored(values: NDArray[Any], attributes: dict[str, Any]) -> TimedArray:
    made = values.view(TimedArray)
    vars(made).update(attributes)
    return made


class TimedArraySetter(Member):
    """Sets the variable `var` of a group from an array, at each tick of `clock`: by default the array's own.

    If `arr` is no `TimedArray`, the other arguments make it one.
    """

    _listed_among = "operations"

    def __init__(
        self,
        group: WithVariables,
        var: VariableName,
        arr: ArrayLike,
        times: ArrayLike | None = None,
        clock: Clock | None = None,
        start: float | None = None,
        dt: float | None = None,
        when: str = "start",
    ) -> None:
        if not isinstance(arr, TimedArray):
            is_timed = any(each is not None for each in (times, start, dt))
            arr = TimedArray(arr, times, None if is_timed else clock or group.clock, start, dt)
        super().__init__(clock=clock or arr.clock or group.clock, when=when, name="timedarraysetter*")
        if arr.ndim > 2 or arr.size // len(arr) not in (1, len(group)):
            raise ValueError(f"A TimedArray of the shape {arr.shape} does not fit {len(group)} neurons.")
        self.arr, self._size = arr, len(group)
        self._target = group._stored(var)
        variables: dict[str, Any] = {}
        self._translator = Translator(Scope(self._description, variables), variables, self._clock, self._size)
        self._formula = Formula("table", (NOW,), arr)

    def _operations(self, context: Context) -> list[_core.Operation]:
        assert self._translator is not None
        if self.arr._times is not None:
            return [self._callback(self._set_from_own_times)]
        block = Block(self._translator.scope, context)
        block.write(self._target, self._translator.node(block, self._formula))
        return block.operations(self._size)

    def _set_from_own_times(self) -> None:
        row = self.arr._times.searchsorted(self._clock.t_ + 1e-9 * self._clock.dt_, "right") - 1
        start = self._target.places(0)
        self._target.array.view()[start : start + self._size] = np.asarray(self.arr)[max(row, 0)]


def set_group_var_by_array(
    group: WithVariables,
    var: VariableName,
    arr: ArrayLike,
    times: ArrayLike | None = None,
    clock: Clock | None = None,
    start: float | None = None,
    dt: float | None = None,
) -> None:
    """Have a variable of a group follow an array over time. See `TimedArraySetter`."""
    group.set_var_by_array(var, arr, times, clock, start, dt)
