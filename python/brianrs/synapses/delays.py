"""The delays of one pathway, and the spikes on their way along it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.language.variables import TIME, Fixed, Stored
from brianrs.network.base import Slip

# A delay computed as a difference of times can miss 0 by a rounding error.
_ROUNDING = 1e-12


def check_delays(seconds: NDArray[Any], owner: str, dt: float | None = None, slip: Slip | None = None) -> float:
    """Raise `ValueError` unless all are possible delays, with `dt` also in steps. Returns the least, or 0."""
    least, most = float(seconds.min(initial=0)), float(seconds.max(initial=0))
    if not (least >= -_ROUNDING and most < np.inf):
        wrong = most if least >= -_ROUNDING else least
        error = ValueError(f"A delay of {owner} is {wrong:g} seconds, but delays must be finite and not negative.")
        if slip is None or not np.isfinite([least, most]).all():
            raise error
        slip(error, "A run sets negative delays to 0.")
    if dt is not None and most / dt >= _core.MAX_DELAY_STEPS + 0.5:
        raise ValueError(
            f"A delay of {owner} is {most:g} seconds, or {most / dt:,.0f} steps. "
            f"The limit is {_core.MAX_DELAY_STEPS:,} steps."
        )
    return least


@dataclass(frozen=True, eq=False, kw_only=True)
class CommonDelay(Stored):
    """A delay that happens to be the same for all synapses. Whoever writes it must call `give_one_each` first."""

    line: "DelayLine"


class DelayLine:
    """Holds one delay for all synapses until they need one each. A delay given to `Synapses` stays one for all."""

    def __init__(self, sources: _core.Array, shared: float | None) -> None:
        self._sources = sources
        self.seconds = _core.Array(np.float64, 1)
        self.seconds.fill(shared or 0.0)
        self.is_shared = shared is not None
        self.has_one_each = False
        self.checked_for: float | None = None
        """The dt for which the delays are known to be possible."""
        self.queue = _core.SpikeQueue()

    def variable(self) -> Stored:
        if self.is_shared or self.has_one_each:
            return Stored(self.seconds, dim=TIME, shared=self.is_shared, constant=True)
        return CommonDelay(self.seconds, dim=TIME, constant=True, path=(Fixed(0),), line=self)

    def give_one_each(self) -> None:
        if not (self.is_shared or self.has_one_each):
            value = self.seconds.get(0)
            self.seconds.resize(len(self._sources))
            if value:
                self.seconds.fill(value)
            self.has_one_each = True

    def set_seconds(self, seconds: NDArray[np.float64]) -> None:
        """Take one delay, or one for each synapse."""
        self.has_one_each = not self.is_shared and (self.has_one_each or len(seconds) != 1)
        self.seconds.assign(np.broadcast_to(seconds, len(self._sources)) if self.has_one_each else seconds)
        self.checked_for = None

    def check(self, dt: float, owner: str, slip: Slip) -> None:
        """Refuse impossible delays, and turn the negative ones that get through into 0."""
        if check_delays(self.seconds.view(False), owner, dt, slip) < 0:
            seconds = self.seconds.view()
            np.maximum(seconds, 0, out=seconds)
        self.checked_for = dt

    def renumber(self, renumber: Callable[[NDArray[Any]], NDArray[Any]]) -> None:
        """Let spikes follow their synapses to new numbers, and drop those whose number is -1."""
        waits, synapses = self.queue.pending()
        if len(waits):
            synapses = renumber(synapses)
            self.queue.set_pending(waits[synapses >= 0], synapses[synapses >= 0])

    def retime(self, old_dt: float, new_dt: float, owner: str) -> None:
        """Move each spike to the new step that is nearest to its time of arrival."""
        waits, synapses = self.queue.pending()
        if len(waits):
            check_delays(waits * old_dt, owner, new_dt)
            self.queue.set_pending(np.floor(waits * (old_dt / new_dt) + (0.5 + 1e-9)).astype(np.int64), synapses)

    def forget_spikes(self) -> None:
        self.queue.set_pending(np.empty(0, np.int64), np.empty(0, np.int64))
