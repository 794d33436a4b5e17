"""Statistics of spike trains, which are arrays of times in order."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs.brian1.hints import Numbers, Train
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
    "gamma_factor",
    "get_gamma_factor",
    "get_gamma_factor_matrix",
    "group_correlations",
    "sort_spikes",
    "spike_triggered_average",
    "total_correlation",
    "vector_strength",
]


def firing_rate(spikes: Train) -> Any:
    """The inverse of the mean interval, or NaN without an interval."""
    return (len(spikes) - 1) / (spikes[-1] - spikes[0]) if len(spikes) > 1 else math.nan


def CV(spikes: Train) -> float:
    """The standard deviation of the intervals over their mean, or NaN without an interval."""
    intervals = np.diff(np.array(spikes, float))
    return intervals.std() / intervals.mean() if len(intervals) else math.nan


def _lags(T1: Train, T2: Train, width: float) -> NDArray[np.float64]:
    """`t2 - t1` of all pairs from `-width` up to `width`."""
    first, second = np.array(T1, float), np.array(T2, float)
    starts, stops = second.searchsorted(first - width), second.searchsorted(first + width)
    return np.concatenate([second[a:b] - t for t, a, b in zip(first, starts, stops, strict=True)])


def _duration(T1: Train, T2: Train, T: float | None) -> float:
    return float(max(T1[-1], T2[-1]) - min(T1[0], T2[0]) if T is None else T)


def correlogram(T1: Train, T2: Train, width: float = 20 * ms, bin: float = 1 * ms, T: float | None = None) -> Any:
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


def autocorrelogram(T0: Train, width: float = 20 * ms, bin: float = 1 * ms, T: float | None = None) -> Any:
    """The `correlogram` of a train with itself."""
    return correlogram(T0, T0, width, bin, T)


def CCF(T1: Train, T2: Train, width: float = 20 * ms, bin: float = 1 * ms, T: float | None = None) -> Any:
    """The cross-correlation function, in Hz**2."""
    return correlogram(T1, T2, width, bin, T) / float(bin)


def ACF(T0: Train, width: float = 20 * ms, bin: float = 1 * ms, T: float | None = None) -> Any:
    """The autocorrelation function, in Hz**2."""
    return CCF(T0, T0, width, bin, T)


def CCVF(T1: Train, T2: Train, width: float = 20 * ms, bin: float = 1 * ms, T: float | None = None) -> Any:
    """The cross-covariance function, in Hz**2."""
    return CCF(T1, T2, width, bin, T) - float(firing_rate(T1)) * float(firing_rate(T2))


def ACVF(T0: Train, width: float = 20 * ms, bin: float = 1 * ms, T: float | None = None) -> Any:
    """The autocovariance function, in Hz**2."""
    return CCVF(T0, T0, width, bin, T)


def total_correlation(T1: Train, T2: Train, width: float = 20 * ms, T: float | None = None) -> float:
    """The integral of the cross-covariance from `-width` to `width`, over the rate of `T1`."""
    if not len(T1) or not len(T2):
        return math.nan
    pairs = np.sum(1 / (_duration(T1, T2, T) - np.abs(_lags(T1, T2, float(width)))))
    return float(pairs / float(firing_rate(T1)) - 2 * float(width) * float(firing_rate(T2)))


def vector_strength(spikes: Train, period: float) -> float:
    """How well the spikes keep to one phase of the period, from 0 to 1."""
    return float(abs(np.exp(2j * np.pi * np.array(spikes, float) / float(period)).mean()))


def sort_spikes(spikes: Sequence[tuple[int, float]]) -> list[Any]:
    """Pairs `(i, t)` in the order of time."""
    return sorted(spikes, key=lambda spike: spike[1])


def get_gamma_factor(
    coincidence_count: Numbers, model_length: Numbers, target_length: Numbers, target_rates: Numbers, delta: float
) -> Any:
    """The gamma factor from counts of spikes, such as those of a `CoincidenceCounter`."""
    chance = 2 * float(delta) * np.asarray(target_rates, float)
    return (coincidence_count - chance * target_length) / (0.5 * (1 - chance) * np.add(target_length, model_length))


def get_gamma_factor_matrix(
    coincidence_matrix: Numbers, model_length: Numbers, target_length: Numbers, target_rates: Numbers, delta: float
) -> NDArray[np.float64]:
    """The symmetric matrix of `get_gamma_factor`. Of each pair, the later neuron is the target."""
    lengths = np.asarray(model_length)[:, None]
    factors = get_gamma_factor(np.asarray(coincidence_matrix), lengths, target_length, target_rates, delta)
    return np.triu(factors) + np.triu(factors, 1).T


def gamma_factor(source: Train, target: Train, delta: float, normalize: bool = True, dt: float | None = None) -> Any:
    """How well `source` predicts `target`, after Jolivet et al. (2008): 1 for equal trains, and 0 by chance.

    Without `normalize`, it is the number of target spikes that have a source spike within `delta`.
    """
    first, second = np.sort(np.array(source, float)), np.array(target, float)
    if not len(first) or not len(second):
        return 0
    after = first.searchsorted(second)
    distances = (abs(first[np.clip(each, 0, len(first) - 1)] - second) for each in (after - 1, after))
    count = int(np.sum(np.minimum(*distances) <= float(delta)))
    return get_gamma_factor(count, len(first), len(second), firing_rate(second), delta) if normalize else count


def group_correlations(
    spikes: Sequence[tuple[int, float]], delta: float | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Two matrices from pairs `(i, t)` in the order of time, about the spikes of `j` within `delta` after one of `i`.

    The first is their number beyond chance for each spike of `i`, the second their mean lag behind its latest spike.
    `delta` is 10 ms by default.
    """
    neurons, times = np.array(spikes, float).T
    neurons, window = neurons.astype(np.intp), float(10 * ms if delta is None else delta)
    totals = np.bincount(neurons)
    counts, lags = np.zeros((2, len(totals), len(totals)))
    latest = np.full(len(totals), -np.inf)
    for neuron, time in zip(neurons.tolist(), times.tolist(), strict=True):
        near = time - latest < window
        counts[near, neuron] += 1
        lags[near, neuron] += time - latest[near]
        latest[neuron] = time
    return counts / np.maximum(totals, 1)[:, None] - totals * window / times[-1], lags / np.maximum(counts, 1)


def spike_triggered_average(
    spikes: Train,
    stimulus: ArrayLike,
    max_interval: float,
    dt: float,
    onset: float | None = None,
    display: bool = False,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean of a stimulus with a sample every `dt`, going back from the spikes after `onset`; and the lags."""
    times, count = np.array(spikes, float), int(float(max_interval) / float(dt))
    samples = (times[times > max(float(onset or 0), float(max_interval))] / float(dt)).astype(np.intp)
    if display:
        print(f"{len(samples)} of {len(times)} spikes are averaged")
    values = np.ravel(stimulus)
    means = [values[samples - 1 - lag].mean() if len(samples) else math.nan for lag in range(count)]
    return np.array(means), np.linspace(0, float(max_interval), count)
