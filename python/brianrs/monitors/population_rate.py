"""`PopulationRateMonitor`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs import _core
from brianrs.groups.interface import spikes_of
from brianrs.groups.population import Population
from brianrs.language.scope import Context
from brianrs.monitors import rates
from brianrs.monitors.base import Destination, Monitor
from brianrs.monitors.recorders import rate_recorders
from brianrs.monitors.recording import Column
from brianrs.network.clocks import SLACK, TIME, Clock, seconds
from brianrs.network.interface import description_of
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PopulationRateMonitor(Monitor):
    """Records the mean firing rate of a group (`rate`) in each step (`t`).

    With a folder as `to`, it writes there as it goes; `overwrite` and `resume` say what becomes of an old recording.
    """

    _source: Population

    def __init__(
        self,
        source: Population,
        name: str = "ratemonitor*",
        codeobj_class: object = None,
        dtype: DTypeLike = np.float64,
        *,
        to: Destination = None,
        overwrite: bool = False,
        resume: bool = False,
    ) -> None:
        if not isinstance(source, Population):
            raise TypeError(f"A PopulationRateMonitor records from neurons, a subgroup or an input, not {source!r}.")
        spikes_of(source)
        if not isinstance(source.clock, Clock):
            raise TypeError(f"A rate in each step needs steps of one length, which {description_of(source)} lacks.")
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise TypeError(f"The dtype of a PopulationRateMonitor must be float32 or float64, not {np.dtype(dtype)}.")
        super().__init__(source, clock=source.clock, when="end", name=name)
        columns = {"t": Column(np.dtype(np.float64), TIME), "rate": Column(np.dtype(dtype), rates.RATE)}
        self._open(columns, to, overwrite, resume)

    def _recorders(self, context: Context) -> list[_core.Operation]:
        one_spike = 1 / self.clock.dt_ / len(self._source)
        return rate_recorders(context, self.clock, spikes_of(self._source), one_spike, self._recording.buffers)

    def __repr__(self) -> str:
        return f"<PopulationRateMonitor {self.name!r}, recording {self._source.name!r}>"

    def _samples(self) -> tuple[NDArray[Any], NDArray[Any], float, bool]:
        """The times, the rates, the last step's length, and whether all samples are that far apart."""
        t, dt = self._recording.view("t"), self._stepped_dt or self.clock.dt_
        return t, self._recording.view("rate"), dt, bool(np.all(np.abs(np.diff(t) - dt) <= SLACK * dt))

    def binned_rate(self, bin_size: Time) -> tuple[Any, Any]:
        """The starts of the whole bins since the recording began, and the mean rate in each.

        A bin in which the monitor was not active is NaN.
        """
        t, rate, dt, even = self._samples()
        steps, size = rates.steps_in_bin(bin_size, dt), seconds(bin_size, "bin_size")
        if even:
            bins = len(t) // steps
            starts, means = t[: bins * steps : steps].copy(), rate[: bins * steps].reshape(bins, steps).mean(1, float)
        else:
            bins = int(((t[-1] - t[0]) / dt + 1 + SLACK) / steps)
            places = ((t - t[0] + SLACK * dt) / size).astype(np.intp)
            totals, samples = np.bincount(places, rate, bins)[:bins], np.bincount(places, None, bins)[:bins]
            starts = t[0] + np.arange(bins) * size
            means = np.divide(totals, samples, out=np.full(bins, np.nan), where=samples > 0)
        return with_dimensions(starts, TIME), with_dimensions(means, rates.RATE)

    def smooth_rate(self, window: str | QuantityLike = "gaussian", width: Time | None = None) -> Any:
        """The smoothed rate at each of the times `t`. It falls off at both ends, where the window is not full.

        `window` is "gaussian" with the standard deviation `width`, "flat" with the length `width`, or an odd number
        of weights, one for each step.
        """
        _, rate, dt, even = self._samples()
        weights = rates.window_weights(window, width, dt)
        if not even:
            self._warn_once(
                "uneven",
                f"{self._description} has paused, or its dt has changed. smooth_rate takes all samples as "
                f"{dt * 1e3:g} ms apart; binned_rate goes by their times.",
            )
        return with_dimensions(rates.smoothed(rate, weights), rates.RATE)

    def plot(
        self,
        window: str | QuantityLike | None = None,
        width: Time | None = None,
        *,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> Any:
        """Draw the rate on `ax` or the current axes, and return those. `window` and `width` smooth it first."""
        from brianrs.plotting.activity import plot_traces

        rate = self._recording.view("rate")
        if window is not None or width is not None:
            rate = np.asarray(self.smooth_rate("gaussian" if window is None else window, width))
        return plot_traces(self._recording.view("t"), rate[:, None], "rate", rates.RATE, ax=ax, **style)

    def to_dataframe(self) -> Any:
        """A pandas table with `t` and `rate` for each step, in SI units."""
        from brianrs.export.frames import to_dataframe

        return to_dataframe({name: self._quantity(name) for name in self._recording.columns})

    def to_neo(self) -> Any:
        """The rate as a `neo.AnalogSignal`, or an `IrregularlySampledSignal` if the monitor paused."""
        from brianrs.export.neo import signal

        t, rate, dt, _ = self._samples()
        return signal(t, rate[:, None], rates.RATE, dt, "rate", None)
