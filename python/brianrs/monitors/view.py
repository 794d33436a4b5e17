"""What `monitor.t`, `monitor.i` and `monitor.count` are."""

import logging
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.callers import user_namespace
from brianrs.groups import access
from brianrs.groups.indexing import ALL, Selector
from brianrs.groups.population import Population
from brianrs.groups.view import VariableView
from brianrs.language.scope import Scope
from brianrs.language.syntax import statement_identifiers
from brianrs.language.variables import BOOLEAN, Index, Stored, Unavailable, Variable
from brianrs.monitors.recording import Recording
from brianrs.network.interface import description_of
from brianrs.units.quantity import with_dimensions

logger = logging.getLogger("brianrs")


class Take:
    """What a monitor's views show. They follow it across `restore` and `reinit`, each of which begins a new trial."""

    def __init__(self, name: str, description: str, recordings: list[Recording], first: int | None) -> None:
        self.name, self._description = name, description
        self._recordings = recordings
        self.first = first
        """The index that the source's first neuron has in its whole group, if the source is a range of that."""
        self.names = {name for recording in recordings for name in recording.columns}
        self.trial = 0
        self.views: weakref.WeakValueDictionary[int, RecordedView] = weakref.WeakValueDictionary()
        self.has_warned = False

    def recording_of(self, name: str) -> Recording:
        return next(recording for recording in self._recordings if name in recording.columns)

    def warn_if_kept_by_trial(self, view: "RecordedView") -> None:
        """A view for each trial is nearly always meant to keep that trial's values."""
        if any(other.name == view.name and other._trial != view._trial for other in self.views.values()):
            self.has_warned = True
            logger.warning(
                f"'{view.name}' of {self._description} was kept from before a restore or reinit, but shows the present "
                f"values, as in Brian. To keep those of each trial, copy them: {view.name}[:]."
            )


class RecordedView(VariableView):
    """Recorded values. The view always shows the present recording, calculates like an array, and cannot be changed.

    Index it like an array, or with a condition such as `"t > 10*ms"`. `view[:]` gives a copy.
    """

    __slots__ = ("__weakref__", "_trial")
    group: Take  # type: ignore[assignment]

    def __init__(self, take: Take, name: str, with_units: bool) -> None:
        column = take.recording_of(name).columns[name]
        super().__init__(take, name, Variable(dim=column.dim, dtype=column.dtype), with_units)  # type: ignore[arg-type]
        self._trial = take.trial
        take.views[id(self)] = self

    def _read(self, index: Any, namespace: access.Namespace | None = None, live: bool = False) -> Any:
        if self._trial != self.group.trial and not self.group.has_warned:
            self.group.warn_if_kept_by_trial(self)
        recording = self.group.recording_of(self.name)
        if (condition := access.as_text(index)) is not None:
            index = self._where(recording, condition, user_namespace() if namespace is None else namespace)
        elif isinstance(index, VariableView):
            index = np.asarray(index)
        elif isinstance(index, Population):
            index = self._of_neurons(index)
        if live and isinstance(index, slice):
            return recording.copy(self.name, index)
        return recording.view(self.name)[index]

    def _copy(self, namespace: access.Namespace | None = None) -> Any:
        return self._read(ALL, live=True)  # of a recording on disk, this copies only what is written to

    @property
    def _is_by_neuron(self) -> bool:
        return self.name == "count"

    def _of_neurons(self, neurons: Population) -> NDArray[np.intp]:
        if self.group.first is None:
            raise IndexError(f"{description_of(self.group)} records a place. Index it by numbers, as [3] or [:10].")
        places = np.asarray(neurons.indices[:], np.intp) - self.group.first
        if not self._is_by_neuron or places[0] < 0 or places[-1] >= len(self):
            raise IndexError(
                f"'{self.name}' of {description_of(self.group)} has no values for {description_of(neurons)}."
            )
        return places

    def _where(self, recording: Recording, condition: str, namespace: access.Namespace) -> NDArray[np.bool_]:
        # A recorded name must never fall through to the script, where a loop may have left an `i`.
        reason = f"A condition for '{self.name}' can use only what has one value for each of its own."
        variables: dict[str, Variable] = dict.fromkeys(self.group.names, Unavailable(reason, KeyError))
        if self._is_by_neuron:
            variables["i"] = Index()
        for name in recording.columns.keys() & statement_identifiers(f"_ = ({condition})"):
            if (column := recording.columns[name]).width is None:
                variables[name] = Stored(array := _core.Array(column.dtype), dim=column.dim)
                array.extend(recording.view(name))
        block = access.Immediate(Scope(description_of(self.group), variables), namespace)
        return block.evaluate(len(self), block.node(block.term(condition, BOOLEAN, quiet=True)), bool)

    def __getitem__(self, index: Selector) -> Any:
        return with_dimensions(self._read(index, live=True), self.dim)

    def set_item(self, *arguments: object, **keywords: object) -> None:
        raise TypeError(f"'{self.name}' of {description_of(self.group)} is read-only. Change a copy: {self.name}[:].")

    __setitem__ = set_value = set_item

    @property
    def shape(self) -> tuple[int, ...]:
        """`(len(view),)`."""
        return (len(self),)

    def __len__(self) -> int:
        return len(self.group.recording_of(self.name))

    def _not_in_place(self, other: object) -> Any:
        return NotImplemented  # so that `t -= start` gives the name `t` a new array

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _not_in_place

    def __reduce__(self) -> Any:
        return with_dimensions, (np.array(self._read(ALL)), self.dim)
