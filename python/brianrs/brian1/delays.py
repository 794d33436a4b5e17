"""Work for single neurons that is due some steps after they fire."""

import numpy as np

from brianrs import _core
from brianrs.brian1.clock import Clock
from brianrs.groups.interface import spikes_of
from brianrs.groups.population import Population
from brianrs.language.block import Block


class Postponed:
    """Runs a block for the neurons of a group that fired `steps` ago."""

    def __init__(self, group: Population, steps: int) -> None:
        self._group, self.steps = group, steps
        self._queue = _core.SpikeQueue()

    def operations(self, block: Block) -> list[_core.Operation]:
        spikes = spikes_of(self._group)
        if not self.steps:
            return block.operations(spikes)
        neurons, delay = _core.Array(np.int32), _core.Array(np.float64, 1)
        neurons.extend(np.arange(len(self._group)))
        delay.fill(self.steps)
        return [_core.Operation.deliver(block.finish(), self._queue, spikes, neurons, neurons, delay, dt=1.0)]

    def forget_spikes(self) -> None:
        self._queue.set_pending(np.zeros(0, np.int64), np.zeros(0, np.int64))


def whole_steps(seconds: float, clock: Clock, what: str) -> int:
    """A time cut down to steps, with Brian 1's rounding errors: 0.3 ms is 2 steps of 0.1 ms."""
    if not 0 <= seconds / clock.dt_ <= _core.MAX_DELAY_STEPS:
        raise ValueError(f"{what} must lie from 0 to {_core.MAX_DELAY_STEPS} steps, but is {seconds:g} s.")
    return int(seconds / clock.dt_)
