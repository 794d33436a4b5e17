"""Names that pylab had in Brian 1's time, and has dropped since."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs.brian1.hints import Numbers

__all__ = (
    "Inf Infinity NAN NaN alltrue amap find float_ hold infty math normpdf product rms_flat sometrue trapz".split()
)

Inf = Infinity = infty = math.inf
NaN = NAN = math.nan
alltrue, sometrue, product, float_, trapz = np.all, np.any, np.prod, np.float64, np.trapezoid


def find(condition: ArrayLike) -> NDArray[np.intp]:
    """The indices at which a flattened array is true."""
    return np.flatnonzero(condition)


def hold(b: bool | None = True) -> None:
    """Plots are always added to the axes now."""
    if not b:
        raise NotImplementedError("Matplotlib has dropped hold(False). Call cla() before the plot.")


def amap(function: Callable[..., object], *sequences: Iterable[object]) -> NDArray[Any]:
    """`map`, as an array."""
    return np.array(list(map(function, *sequences)))


def rms_flat(a: ArrayLike) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.abs(a) ** 2)))


def normpdf(x: Numbers, mu: float, sigma: float) -> Any:
    """The density of a normal distribution."""
    return np.exp(-0.5 * ((x - float(mu)) / float(sigma)) ** 2) / (math.sqrt(2 * math.pi) * float(sigma))
