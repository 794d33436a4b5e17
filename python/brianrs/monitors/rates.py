"""Binning and smoothing of rates, along their last axis."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.groups.indexing import has_masked_values
from brianrs.network.clocks import SLACK, TIME, seconds
from brianrs.units.hints import QuantityLike, Time

logger = logging.getLogger("brianrs")

RATE = TIME**-1

# Above this many products an FFT is far quicker. Below, direct sums keep silence at exactly zero.
_MOST_DIRECT_PRODUCTS = 2e9


def steps_in_bin(bin_size: Time, dt: float) -> int:
    """The steps of `dt` that make up `bin_size`."""
    size = seconds(bin_size, "bin_size")
    steps = round(size / dt)
    if steps < 1 or abs(size / dt - steps) > SLACK:
        raise ValueError(f"bin_size must be a positive multiple of dt ({dt * 1e3:g} ms), but is {size * 1e3:g} ms.")
    return steps


def window_weights(window: str | QuantityLike, width: Time | None, dt: float) -> NDArray[np.float64]:
    """The weights of a smoothing window, one for each step. They are odd in number, and their sum is 1."""
    if isinstance(window, str):
        weights = _named_window(window, width, dt)
    elif width is not None:
        raise TypeError("A window given as an array has its own width. Leave out width=.")
    elif has_masked_values(window):
        raise TypeError("The window cannot have masked values. Use filled(0).")
    else:
        try:
            weights = np.array(window, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(f"The window must be 'gaussian', 'flat' or an array, not {window!r}.") from None
        if weights.ndim != 1 or len(weights) % 2 == 0:
            raise TypeError(f"The window must be a flat array of odd length, but has the shape {weights.shape}.")
    if not np.isfinite(total := weights.sum()) or total == 0:
        raise ValueError("The weights of the window must be finite, and their sum must not be zero.")
    return weights / total


def _named_window(window: str, width: Time | None, dt: float) -> NDArray[np.float64]:
    if width is None:
        raise TypeError(f"The window '{window}' needs a width, such as width=5*ms.")
    if window not in ("gaussian", "flat"):
        raise NotImplementedError(f"There is no window '{window}'. Use 'gaussian', 'flat' or an array.")
    size = seconds(width, "width")
    if size <= 0:
        raise ValueError(f"The width of the window must be positive, but is {size} seconds.")
    if window == "gaussian":
        reach = round(2 * size / dt)
        return np.exp(-0.5 * (np.arange(-reach, reach + 1) * (dt / size)) ** 2)
    length = 2 * round(size / 2 / dt) + 1  # as in Brian, where 7 steps become 9: 3.5 rounds up
    if abs(length - size / dt) > SLACK:
        logger.info(f"A flat window reaches whole steps to each side, so its width is {length * dt * 1e3:g} ms.")
    return np.ones(length)


def smoothed(rate: NDArray[Any], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """`rate` convolved with the centred window, taking it as zero beyond both ends."""
    steps, reach = len(rate), len(weights) // 2
    if steps == 0:
        return np.zeros(0)
    if steps * len(weights) <= _MOST_DIRECT_PRODUCTS:
        return np.convolve(rate, weights)[reach : reach + steps]
    from scipy.signal import oaconvolve

    result = oaconvolve(rate.astype(float), weights)[reach : reach + steps]
    return np.maximum(result, 0) if weights.min() >= 0 else result  # rounding must not make a rate negative
