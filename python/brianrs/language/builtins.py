"""The functions and constants that every model knows."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from brianrs.language.functions import Function
from brianrs.language.variables import FLOAT, INTEGER, TIME
from brianrs.units.dimensions import Dimension, fail_for_dimension_mismatch
from brianrs.units.hints import QuantityLike
from brianrs.units.safe_functions import exprel as _exprel  # pickles may hold this name

if TYPE_CHECKING:
    from brianrs.language.block import Block

DEFAULT_CONSTANTS: dict[str, float] = {"pi": math.pi, "e": math.e, "inf": math.inf}


class Primitive(Function):
    """A function that the engine has, under the name `operation`."""

    def __init__(self, operation: str, pyfunc: Callable[..., Any], **declarations: Any) -> None:
        declarations = {"arg_units": [1], "return_unit": 1, **declarations}
        super().__init__(pyfunc, **declarations)
        self.operation = operation

    def _lower(self, block: Block, arguments: list[int]) -> int:
        return block.program.apply(self.operation, *arguments)


class _Draw(Function):
    def __init__(self, distribution: str, pyfunc: Callable[..., Any], parameters: int = 0, kind: str = FLOAT) -> None:
        units = [1] * parameters
        super().__init__(pyfunc, arg_units=units, return_unit=1, return_type=kind, stateless=False, auto_vectorise=True)
        self._distribution = distribution

    def _lower(self, block: Block, arguments: list[int]) -> int:
        return block.random(self._distribution, *arguments)


class _Clip(Function):
    def __init__(self) -> None:
        super().__init__(np.clip, None, [None, "x", "x"], ["x", "low", "high"], _first, return_type="highest")

    def _lower(self, block: Block, arguments: list[int]) -> int:
        value, low, high = arguments
        return block.program.apply("min", block.program.apply("max", value, low), high)


def _first(dim: Dimension, *_: Dimension) -> Any:
    return dim


def _root(dim: Dimension) -> Any:
    return dim**0.5


def timestep(t: QuantityLike, dt: QuantityLike) -> Any:
    """The number of the step of length `dt` in which the time `t` lies.

    A time up to a thousandth of a step before a step's start counts as in it, which absorbs rounding errors.
    """
    fail_for_dimension_mismatch(t, dt, "timestep needs two times")
    t, dt = np.asarray(t), np.asarray(dt)
    steps = np.asarray((t + 1e-3 * dt) / dt).astype(np.int64)
    return steps if steps.ndim else steps.item()


_DIMENSIONLESS = "exp expm1 log log10 log1p sin cos tan sinh cosh tanh arcsin arccos arctan".split()

DEFAULT_FUNCTIONS: dict[str, Function] = {
    **{name: Primitive(name, getattr(np, name)) for name in _DIMENSIONLESS},
    "exprel": Primitive("exprel", _exprel),
    "sqrt": Primitive("sqrt", np.sqrt, arg_units=[None], return_unit=_root),
    "floor": Primitive("floor", np.floor, arg_units=[None], return_unit=_first),
    "ceil": Primitive("ceil", np.ceil, arg_units=[None], return_unit=_first),
    "abs": Primitive("abs", np.abs, arg_units=[None], return_unit=_first, return_type="highest"),
    "sign": Primitive("sign", np.sign, arg_units=[None], return_type="highest"),
    "int": Primitive("trunc", np.int_, return_type=INTEGER),
    "timestep": Primitive("timestep", timestep, arg_units=[TIME, TIME], return_type=INTEGER),
    "clip": _Clip(),
    "rand": _Draw("uniform", lambda *shape: np.random.rand(*shape)),
    "randn": _Draw("normal", lambda *shape: np.random.randn(*shape)),
    "poisson": _Draw("poisson", lambda *arguments: np.random.poisson(*arguments), 1, INTEGER),
}
"""The built-in functions by name. A function that is added here is known to every model."""


def stands_for(value: object, name: str) -> bool:
    """Whether a value from a script is the package's own version of a function, which the star import put there."""
    module = getattr(value, "__module__", None) or ""
    return callable(value) and getattr(value, "__name__", None) == name and module.startswith(("brianrs", "numpy"))
