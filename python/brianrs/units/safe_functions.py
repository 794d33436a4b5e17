"""NumPy's functions as the star import gives them: they also see units inside lists, and check those of ranges."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.units import array_functions
from brianrs.units.dimensions import (
    DIMENSIONLESS,
    DimensionMismatchError,
    common_dimension,
    fail_for_dimension_mismatch,
    split,
)
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions

__all__ = [
    "arange",
    "arccos",
    "arccosh",
    "arcsin",
    "arcsinh",
    "arctan",
    "arctanh",
    "concat",
    "concatenate",
    "cos",
    "cosh",
    "diagonal",
    "dot",
    "exp",
    "expm1",
    "exprel",
    "linspace",
    "log",
    "log10",
    "log1p",
    "ones_like",
    "ptp",
    "ravel",
    "sin",
    "sinh",
    "tan",
    "tanh",
    "trace",
    "where",
    "zeros_like",
]


def _of_plain_numbers(ufunc: np.ufunc) -> Callable[..., Any]:
    message = f"The argument of {ufunc.__name__} must have no unit: divide it by one"

    def function(x: QuantityLike, *args: Any, **kwargs: Any) -> Any:
        if isinstance(x, list | tuple) or hasattr(x, "dim"):
            fail_for_dimension_mismatch(x, error_message=message)
            x = np.asarray(x)
        return ufunc(x, *args, **kwargs)

    function.__name__ = function.__qualname__ = ufunc.__name__
    function.__doc__ = f"NumPy's `{ufunc.__name__}`, for values without a unit."
    # The names are those that `check_units` sets.
    vars(function).update(_orig_func=ufunc, _arg_units=[1], _return_unit=1)
    return function


def _keeping_units(func: Any) -> Callable[..., Any]:
    def function(a: QuantityLike, *args: Any, **kwargs: Any) -> Any:
        if not (isinstance(a, list | tuple) or hasattr(a, "dim")):
            return func(a, *args, **kwargs)
        try:
            values, dim = split(a)
        except TypeError:  # a list of strings, or of plots
            return func(a, *args, **kwargs)
        return with_dimensions(func(values, *args, **kwargs), dim)

    function.__name__ = function.__qualname__ = func.__name__
    function.__doc__ = f"NumPy's `{func.__name__}`. The result has the unit of the argument."
    return function


log, log10, log1p, exp, expm1 = map(_of_plain_numbers, (np.log, np.log10, np.log1p, np.exp, np.expm1))
sin, cos, tan, sinh, cosh, tanh = map(_of_plain_numbers, (np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh))
arcsin, arccos, arctan = map(_of_plain_numbers, (np.arcsin, np.arccos, np.arctan))
arcsinh, arccosh, arctanh = map(_of_plain_numbers, (np.arcsinh, np.arccosh, np.arctanh))
diagonal, ravel, trace, ptp = map(_keeping_units, (np.diagonal, np.ravel, np.trace, np.ptp))


def exprel(x: QuantityLike) -> Any:
    """`(exp(x) - 1) / x`, accurate near zero, where it is 1."""
    fail_for_dimension_mismatch(x, error_message="The argument of exprel must have no unit: divide it by one")
    values = np.asarray(x)
    values = values if values.dtype.kind in "fc" else values.astype(float)
    with np.errstate(all="ignore"):
        return np.where(values == 0, 1, np.where(values == np.inf, np.inf, np.expm1(values) / values))[()]


vars(exprel).update(_arg_units=[1], _return_unit=1)


def _bare(a: QuantityLike) -> Any:
    return np.asarray(a) if hasattr(a, "dim") else a


def zeros_like(a: QuantityLike, *args: Any, **kwargs: Any) -> Any:
    """NumPy's `zeros_like`. The result has no unit."""
    return np.zeros_like(_bare(a), *args, **kwargs)


def ones_like(a: QuantityLike, *args: Any, **kwargs: Any) -> Any:
    """NumPy's `ones_like`. The result has no unit."""
    return np.ones_like(_bare(a), *args, **kwargs)


def dot(a: QuantityLike, b: QuantityLike, out: NDArray[Any] | None = None) -> Any:
    """NumPy's `dot`. The units multiply."""
    return array_functions.apply(np.dot, (a, b), {"out": out}, with_dimensions)


def where(condition: QuantityLike, *choices: QuantityLike) -> Any:
    """NumPy's `where`. The two choices need the same unit."""
    if len(choices) > 2:
        raise TypeError("where takes a condition and two choices")
    return array_functions.apply(np.where, (condition, *choices), {}, with_dimensions)


def concatenate(
    arrays: Sequence[QuantityLike] | NDArray[Any],
    /,
    axis: int | None = 0,
    out: NDArray[Any] | None = None,
    **kwargs: Any,
) -> Any:
    """NumPy's `concatenate`. The arrays need the same unit."""
    return array_functions.apply(np.concatenate, (arrays, axis, out), kwargs, with_dimensions)


concat = concatenate


def linspace(start: QuantityLike, stop: QuantityLike, num: int = 50, *args: Any, **kwargs: Any) -> Any:
    """NumPy's `linspace`, between two values of the same unit."""
    return array_functions.apply(np.linspace, (start, stop, num, *args), kwargs, with_dimensions)


def arange(*args: Any, **kwargs: Any) -> Any:
    """NumPy's `arange([start,] stop[, step])`. With units, it needs a step: `arange(0*ms, 5*ms, 1*ms)`."""
    if len(args) > 3:
        raise TypeError("arange takes at most start, stop and step by position")
    limits = dict(zip(("stop",) if len(args) == 1 else ("start", "stop", "step"), args, strict=False))
    for name in ("start", "stop", "step"):
        if name in kwargs:
            if name in limits:
                raise TypeError(f"arange got {name!r} twice")
            limits[name] = kwargs.pop(name)
    operands = {name: split(value) for name, value in limits.items() if value is not None}
    if "stop" not in operands:
        if "start" not in operands or not args:
            raise TypeError("arange needs a value to stop at")
        operands["stop"] = operands.pop("start")
    dim = common_dimension("make a range of", operands.values())
    if dim is not DIMENSIONLESS and "step" not in operands:
        raise DimensionMismatchError("A range of values with a unit needs a step", dim)
    numbers = {name: values for name, (values, _) in operands.items()}
    return with_dimensions(np.arange(numbers.get("start", 0), numbers["stop"], numbers.get("step"), **kwargs), dim)
