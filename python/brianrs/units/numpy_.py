"""NumPy, with the functions that know units in place of its own. The star import calls it `np`."""

from typing import Any

import numpy as _numpy

from brianrs.units import safe_functions as _safe

__all__ = sorted({*_numpy.__all__, "exprel"})


def __getattr__(name: str) -> Any:
    if name in ("__path__", "__wrapped__"):
        raise AttributeError(name)
    value = globals()[name] = getattr(_safe if name in _safe.__all__ else _numpy, name)
    return value


def __dir__() -> list[str]:
    return __all__
