"""`check_units`: declare and check the units of a function's arguments and result."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.units.dimensions import DimensionMismatchError, get_dimensions, have_same_dimensions


def _check(what: str, value: object, expected: object) -> None:
    if expected is bool:
        if np.asarray(value).dtype.kind != "b":
            raise TypeError(f"{what} must be True or False, not {value!r}")
        return
    try:
        dim = get_dimensions(value)
    except TypeError as error:
        raise TypeError(f"{what} must be a number, an array or a quantity, not {value!r}") from error
    if not have_same_dimensions(dim, expected):
        raise DimensionMismatchError(f"{what} has the wrong unit: it is {value}", dim, get_dimensions(expected))


def check_units(**au: object) -> Callable[[Callable[..., Any]], Any]:
    """Decorate a function with the units of its arguments and its `result`, and check them at each call.

    `@check_units(v=volt, result=amp)` is also what lets a Python function be used in equations.
    A unit may be `1` (none), `bool`, `None` (any), or the name of another argument (the same as that one).
    `result` may be a function that takes the dimensions of the arguments. Strings and `None` pass unchecked.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
        parameters = inspect.signature(function).parameters.values()
        names = [parameter.name for parameter in parameters if parameter.kind in positional]
        title, result_unit = getattr(function, "__name__", "the function"), au.get("result")

        @functools.wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            given = dict(zip(names, args, strict=False)) | kwargs
            for name, value in given.items():
                expected = au.get(name) if name != "result" else None
                if expected is None or value is None or isinstance(value, str):
                    continue
                if isinstance(expected, str):
                    if expected not in given:
                        raise TypeError(
                            f"Argument {name!r} of {title} takes the unit of {expected!r}, which is missing"
                        )
                    expected = given[expected]
                _check(f"Argument {name!r} of {title}", value, expected)
            result = function(*args, **kwargs)
            if callable(result_unit) and result_unit is not bool:
                _check(f"The result of {title}", result, result_unit(*map(get_dimensions, args)))
            elif result_unit is not None:
                _check(f"The result of {title}", result, result_unit)
            return result

        # What equations need to know. The names are those that scripts for Brian read and set.
        vars(checked).update(
            _orig_func=getattr(function, "_orig_func", function),
            _arg_names=names,
            _arg_units=[au.get(name) for name in names],
            _return_unit=result_unit,
            _returns_bool=result_unit is bool,
        )
        return checked

    return decorate
