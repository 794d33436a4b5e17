"""Noise, as an equation or as an array."""

import math

import numpy as np
from numpy.typing import NDArray

from brianrs.brian1.equations import Equations
from brianrs.brian1.fundamentalunits import get_unit

__all__ = ["OrnsteinUhlenbeck", "colored_noise", "white_noise"]


def OrnsteinUhlenbeck(x: str, mu: float, sigma: float, tau: float) -> Equations:
    """The variable `x` as noise with the mean `mu`, the deviation `sigma` and the time constant `tau`."""
    text = "dx/dt = (mu - x)/tau + strength*xi : unit"
    return Equations(text, x=x, mu=mu, tau=tau, strength=sigma * (2.0 / tau) ** 0.5, unit=get_unit(sigma))


def white_noise(dt: float, duration: float) -> NDArray[np.float64]:
    """An independent standard normal number for each step."""
    return np.random.randn(int(duration / dt))


def colored_noise(tau: float, dt: float, duration: float) -> NDArray[np.float64]:
    """A normal number for each step, with a correlation that decays with `tau`. For small `dt`, its variance is 1."""
    values, kept = white_noise(dt, duration), math.exp(-float(dt / tau))
    for step in range(1, len(values)):
        values[step] = kept * values[step - 1] + math.sqrt(2 * float(dt / tau)) * values[step]
    return values
