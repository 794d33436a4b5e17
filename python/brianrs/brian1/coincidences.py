"""Monitors that compare spike trains."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs.brian1.clock import Clock
from brianrs.brian1.connections import IdentityConnection
from brianrs.brian1.equations import Equations
from brianrs.brian1.fundamentalunits import TIME, quantity, seconds
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.spikemonitors import SpikeCounter, SpikeMonitor
from brianrs.brian1.statemonitors import StateMonitor
from brianrs.brian1.stdunits import ms


class VanRossumMetric(StateMonitor):
    """The `distance` of van Rossum (2001) between all neurons of `source`, with traces that decay with `tau`."""

    def __init__(self, source: NeuronGroup, tau: float = 2 * ms) -> None:
        if seconds(tau, "tau") <= 0:
            raise ValueError(f"tau must be positive, but is {tau}.")
        model = Equations("dv/dt = -v/tau : 1", tau=quantity(tau, TIME))
        traces = NeuronGroup(len(source), model, clock=source.clock)
        super().__init__(traces, "v", source.clock, record=True)
        self.source, self.tau = source, tau
        self._contain(traces)
        self._contain(IdentityConnection(source, traces, "v"))

    def get_distance(self) -> NDArray[np.float64]:
        """For each pair, the integral of the squared difference of their traces, over `tau`."""
        from scipy.spatial.distance import pdist, squareform

        return squareform(pdist(self._by_time().T, "sqeuclidean")) * (self._clock.dt_ / float(self.tau))

    distance = property(get_distance, doc=get_distance.__doc__)


def _in_steps(times: ArrayLike, clock: Clock) -> Any:
    return np.rint(np.asarray(times, float) / clock.dt_).astype(np.int64)


class CoincidenceCounter(SpikeCounter):
    """Counts the spikes of each neuron that lie within `delta` of a spike of its target train, in `coincidences`.

    Args:
        data: The target trains, one after another. Each begins long before the run and ends long after it.
        spiketimes_offset: For each neuron, where its target begins in `data`.
        spikedelays: For each neuron, a time that is added to its spikes.
        coincidence_count_algorithm: With `'exclusive'` a target spike counts at most once, with `'inclusive'` for
            each spike near it.
        onset: Earlier spikes do not count.
    """

    def __init__(
        self,
        source: NeuronGroup,
        data: ArrayLike,
        spiketimes_offset: ArrayLike | None = None,
        spikedelays: ArrayLike | None = None,
        coincidence_count_algorithm: str = "exclusive",
        onset: float | None = None,
        delta: float = 4 * ms,
    ) -> None:
        if coincidence_count_algorithm not in ("exclusive", "inclusive"):
            raise ValueError(f"The algorithm is 'exclusive' or 'inclusive', not {coincidence_count_algorithm!r}.")
        super().__init__(source)
        self.record, self.data = True, np.array(data, float)
        self.spiketimes_offset = np.broadcast_to(0 if spiketimes_offset is None else spiketimes_offset, len(source))
        self.spikedelays = np.broadcast_to(0.0 if spikedelays is None else spikedelays, len(source))
        self.coincidence_count_algorithm = coincidence_count_algorithm
        self.onset, self._delta = seconds(onset or 0, "onset"), seconds(delta, "delta")
        if not np.all((self.spiketimes_offset >= 0) & (self.spiketimes_offset < len(self.data) - 1)):
            raise IndexError("Each target train needs at least a first and a last time in data.")

    def _tally(self) -> NDArray[np.int64]:
        """The three counts. All neurons go through their first spike together, then through their second."""
        neurons, times = self.it
        order, totals = np.argsort(neurons, kind="stable"), np.bincount(neurons, minlength=len(self.source))
        targets, delta = _in_steps(self.data, self._clock), _in_steps(self._delta, self._clock)
        first, last = totals.cumsum() - totals, self.spiketimes_offset.astype(np.intp)
        used = last - 1  # the latest target spike that has counted
        counts = np.zeros((3, len(totals)), np.int64)
        for rank in range(totals.max()):
            some = np.flatnonzero(totals > rank)
            time = times[order[first[some] + rank]]
            step = _in_steps(time + self.spikedelays[some], self._clock)
            while (passed := some[targets[last[some] + 1] < step]).size:
                last[passed] += 1
                if last.max() + 1 == len(targets) or np.any(targets[last[passed] + 1] < targets[last[passed]]):
                    raise ValueError(f"Each target train of {self._description} must end with a time after the run.")
            near_last, near_next = (
                (abs(targets[each] - step) <= delta) & (each > used[some]) for each in (last[some], last[some] + 1)
            )
            if self.coincidence_count_algorithm == "exclusive":
                used[some] = np.select([near_last, near_next], [last[some], last[some] + 1], used[some])
            counts[0, some] += (near_last | near_next) & (time >= self.onset)
            counts[1, some] += time >= self.onset
        counts[2] = last - self.spiketimes_offset
        return counts

    coincidences = property(lambda self: self._tally()[0], doc="The number of coincidences of each neuron.")
    model_length = property(lambda self: self._tally()[1], doc="The number of its spikes from `onset` on.")
    target_length = property(lambda self: self._tally()[2], doc="The number of target spikes before its last spike.")


class CoincidenceMatrixCounter(SpikeMonitor):
    """Counts, for each pair of neurons, the spikes from `onset` on that follow one of the other within `delta`."""

    def __init__(self, source: NeuronGroup, onset: float | None = None, delta: float = 4 * ms) -> None:
        super().__init__(source)
        self.onset, self._delta = seconds(onset or 0, "onset"), seconds(delta, "delta")

    def get_coincidences(self) -> NDArray[np.float64]:
        """A symmetric matrix, with each neuron's number of spikes on the diagonal."""
        neurons, times = self.it
        steps, delta = _in_steps(times, self._clock), _in_steps(self._delta, self._clock)
        latest, following = np.full(len(self.source), -np.inf), np.zeros((len(self.source),) * 2)
        for neuron, step, counts in zip(neurons.tolist(), steps.tolist(), times >= self.onset, strict=True):
            if counts:
                following[neuron] += latest >= step - delta
            latest[neuron] = step
        matrix = following + following.T
        np.fill_diagonal(matrix, self.model_length)
        return matrix

    coincidences = property(get_coincidences, doc=get_coincidences.__doc__)

    @property
    def model_length(self) -> NDArray[np.intp]:
        """The number of each neuron's spikes from `onset` on."""
        neurons, times = self.it
        return np.bincount(neurons[times >= self.onset], minlength=len(self.source))
