"""The numerical functions that Matplotlib 2.0 had in `mlab` and `cbook`, and pylab with them."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from brianrs.brian1 import old_pylab
from brianrs.brian1.division import __divide__
from brianrs.runner.old.tables import DROPPED, Moved, dropped, moved
from brianrs.units.hints import QuantityLike

_in_mlab = dropped("matplotlib.mlab")

DROPPED["matplotlib.mlab"].update({name: getattr(old_pylab, name) for name in ("amap", "find", "normpdf", "rms_flat")})
moved("matplotlib.cbook", "numpy", "iterable")
moved("matplotlib.cbook", "types", "Bunch=SimpleNamespace")
moved("matplotlib.cbook", "inspect", "dedent=cleandoc")
DROPPED["pylab"].update({name: Moved(name) for name in ("math", "sys", "types", "warnings")})


@dropped("matplotlib.cbook", "pylab")
def is_string_like(obj: object) -> bool:
    return isinstance(obj, str)


@dropped("matplotlib.cbook", "pylab")
def is_numlike(obj: object) -> bool:
    return isinstance(obj, numbers.Number | np.ndarray)


@_in_mlab
def frange(xini: Any, xfin: Any = None, delta: Any = None, npts: int | None = None, closed: Any = True) -> Any:
    """`arange` with its end, to the nearest step."""
    if xfin is None:
        xini, xfin = 0.0, xini + 0.0
    if npts is None:
        delta = 1.0 if delta is None else delta
        npts = int(np.floor(float(__divide__(xfin - xini, delta)) + 0.5)) + bool(closed)
    else:
        delta = (xfin - xini) / float(npts - bool(closed))
    return np.arange(npts) * delta + xini


@_in_mlab
def prctile(x: QuantityLike, p: Any = (0.0, 25.0, 50.0, 75.0, 100.0)) -> Any:
    return np.percentile(x, p)


@_in_mlab
def prctile_rank(x: QuantityLike, p: Any) -> Any:
    return np.searchsorted(prctile(x, p if np.ndim(p) else np.arange(1, p) * 100 / p), x)


@_in_mlab
def movavg(x: Any, n: int) -> Any:
    return np.convolve(x, np.full(int(n), 1 / int(n)), "valid")


@_in_mlab
def demean(x: QuantityLike, axis: int = 0) -> Any:
    return x - np.mean(x, axis, keepdims=True)


@_in_mlab
def center_matrix(M: QuantityLike, dim: int = 0) -> Any:
    axis = 0 if dim else 1
    return demean(M, axis) / np.std(M, axis, keepdims=True)


@_in_mlab
def entropy(y: Any, bins: Any) -> float:
    counts, edges = np.histogram(y, bins)
    shares = counts[counts > 0] / len(y)
    return np.log(edges[1] - edges[0]) - np.sum(shares * np.log(shares))


@_in_mlab
def norm_flat(a: QuantityLike, p: Any = 2) -> float:
    return float(np.linalg.norm(np.ravel(a), np.inf if p == "Infinity" else p))


@_in_mlab
def l1norm(a: QuantityLike) -> float:
    return np.sum(np.abs(a))


@_in_mlab
def l2norm(a: QuantityLike) -> float:
    return norm_flat(a)


@_in_mlab
def dist(x: QuantityLike, y: QuantityLike) -> float:
    return norm_flat(np.subtract(x, y))


@_in_mlab
def vector_lengths(X: QuantityLike, P: float = 2.0, axis: int | None = None) -> Any:
    return np.sum(np.asarray(X) ** P, axis) ** (1 / P)


@_in_mlab
def distances_along_curve(X: QuantityLike) -> Any:
    return vector_lengths(np.diff(X, axis=0), axis=1)


@_in_mlab
def path_length(X: QuantityLike) -> Any:
    return np.append(0, np.cumsum(distances_along_curve(X)))


@_in_mlab
def exp_safe(x: QuantityLike) -> Any:
    return np.exp(np.clip(x, np.log(np.finfo(float).tiny), None))


@_in_mlab
def isvector(X: QuantityLike) -> bool:
    return bool(np.size(X) == max(np.shape(X)))


@_in_mlab
def ispower2(n: int) -> int:
    """The exponent, or 0 for a number that is no power of 2."""
    return int(n).bit_length() - 1 if int(n).bit_count() == 1 else 0


@_in_mlab
def contiguous_regions(mask: QuantityLike) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.asarray(mask, bool), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


@_in_mlab
def longest_contiguous_ones(x: QuantityLike) -> Any:
    return np.arange(*max(contiguous_regions(np.ravel(x)), key=lambda ends: ends[1] - ends[0], default=(0, 0)))


DROPPED["matplotlib.mlab"]["longest_ones"] = longest_contiguous_ones


@_in_mlab
def cross_from_below(x: QuantityLike, threshold: float) -> Any:
    x = np.asarray(x)
    return np.flatnonzero((x[:-1] < threshold) & (x[1:] >= threshold)) + 1


@_in_mlab
def cross_from_above(x: QuantityLike, threshold: float) -> Any:
    x = np.asarray(x)
    return np.flatnonzero((x[:-1] >= threshold) & (x[1:] < threshold)) + 1


@_in_mlab
def poly_between(x: Any, ylower: Any, yupper: Any) -> tuple[Any, Any]:
    lower, upper = (np.broadcast_to(y, len(x)) for y in (ylower, yupper))
    return np.concatenate([x, x[::-1]]), np.concatenate([upper, lower[::-1]], dtype=float)


@_in_mlab
def bivariate_normal(
    X: QuantityLike,
    Y: QuantityLike,
    sigmax: float = 1.0,
    sigmay: float = 1.0,
    mux: float = 0.0,
    muy: float = 0.0,
    sigmaxy: float = 0.0,
) -> Any:
    from scipy.stats import multivariate_normal

    covariance = [[sigmax**2, sigmaxy], [sigmaxy, sigmay**2]]
    return multivariate_normal([mux, muy], covariance).pdf(np.stack(np.broadcast_arrays(X, Y), -1))


@_in_mlab
def griddata(
    x: QuantityLike, y: QuantityLike, z: QuantityLike, xi: QuantityLike, yi: QuantityLike, interp: str = "nn"
) -> Any:
    from scipy import interpolate

    if interp != "linear":
        raise NotImplementedError("Matplotlib has dropped griddata by natural neighbours. Give interp='linear'.")
    grid = tuple(np.meshgrid(xi, yi)) if np.ndim(xi) == 1 else (xi, yi)
    return np.ma.masked_invalid(interpolate.griddata((x, y), z, grid))


@_in_mlab
def rk4(derivs: Callable[..., Any], y0: QuantityLike, t: Any) -> Any:
    y = [np.asarray(y0, float)]
    for start, dt in zip(t[:-1], np.diff(t), strict=True):
        slopes = [np.asarray(derivs(y[-1], start))]
        for part in (dt / 2, dt / 2, dt):
            slopes.append(np.asarray(derivs(y[-1] + part * slopes[-1], start + part)))
        y.append(y[-1] + dt / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]))
    return np.array(y)
