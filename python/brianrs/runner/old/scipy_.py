"""SciPy 0.18. It is imported only when one of these is used."""

import inspect
from collections import namedtuple
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from brianrs.runner.old import files
from brianrs.runner.old.indices import scalar, whole
from brianrs.runner.old.numpy_ import regular
from brianrs.runner.old.tables import ATTRIBUTES, DROPPED, Moved, adapts, dropped, moved
from brianrs.units.hints import QuantityLike

moved("scipy", "numpy.random", "rand randn")
moved("scipy", "numpy.fft", "ifft")
moved("scipy", "numpy.lib.scimath", "arccos arcsin arctanh log log10 log2 logn power sqrt")
moved("scipy.integrate", "scipy.integrate", "cumtrapz=cumulative_trapezoid trapz=trapezoid")
moved("scipy.misc", "scipy.special", "comb factorial factorial2 factorialk logsumexp")
moved("scipy.misc", "scipy.interpolate", "pade")
moved("scipy.misc", "matplotlib.image", "imsave")
moved("scipy.linalg", "numpy", "kron tri tril triu")
moved("scipy.linalg", "scipy.linalg", "expm2=expm expm3=expm pinv2=pinv")
moved("scipy.interpolate", "scipy.interpolate", "pchip=PchipInterpolator")
moved("scipy.special", "scipy.special", "btdtr=betainc btdtri=betaincinv")
moved("scipy.stats", "scipy.stats", "frechet_l=weibull_max frechet_r=weibull_min gilbrat=gibrat trapz=trapezoid")
moved("scipy.stats", "scipy.stats", "chisqprob=chi2.sf")
moved("scipy.stats", "scipy.special", "betai=betainc")
moved("scipy.signal", "scipy.signal", "impulse2=impulse lsim2=lsim step2=step")
_WINDOWS = """barthann bartlett blackman blackmanharris bohman boxcar chebwin cosine exponential flattop gaussian
general_gaussian hamming hann kaiser nuttall parzen triang tukey"""
moved("scipy.signal", "scipy.signal.windows", f"{_WINDOWS} hanning=hann")
DROPPED["scipy"]["weave"] = Moved("brianrs.runner.old.scipy_:Weave")
DROPPED["scipy.constants"].update(C2K=lambda C: np.asanyarray(C) + 273.15, K2C=lambda K: np.asanyarray(K) - 273.15)
ATTRIBUTES["A"]["scipy._spbase"] = lambda matrix: matrix.toarray()
ATTRIBUTES["H"]["scipy._spbase"] = lambda matrix: matrix.T.conj()


def numpy_names() -> dict[str, Any]:
    """SciPy had all of NumPy's."""
    return {
        name: Moved(f"numpy:{name}") for name in np.__all__ if name not in ("fft", "linalg", "test") and name[0] != "_"
    }


class Weave:
    """`scipy.weave`. Scripts often import it and then take another way."""

    class converters:
        blitz = default = None

    @staticmethod
    def inline(*arguments: object, **keywords: object) -> NoReturn:
        raise NotImplementedError("scipy.weave, which compiled C++ for Python 2, is gone. Write this part in NumPy.")

    blitz = inline


DROPPED["scipy.weave"].update(converters=Weave.converters, inline=Weave.inline, blitz=Weave.blitz)


@adapts("scipy", f"{_WINDOWS} hanning")
def _window(function: Callable[..., Any], M: QuantityLike, *arguments: Any, **keywords: Any) -> Any:
    return function(whole(M), *arguments, **keywords)


@adapts("scipy", "lil_matrix csr_matrix csc_matrix coo_matrix dok_matrix")
def _sparse(kind: Callable[..., Any], first: Any, *arguments: Any, **keywords: Any) -> Any:
    is_shape = isinstance(first, tuple) and all(map(np.isscalar, first))
    if "shape" in keywords:
        keywords["shape"] = whole(keywords["shape"])
    return kind(whole(first) if is_shape else first, *map(whole, arguments[:1]), *arguments[1:], **keywords)


def _storable(value: object) -> Any:
    return {key: _storable(each) for key, each in value.items()} if isinstance(value, dict) else regular(value)


@adapts("scipy", "savemat")
def _savemat(function: Callable[..., Any], file_name: Any, mdict: Any, *arguments: Any, **keywords: Any) -> None:
    function(files.binary(file_name), _storable(mdict), *arguments, **keywords)


@adapts("scipy", "mode")
def _mode(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    return function(*arguments, **{"keepdims": True, **keywords})


@dropped("scipy.integrate")
def simps(y: Any, x: Any = None, dx: float = 1, axis: int = -1, even: str = "avg") -> Any:
    """With an even number of points, one interval at the `last` or the `first` end is a trapezoid."""
    from scipy.integrate import simpson

    y = np.moveaxis(np.asarray(y), axis, -1)
    x = np.arange(y.shape[-1]) * dx if x is None else np.asarray(x) if np.ndim(x) == 1 else np.moveaxis(x, axis, -1)
    if y.shape[-1] % 2:
        return simpson(y, x=x)
    first = simpson(y[..., :-1], x=x[..., :-1]) + np.trapezoid(y[..., -2:], x[..., -2:])
    last = simpson(y[..., 1:], x=x[..., 1:]) + np.trapezoid(y[..., :2], x[..., :2])
    return {"avg": (first + last) / 2, "first": first, "last": last}[even]


@dropped("scipy.integrate")
def quadrature(
    func: Callable[..., Any], a: float, b: float, args: tuple[Any, ...] = (), **accuracy: object
) -> tuple[float, float]:
    from scipy.integrate import quad

    return quad(func, a, b, args)


@dropped("scipy.integrate")
def romberg(function: Callable[..., Any], a: float, b: float, args: tuple[Any, ...] = (), **accuracy: object) -> float:
    return quadrature(function, a, b, args)[0]


@dropped("scipy.interpolate")
def spline(xk: object, yk: object, xnew: object, order: int = 3) -> Any:
    """Its ends are not-a-knot, so close to them it can differ from the old one."""
    from scipy.interpolate import make_interp_spline

    return np.nan_to_num(make_interp_spline(xk, yk, order)(xnew, extrapolate=False))


@dropped("scipy.misc")
def derivative(
    func: Callable[..., Any], x0: Any, dx: float = 1.0, n: int = 1, args: tuple[Any, ...] = (), order: int = 3
) -> Any:
    offsets = np.arange(order) - order // 2
    weights = np.prod(np.arange(1, n + 1)) * np.linalg.inv(np.vander(offsets, increasing=True))[n]
    return sum(weight * func(x0 + k * dx, *args) for k, weight in zip(offsets, weights, strict=True)) / dx**n


@dropped("scipy.signal")
def ricker(points: int, a: float) -> Any:
    x = (np.arange(points) - (points - 1) / 2) / a
    return 2 / np.sqrt(3 * a * np.sqrt(np.pi)) * (1 - x**2) * np.exp(-(x**2) / 2)


@dropped("scipy.signal")
def morlet(M: int, w: float = 5.0, s: float = 1.0, complete: bool = True) -> Any:
    x = np.linspace(-2 * np.pi * s, 2 * np.pi * s, whole(M))
    return (np.exp(1j * w * x) - complete * np.exp(-(w**2) / 2)) * np.exp(-(x**2) / 2) / np.pi**0.25


@dropped("scipy.signal")
def cwt(data: Any, wavelet: Any, widths: Any) -> Any:
    rows = [np.convolve(data, wavelet(min(10 * width, len(data)), width), "same") for width in widths]
    return np.real(rows)


@dropped("scipy.stats")
def itemfreq(a: QuantityLike) -> Any:
    return np.column_stack(np.unique(a, return_counts=True))


@dropped("scipy.stats")
def ss(a: QuantityLike, axis: int | None = 0) -> Any:
    return np.sum(np.square(a), axis)


@dropped("scipy.stats")
def square_of_sums(a: QuantityLike, axis: int | None = 0) -> Any:
    return np.sum(a, axis, dtype=float) ** 2


@dropped("scipy.stats")
def signaltonoise(a: QuantityLike, axis: int | None = 0, ddof: int = 0) -> Any:
    noise = np.std(a, axis, ddof=ddof)
    return np.where(noise == 0, 0, np.mean(a, axis) / noise)


@dropped("scipy.stats")
def threshold(a: QuantityLike, threshmin: object = None, threshmax: object = None, newval: object = 0) -> Any:
    a = np.array(a)
    a[(a < (-np.inf if threshmin is None else threshmin)) | (a > (np.inf if threshmax is None else threshmax))] = newval
    return a


@dropped("scipy.stats")
def binom_test(x: Any, n: int | None = None, p: float = 0.5, alternative: str = "two-sided") -> float:
    from scipy.stats import binomtest

    successes, trials = (x, n) if np.ndim(x) == 0 else (x[0], sum(x))
    return binomtest(whole(successes), whole(trials), p, alternative).pvalue


def with_keywords(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """The adapter of every function of SciPy that has no other."""
    for name in keywords.keys() & {"size", "shape", "nperseg", "noverlap", "nfft"}:
        keywords[name] = whole(keywords[name])
    if "nyq" in keywords:
        keywords["fs"] = 2 * keywords.pop("nyq")
    if "window" in keywords:
        keywords["window"] = _window_name(keywords["window"])
    return function(*arguments, **keywords)


def _window_name(window: object) -> Any:
    return "hann" if isinstance(window, str) and window == "hanning" else window


adapts("scipy", "coherence csd firwin2 firls periodogram spectrogram welch")(with_keywords)


@adapts("scipy", "firwin butter bessel cheby1 cheby2 ellip")
def _filter(function: Callable[..., Any], order: object, *arguments: object, **keywords: object) -> Any:
    return with_keywords(function, whole(order), *arguments, **keywords)


@adapts("scipy", "resample get_window")
def _with_length(
    function: Callable[..., Any], first: object, length: object, *arguments: object, **keywords: object
) -> Any:
    return with_keywords(function, _window_name(first), whole(length), *arguments, **keywords)


@adapts("scipy", "decimate")
def _decimate(function: Callable[..., Any], x: QuantityLike, q: Any, *arguments: Any, **keywords: Any) -> Any:
    return function(x, whole(q), *arguments, **{"zero_phase": False, **keywords})


@adapts("scipy", "odeint quad")
def _of_function(function: Callable[..., Any], func: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """The function could give an array of one element for a number."""
    mend = scalar if function.__name__ == "quad" else regular
    return function((lambda *values: mend(func(*values))) if inspect.isroutine(func) else func, *arguments, **keywords)


@adapts("scipy", "interp2d")
def _interp2d(_: object, x: Any, y: Any, z: Any, kind: str = "linear") -> Any:
    from scipy.interpolate import RectBivariateSpline

    if np.ndim(x) == 2:
        x, y = np.asarray(x)[0], np.asarray(y)[:, 0]
    if np.size(z) != len(x) * len(y):
        raise NotImplementedError("SciPy has dropped interp2d. For points that lie on no grid, use griddata.")
    degree = {"linear": 1, "cubic": 3, "quintic": 5}[kind]
    grid = np.reshape(z, (len(y), len(x)))[np.ix_(np.argsort(y), np.argsort(x))]
    surface = RectBivariateSpline(np.sort(y), np.sort(x), grid, kx=degree, ky=degree)

    def at(x: QuantityLike, y: QuantityLike) -> Any:
        rows = surface(np.sort(y, None), np.sort(x, None))
        return rows[0] if len(rows) == 1 else rows

    return at


_Test = namedtuple("_Test", "statistic pvalue")


@adapts("scipy", "mannwhitneyu")
def _mannwhitneyu(
    function: Callable[..., Any], x: Any, y: Any, use_continuity: bool = True, alternative: str | None = None
) -> _Test:
    """By default it gave the smaller U, and half of the two-sided p."""
    u, p = function(x, y, use_continuity, alternative or "two-sided", method="asymptotic")
    return _Test(u, p) if alternative else _Test(min(u, len(x) * len(y) - u), p / 2)


@adapts("scipy", "wilcoxon")
def _wilcoxon(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    return function(*arguments, **{"method": "approx", **keywords})


@adapts("scipy", "ks_2samp")
def _ks_2samp(function: Callable[..., Any], data1: Any, data2: Any) -> _Test:
    """With Stephens's approximation (1970) of p."""
    from scipy.special import kolmogorov

    distance = function(data1, data2, method="asymp")[0]
    root = np.sqrt(len(data1) * len(data2) / (len(data1) + len(data2)))
    return _Test(distance, kolmogorov((root + 0.12 + 0.11 / root) * distance))


@adapts("scipy", "chisquare")
def _chisquare(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    unchecked = {"sum_check": False} if "sum_check" in inspect.signature(function).parameters else {}
    return function(*arguments, **unchecked | keywords)
