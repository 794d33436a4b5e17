"""The names of NumPy and pyplot that a star import gives beside brianrs's own. Nothing is loaded before its use."""

import builtins
import importlib
import importlib.util
from functools import cache
from typing import Any

import numpy as np

from brianrs.units import numpy_

_STAY_BUILT_IN = ("abs", "bool", "bytes", "max", "min", "pow", "round")
_ALSO_IN_SUBMODULES = ("cross", "fft", "matmul", "matrix_transpose", "outer", "power", "random", "tensordot", "vecdot")
_NOT_BORROWED = ("f", "test")  # NumPy's F distribution and test runner, whose names scripts need for their own things


def _exports(module_name: str) -> dict[str, Any]:
    module = importlib.import_module(module_name)
    names = getattr(module, "__all__", None) or vars(module)
    return {name: getattr(module, name) for name in names if not name.startswith("_")}


@cache
def borrowed_names() -> dict[str, Any]:
    """What `from pylab import *` gives, or only NumPy's part of that where Matplotlib is not installed."""
    has_pylab = importlib.util.find_spec("matplotlib") is not None
    names: dict[str, Any] = {}
    for module in ["pylab"] if has_pylab else ["numpy", "numpy.fft", "numpy.random", "numpy.linalg"]:
        names |= _exports(module)
    names |= {name: getattr(builtins, name) for name in _STAY_BUILT_IN} | {"np": numpy_, "numpy": numpy_}
    return {name: value for name, value in names.items() if name not in _NOT_BORROWED}


def borrowed(module_name: str, name: str) -> Any:
    """One such name, as an attribute of the named module. NumPy's own are found without loading Matplotlib."""
    if name in ("np", "numpy"):
        return numpy_
    if not name.startswith("_") and name not in _NOT_BORROWED:
        if name in np.__all__ and name not in _ALSO_IN_SUBMODULES + _STAY_BUILT_IN:
            return getattr(np, name)
        if name in np.random.__all__:
            return getattr(np.random, name)
        # `from package import submodule` asks for the attribute first.
        if importlib.util.find_spec(f"{module_name}.{name}") is None and name in borrowed_names():
            return borrowed_names()[name]
    raise AttributeError(f"module {module_name!r} has no attribute {name!r}")
