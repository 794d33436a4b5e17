"""Statistics of spike trains, which are arrays of times in order."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.brian1.stdunits import ms

__all__ = [
    "ACF",
    "ACVF",
    "CCF",
    "CCVF",
    "CV",
    "autocorrelogram",
    "correlogram",
    "firing_rate",
    "sort_spikes",
    "total_correlation",
    "vector_strength",
]


def firing_rate(spikes: Any) -> Any:
    """The inverse of the mean interval, or NaN without an interval."""
    return (len(spikes) - 1) / (spikes[-1] - spikes[0]) if len(spikes) > 1 else math.nan


def CV(spikes: Any) -> float:
    """The standard deviation of the intervals over their mean, or NaN without an interval."""
    intervals = np.diff(np.array(spikes, float))
    return intervals.std() / intervals.mean() if len(intervals) else math.nan


def _lags(T1: Any, T2: Any, width: float) -> NDArray[np.float64]:
    """`t2 - t1` of all pairs from `-width` up to `width`."""
    first, second = np.array(T1, float), np.array(T2, float)
    starts, stops = second.searchsorted(first - width), second.searchsorted(first + width)
    return np.concatenate([second[a:b] - t for t, a, b in zip(first, starts, stops, strict=True)])


def _duration(T1: Any, T2: Any, T: Any) -> float:
    return float(max(T1[-1], T2[-1]) - min(T1[0], T2[0]) if T is None else T)


def correlogram(T1: Any, T2: Any, width: Any = 20 * ms, bin: Any = 1 * ms, T: Any = None) -> Any:
    """The rate, in Hz, of pairs whose lag `t2 - t1` falls in each bin from `-width` to `width`.

    `T` is the duration of the recording, by default from the first spike to the last.
    """
    if not len(T1) or not len(T2):
        return math.nan
    width, bin = float(width), float(bin)
    half = math.ceil(width / bin)
    counts = np.histogram(_lags(T1, T2, width), np.arange(2 * half + 1) * bin - half * bin)[0]
    # A pair with a long lag fits into less of the recording.
    lags = bin * np.concatenate([np.arange(half)[::-1], np.arange(half)])
    return counts / (_duration(T1, T2, T) - lags)


def autocorrelogram(T0: Any, width: Any = 20 * ms, bin: Any = 1 * ms, T: Any = None) -> Any:
    """The `correlogram` of a train with itself."""
    return correlogram(T0, T0, width, bin, T)


def CCF(T1: Any, T2: Any, width: Any = 20 * ms, bin: Any = 1 * ms, T: Any = None) -> Any:
    """The cross-correlation function, in Hz**2."""
    return correlogram(T1, T2, width, bin, T) / float(bin)


def ACF(T0: Any, width: Any = 20 * ms, bin: Any = 1 * ms, T: Any = None) -> Any:
    """The autocorrelation function, in Hz**2."""
    return CCF(T0, T0, width, bin, T)


def CCVF(T1: Any, T2: Any, width: Any = 20 * ms, bin: Any = 1 * ms, T: Any = None) -> Any:
    """The cross-covariance function, in Hz**2."""
    return CCF(T1, T2, width, bin, T) - float(firing_rate(T1)) * float(firing_rate(T2))


def ACVF(T0: Any, width: Any = 20 * ms, bin: Any = 1 * ms, T: Any = None) -> Any:
    """The autocovariance function, in Hz**2."""
    return CCVF(T0, T0, width, bin, T)


def total_correlation(T1: Any, T2: Any, width: Any = 20 * ms, T: Any = None) -> float:
    """The integral of the cross-covariance from `-width` to `width`, over the rate of `T1`."""
    if not len(T1) or not len(T2):
        return math.nan
    pairs = np.sum(1 / (_duration(T1, T2, T) - np.abs(_lags(T1, T2, float(width)))))
    return float(pairs / float(firing_rate(T1)) - 2 * float(width) * float(firing_rate(T2)))


def vector_strength(spikes: Any, period: Any) -> float:
    """How well the spikes keep to one phase of the period, from 0 to 1."""
    return float(abs(np.exp(2j * np.pi * np.array(spikes, float) / float(period)).mean()))


def sort_spikes(spikes: Any) -> list[Any]:
    """Pairs `(i, t)` in the order of time."""
    return sorted(spikes, key=lambda spike: spike[1])
