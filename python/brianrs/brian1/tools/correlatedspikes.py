"""Correlated spike trains, by the Cox processes and the mixtures of Brette (2009), Neural Computation 21."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs.brian1.clock import Clock
from brianrs.brian1.equations import Equations
from brianrs.brian1.fundamentalunits import TIME, Quantity, quantity, seconds
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.poissoninputs import PoissonGroup

__all__ = [
    "CorrelatedSpikeTrains",
    "HomogeneousCorrelatedSpikeTrains",
    "MixtureHomogeneousCorrelatedSpikeTrains",
    "find_mixture",
    "inv_rectified_gaussian",
    "mixture_process",
    "rectified_gaussian",
]


def _rectified(shift: float) -> tuple[float, float]:
    """The mean and the deviation of `max(shift + z, 0)`, for a standard normal `z`."""
    above, density = math.erfc(-shift / math.sqrt(2)) / 2, math.exp(-(shift**2) / 2) / math.sqrt(2 * math.pi)
    mean = shift * above + density
    return mean, math.sqrt(shift * mean + above - mean**2)


def rectified_gaussian(mu: float, sigma: float) -> tuple[Any, Any]:
    """The mean and the deviation of a normal variable whose negative values are replaced by 0."""
    if not sigma:
        return max(mu, sigma), sigma
    mean, deviation = _rectified(float(mu) / float(sigma))
    return mean * sigma, deviation * sigma


def inv_rectified_gaussian(mur: float, sigmar: float) -> tuple[Any, Any]:
    """The `mu` and `sigma` for which `rectified_gaussian` gives this mean and deviation."""
    from scipy.optimize import brentq

    if float(mur) >= 10 * float(sigmar) >= 0:  # nothing is cut off
        return mur, sigmar
    if min(float(mur), float(sigmar)) <= 0:
        raise ValueError(f"A rectified variable has a positive mean and deviation, not {mur} and {sigmar}.")
    shift = brentq(lambda shift: np.divide(*_rectified(shift)) - float(mur) / float(sigmar), -20, 11)
    sigma = sigmar / _rectified(shift)[1]
    return shift * sigma, sigma


def _time_constant(tauc: float) -> float:
    if (tau := seconds(tauc, "tauc")) <= 0:
        raise ValueError(f"tauc must be positive, but is {tauc}.")
    return tau


def _check_strength(c: float) -> None:
    if not 0 <= c <= 1:
        raise ValueError(f"The strength of a correlation lies from 0 to 1, but is {c}.")


class HomogeneousCorrelatedSpikeTrains(PoissonGroup):
    """`N` Poisson trains with one `rate`, which fluctuates around `r` with the time constant `tauc`.

    As in Brian 1.4.4, the cross-covariance of two trains is about `c*r/(4*tauc) * exp(-abs(s)/tauc)`.
    """

    def __init__(self, N: int, r: float, c: float, tauc: float, clock: Clock | None = None) -> None:
        tau = _time_constant(tauc)
        mu, sigma = inv_rectified_gaussian(float(r), math.sqrt(c * float(r) / (2 * tau)))
        super().__init__(N, mu, clock)
        model = Equations("drate/dt = (mu - rate)/tau + strength*xi : 1", mu=mu, tau=tau, strength=sigma / tau**0.5)
        common = self._contain(NeuronGroup(1, model, init=[mu], clock=self._clock, unit_checking=False))
        self.link_var("rate", common, "rate")


class MixtureHomogeneousCorrelatedSpikeTrains(PoissonGroup):
    """`N` Poisson trains of the rate `r`, of which any two share the part `c` of their spikes. `cl` is the clock."""

    def __init__(self, N: int, r: float, c: float, cl: Clock | None = None) -> None:
        _check_strength(c)
        super().__init__(N, r, cl)
        if c:  # each neuron copies each spike of one hidden train with the probability c
            dt = self._clock.dt_
            if float(r) * dt > c:
                raise ValueError(f"c={c} needs a hidden train of r/c, which is more than one spike in a step.")
            reset = f"rate = (rand() < {float(r) * dt / c!r}) * {c / dt!r}"
            hidden = self._contain(NeuronGroup(1, "rate : 1", "rate >= 0 or True", reset, clock=self._clock))
            self.link_var("rate", hidden, "rate")


class _Fluctuations:
    """Rates that are the sum of their means and a mixture of independent Ornstein-Uhlenbeck processes."""

    def __init__(self, means: NDArray[np.float64], mixing: NDArray[np.float64], tau: float) -> None:
        self._means, self._mixing, self._tau = means, mixing, tau
        self._state, self._time = np.zeros(len(means)), math.inf

    def __call__(self, t: float) -> NDArray[np.float64]:
        elapsed, self._time = float(t) - self._time, float(t)
        kept = math.exp(-elapsed / self._tau) if elapsed > 0 else 0.0
        self._state = kept * self._state + math.sqrt(1 - kept**2) * np.random.randn(len(self._state))
        return self._means + self._mixing @ self._state


class CorrelatedSpikeTrains(PoissonGroup):
    """Poisson trains of the mean `rates`, whose cross-covariances are `C[i, j] * exp(-abs(s)/tauc)`, in Hz**2.

    That holds as long as the fluctuating `rate` stays positive. If `C` is no covariance matrix, its diagonal is
    replaced by the least multiple of `rates**2` that makes it one.
    """

    def __init__(self, rates: ArrayLike, C: ArrayLike, tauc: float, clock: Clock | None = None) -> None:
        means, covariance = np.array(rates, float), np.array(C, float)
        if covariance.shape != means.shape * 2 or not np.allclose(covariance, covariance.T) or np.any(means <= 0):
            raise ValueError("The rates must be positive, and C a symmetric matrix with a row for each of them.")
        if np.linalg.eigvalsh(covariance)[0] < -1e-12 * abs(covariance).max():
            np.fill_diagonal(covariance, 0)
            np.fill_diagonal(covariance, -np.linalg.eigvalsh(covariance / np.outer(means, means))[0] * means**2)
        variances, directions = np.linalg.eigh(covariance)
        mixing = directions * np.sqrt(np.maximum(variances, 0))
        super().__init__(len(means), _Fluctuations(means, mixing, _time_constant(tauc)), clock)


def mixture_process(nu: ArrayLike, P: ArrayLike, tauc: float, t: float) -> list[tuple[int, Quantity]]:
    """Spikes `(i, t)` that are copies from Poisson sources of the rates `nu` and the duration `t`.

    Train `i` takes a spike of source `k` with the probability `P[i, k]`, after an exponential delay of the mean `tauc`.
    """
    rates, chances, duration = np.array(nu, float), np.array(P, float), seconds(t, "The duration")
    if chances.ndim != 2 or chances.shape[1:] != rates.shape:
        raise ValueError(f"P needs a column for each of the {rates.size} sources, but has the shape {chances.shape}.")
    sources = [np.random.rand(count) * duration for count in np.random.poisson(rates * duration)]
    neurons, times = [np.zeros(0, int)], [np.zeros(0)]
    for neuron, source in zip(*np.nonzero(chances), strict=True):
        copied = sources[source][np.random.rand(len(sources[source])) < chances[neuron, source]]
        neurons.append(np.full(len(copied), neuron))
        times.append(copied + np.random.exponential(seconds(tauc, "tauc"), len(copied)))
    spikes = sorted(zip(np.concatenate(times).tolist(), np.concatenate(neurons).tolist(), strict=True))
    return [(neuron, quantity(time, TIME)) for time, neuron in spikes]


def find_mixture(R: ArrayLike, C: ArrayLike, iter: int = 10000) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The `nu` and `P` of a `mixture_process` with the rates `R`, in which trains share spikes at about the rates `C`.

    It has as many shared sources as trains, and then one more for each train alone.
    """
    from scipy.optimize import minimize

    rates = np.array(R, float)
    size, scale = len(rates), rates.max()
    wanted, is_pair = np.array(C, float) / scale, 1 - np.eye(size)

    def cost(values: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        nu, P = values[:size], values[size:].reshape(size, size)
        error, excess = ((P * nu) @ P.T - wanted) * is_pair, np.maximum(P @ nu - rates / scale, 0)
        by_nu = 2 * np.einsum("ik,ij,jk->k", P, error, P, optimize=True) + 2 * excess @ P
        by_P = 2 * ((error + error.T) @ P + excess[:, None]) * nu
        return (error**2).sum() + (excess**2).sum(), np.concatenate([by_nu, by_P.ravel()])

    start = np.concatenate([rates / scale / 2, (np.eye(size) + is_pair / (2 * size)).ravel()])
    bounds, options = [(0, None)] * size + [(0, 1)] * size**2, {"maxiter": iter, "ftol": 1e-15, "gtol": 1e-10}
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    nu, P = found[:size] * scale, found[size:].reshape(size, size)
    P *= (rates / np.maximum(P @ nu, np.maximum(rates, 1e-300)))[:, None]  # the rates come first
    return np.concatenate([nu, np.maximum(rates - P @ nu, 0)]), np.hstack([P, np.eye(size)])
