"""`S.w`: a variable of synapses, indexed by synapse or by pairs of neurons."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.hints import Index
from brianrs.brian1.livearrays import LiveArray
from brianrs.brian1.lowering import key
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.synapses.selection import PairText
from brianrs.callers import visible_names
from brianrs.groups.interface import start_of, whole_of
from brianrs.language.scope import Context
from brianrs.network.interface import description_of, note_change
from brianrs.network.per_thread import behind
from brianrs.synapses.delays import DelayLine, check_delays

if TYPE_CHECKING:
    from brianrs.brian1.synapses.synapses import Synapses


__all__ = ["SynapticDelayVariable", "SynapticVariable"]


class SynapticVariable:
    """`S.w[k]` is synapse `k`, `S.w[i, j]` those from `i` to `j`, and `S.w[i, j, k]` the `k`-th of those.

    Indices may be slices, lists or subgroups. A value may be text in `i`, `j`, `n`, `rand()` and `randn()`.
    """

    def __init__(self, synapses: "Synapses", name: str) -> None:
        self.synapses, self.name = synapses, name

    @property
    def data(self) -> NDArray[Any]:
        """The values of all synapses."""
        return self.synapses._values_of(self.name)

    def _write(self, places: Index, value: ArrayLike) -> None:
        self.synapses._values_of(self.synapses._stored_name(self.name))[places] = value

    def __len__(self) -> int:
        return len(self.synapses)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self[:], dtype)

    def __getitem__(self, index: Index) -> Any:
        return self.data[self.synapses.synapse_index(index)]

    def __setitem__(self, index: Index, value: ArrayLike) -> None:
        synapses, places = self.synapses, self.synapses.synapse_index(index)
        if isinstance(value, str):
            i, j = (
                np.atleast_1d(ends[places]).astype(np.intp) for ends in (synapses.presynaptic, synapses.postsynaptic)
            )
            value = PairText(value, visible_names()).values(i, j).reshape(np.shape(synapses.presynaptic[places]))
        self._write(places, value)

    def to_matrix(self, multiple_synapses: str = "last") -> NDArray[np.float64]:
        """The values by source and target, and NaN where there is no synapse.

        Of several synapses it takes the `'last'`, `'first'`, `'min'`, `'max'` or `'sum'`.
        """
        synapses, values = self.synapses, self[:]
        matrix = np.full((len(synapses.source), len(synapses.target)), np.nan)
        pairs = synapses.presynaptic, synapses.postsynaptic
        matrix[pairs] = 0 if multiple_synapses == "sum" else values
        if multiple_synapses == "first":
            places, first = np.unique(np.ravel_multi_index(pairs, matrix.shape), return_index=True)
            matrix.flat[places] = values[first]
        if multiple_synapses not in ("first", "last"):
            {"min": np.minimum, "max": np.maximum, "sum": np.add}[multiple_synapses].at(matrix, pairs, values)
        return matrix

    def _summed_into(self, group: NeuronGroup, name: str) -> Member:
        return _Sum(self.synapses, self.name, group, name)


class SynapticDelayVariable(SynapticVariable):
    """The delays of one pathway, in seconds. They are cut down to whole steps."""

    def __init__(self, synapses: "Synapses", line: DelayLine) -> None:
        super().__init__(synapses, "delay")
        self._line = line

    @property
    def data(self) -> Any:
        """The delays of all synapses, in steps."""
        return _Steps(self)

    def __getitem__(self, index: Index) -> Any:
        return self.data.copy()[self.synapses.synapse_index(index)] * self.synapses.clock.dt_

    def _write(self, places: Index, value: ArrayLike) -> None:
        dt, given = self.synapses.clock.dt_, np.asarray(value, float)
        check_delays(given, description_of(self.synapses), dt)
        cut = np.trunc(given / dt) * dt
        note_change(self.synapses)
        if given.ndim == 0 and isinstance(places, slice) and places == slice(None):
            self._line.set_seconds(cut.reshape(1))
        else:
            self._line.give_one_each()
            self._line.seconds.view()[places] = cut


class _Steps(LiveArray):
    def __init__(self, delays: SynapticDelayVariable) -> None:
        self._delays, self._clock = delays, behind(delays.synapses.clock)

    def copy(self) -> NDArray[np.int64]:
        seconds = np.broadcast_to(self._delays._line.seconds.view(False), len(self._delays))
        return np.rint(seconds / self._clock.dt_).astype(np.int64)

    def _take(self, values: NDArray[Any]) -> None:
        self._delays[:] = (values + 0.5) * self._clock.dt_


class _Sum(Member):
    """Sets a variable of the targets to the sum over their synapses, at the end of each step."""

    def __init__(self, synapses: "Synapses", summed: str, group: NeuronGroup, name: str) -> None:
        target = synapses.target
        if (whole_of(group), start_of(group), len(group)) != (whole_of(target), start_of(target), len(target)):
            raise ValueError(f"A sum over {description_of(synapses)} can only go into a variable of its target.")
        super().__init__(clock=synapses.clock, when="end", name="sum*")
        self._synapses, self._summed = synapses, key(summed)
        self._total = group._stored(name).array

    def _operations(self, context: Context) -> list[_core.Operation]:
        synapses = self._synapses
        block, start = synapses._block(context, self._stream), start_of(synapses.target)
        value, targets = block.read(self._summed), synapses._wiring.post.indices
        return [_core.Operation.sum(block.finish(), value, targets, self._total, start, start + len(synapses.target))]
