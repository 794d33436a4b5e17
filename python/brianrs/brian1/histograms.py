"""The distribution of a variable over time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.brian1.clock import EventClock
from brianrs.brian1.hints import Index, VariableName
from brianrs.brian1.lowering import key
from brianrs.brian1.statemonitors import StateMonitor
from brianrs.brian1.stdunits import ms
from brianrs.brian1.variables import WithVariables
from brianrs.groups.interface import scope_of
from brianrs.language.block import Block
from brianrs.language.scope import Context


class StateHistogramMonitor(StateMonitor):
    """Samples a variable every `period`, and counts each neuron's values in `nbins` bins over `range`, a pair."""

    def __init__(
        self,
        group: WithVariables,
        varname: VariableName,
        range: Sequence[float],
        period: float = 1 * ms,
        nbins: int = 20,
    ) -> None:
        lowest, highest = map(float, range)
        if not lowest < highest or nbins < 1:
            raise ValueError("A histogram needs a range from a lower to a higher value, and at least one bin.")
        super().__init__(group, varname, EventClock(period, group.clock.t, order=-1))
        self.bin_edges = np.linspace(lowest, highest, int(nbins) + 1)
        self._counts = _core.Array(np.float64, len(group) * int(nbins))

    def _summers(self, context: Context) -> list[_core.Operation]:
        block, bins = Block(scope_of(self.P), context, self._stream), len(self.bins)
        program, apply, number = block.program, block.program.apply, block.program.constant
        value, (lowest, highest) = block.read(key(self.P._name_of(self.varname))), self.bin_edges[[0, -1]].tolist()
        inside = apply("and", apply("ge", value, number(lowest)), apply("le", value, number(highest)))
        column = apply("floor", apply("mul", apply("sub", value, number(lowest)), number(bins / (highest - lowest))))
        column = apply("select", inside, apply("min", column, number(bins - 1)), number(0))
        place = apply("add", apply("mul", program.element(), number(bins)), column)
        program.store(self._counts, place, apply("add", program.load(self._counts, place), inside))
        return super()._summers(context) + block.operations(len(self.P))

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._counts.fill(0)

    def _moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        (mean, variance), count = super()._moments(), self._calls.get(0)
        return mean, variance * (count - 1) / max(count, 1)  # Brian 1's is not the unbiased one here

    @property
    def bins(self) -> NDArray[np.float64]:
        """The middle of each bin."""
        return (self.bin_edges[:-1] + self.bin_edges[1:]) / 2

    @property
    def hist(self) -> NDArray[np.float64]:
        """For each neuron, the share of the samples in each bin."""
        return self._counts.view(False).reshape(len(self.P), -1) / max(self._calls.get(0), 1)

    def __getitem__(self, i: Index) -> NDArray[np.float64]:
        """The histogram of neuron `i`."""
        return self.hist[i]
