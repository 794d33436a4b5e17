"""NumPy's functions, refusing a quantity that has a unit. `sqrt` keeps the unit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brianrs.brian1.fundamentalunits import Quantity, quantity, require_dimension
from brianrs.units.dimensions import DIMENSIONLESS

__all__ = "arccos arccosh arcsin arcsinh arctan arctanh cos cosh exp log sin sinh sqrt tan tanh".split()


def _of_pure_numbers(function: np.ufunc) -> Callable[..., Any]:
    def checked(x: ArrayLike, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(x, Quantity):
            require_dimension(x, DIMENSIONLESS, f"The argument of {function.__name__}")
            return quantity(function(float(x), *arguments, **keywords), DIMENSIONLESS)
        return function(x, *arguments, **keywords)

    checked.__name__ = checked.__qualname__ = function.__name__
    checked.__doc__ = f"NumPy's `{function.__name__}`, for values without a unit."
    return checked


globals().update({name: _of_pure_numbers(getattr(np, name)) for name in __all__ if name != "sqrt"})


def sqrt(x: ArrayLike, *arguments: Any, **keywords: Any) -> Any:
    """The square root, also of the unit."""
    return x**0.5 if isinstance(x, Quantity) else np.sqrt(x, *arguments, **keywords)
