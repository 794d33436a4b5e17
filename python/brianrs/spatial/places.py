"""Choosing compartments by their place in the morphology, in one cell or in many."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups import access
from brianrs.groups.indexing import Elements, as_elements, as_range, listed
from brianrs.groups.interface import numbers_in, scope_of, spikes_of, whole_of
from brianrs.groups.population import Population, ShiftedVariables, Subgroup
from brianrs.groups.view import VariableView
from brianrs.language.variables import Index, Lookup
from brianrs.morphology.compartments import Compartments, chosen_range, is_distance
from brianrs.morphology.drawing import outline_of
from brianrs.morphology.flat import FlatMorphology, compartments_of, name_at, subtree_of, unchanged_root
from brianrs.morphology.tree import Morphology, child_names, child_of, lengths_of
from brianrs.plotting.cells import plot_values
from brianrs.spatial.relays import positions_among
from brianrs.units.hints import QuantityLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Compartmental(Population):
    """What cells with compartments share with their parts."""

    _section: Morphology | None = None
    """The section at which it starts, if it is a whole subtree or a whole section."""

    @property
    def _flat(self) -> FlatMorphology:
        return self._simulated_as().__dict__["_flat_morphology"]

    def _in_whole(self) -> NDArray[Any]:
        """The indices of its compartments in the whole group. They rise."""
        return np.arange(self._start, self._start + self._size)

    def _cells(self) -> NDArray[Any]:
        """The cells that it has compartments of."""
        return np.arange(self._start // self._flat.n, (self._start + self._size - 1) // self._flat.n + 1)

    def _in_each_cell(self, compartments: range) -> NDArray[Any]:
        return (self._cells()[:, None] * self._flat.n + np.arange(compartments.start, compartments.stop)).ravel()

    def _part(self, members: NDArray[Any], section: Morphology | None = None) -> SpatialSubgroup:
        if not len(members):
            raise IndexError(f"This part of {self._description} would have no compartments.")
        whole: Any = self._simulated_as()
        is_range = members[-1] - members[0] == len(members) - 1
        if is_range:
            return whole._range_class(whole, int(members[0]), int(members[-1]) + 1, section)
        return whole._place_class(whole, members, section)

    def _is_place(self, index: object) -> bool:
        if isinstance(index, list | tuple):
            return bool(index) and all(isinstance(each, Compartments) for each in index)
        is_part = isinstance(index, Population) and whole_of(index) is self._simulated_as()
        return is_part or isinstance(index, Compartments)

    def _elements(self, index: Any) -> Elements:
        if not self._is_place(index):
            return super()._elements(index)
        if isinstance(index, list | tuple):
            return np.concatenate([np.ravel(listed(self._elements(each), self._size)) for each in index])
        if isinstance(index, Compartments):
            wanted = self._in_each_cell(compartments_of(self._flat, index))
        else:
            wanted = index._in_whole() if isinstance(index, Compartmental) else np.arange(index.start, index.stop)
        if self._has_gaps:
            positions = np.searchsorted(own := self._in_whole(), wanted).clip(max=self._size - 1)
            is_inside = np.array_equal(own[positions], wanted)
        else:
            positions = wanted - self._start
            is_inside = not len(positions) or (positions[0] >= 0 and positions[-1] < self._size)
        if not is_inside:
            raise IndexError(f"{index!r} reaches outside {self._description}.")
        is_one = isinstance(index, Compartments) and len(positions) == 1 and self._simulated_as()._is_one_cell  # type: ignore[attr-defined]
        return int(positions[0]) if is_one else positions

    def __getitem__(self, index: Any) -> SpatialSubgroup:
        """Compartments by a part of the morphology, by distances along the first section, or by a range of indices."""
        if isinstance(index, str):
            return self._subtree(index)
        if is_distance(index):
            section = self._main_section("distances")
            start, stop = chosen_range(lengths_of(section), index)
            index = section[start:stop]
        if self._is_place(index):
            members = np.unique(self._in_whole()[self._elements(index)])
            return self._part(members, index if isinstance(index, Morphology) else None)
        return self._subgroup(*as_range(index, self._size, self._description))

    def _subgroup(self, start: int, stop: int) -> Any:
        return self._part(self._in_whole()[start:stop])

    def _main_section(self, wanted: str) -> Morphology:
        if self._section is None:
            raise TypeError(f"{self._description} is not a section or a subtree, so it has no {wanted}.")
        return self._section

    def _subtree(self, name: str) -> SpatialSubgroup:
        child = child_of(self._main_section(f"child '{name}'"), name)
        return self._part(self._in_each_cell(subtree_of(self._flat, child)), child)

    @property
    def main(self) -> SpatialSubgroup:
        """The first section alone, without those below it."""
        section = self._main_section("main section")
        return self._part(self._in_each_cell(compartments_of(self._flat, section)), section)

    @property
    def morphology(self) -> Morphology | None:
        """The section at which it starts. A range of compartments has none."""
        return self._section

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError as error:
            if name[:1] == "_" or self._section is None:
                raise
            try:
                child_of(self._section, name)
            except AttributeError:
                raise error from None
        return self._subtree(name)

    def __dir__(self) -> list[str]:
        children = () if self._section is None else child_names(self._section)
        return [*super().__dir__(), *filter(str.isidentifier, children)]

    def plot(
        self,
        variable: str = "v",
        ax: Axes | None = None,
        plane: str = "xy",
        *,
        cell: int = 0,
        values: QuantityLike | None = None,
        **style: Any,
    ) -> Any:
        """Draw the compartments to scale, coloured by a variable as it is now, and return the Matplotlib axes.

        Args:
            variable: The name of the variable.
            ax: The axes, by default the current ones. They may be 3D.
            plane: The two coordinates to show on flat axes.
            cell: Which of several cells.
            values: A value for each compartment in place of the present ones, such as `monitor.v[:, 100]`.
            style: `cmap`, `vmin` and `vmax` with the variable's unit, `colorbar=False`, or options for Matplotlib.
        """
        view, flat, what = self.state(variable), self._flat, f"'{variable}' of {self._description}"
        numbers = np.asarray(numbers_in(view)) if values is None else access.numbers_of(values, view.dim, what)
        numbers = np.broadcast_to(access.fitting(numbers.astype(float), np.dtype(float), (len(self),), what), len(self))
        cells, compartments = np.divmod(self._in_whole(), flat.n)
        chosen = cells == self._cells()[as_elements(cell, len(self._cells()), f"the cells of {self._description}")]
        of_cell, is_shown = np.zeros(flat.n), np.zeros(flat.n, bool)
        of_cell[compartments[chosen]], is_shown[compartments[chosen]] = numbers[chosen], True
        for key in {"vmin", "vmax"} & {key for key, limit in style.items() if limit is not None}:
            style[key] = float(access.numbers_of(style[key], view.dim, f"For {key}, {what}"))
        if (root := unchanged_root(flat)) is None:
            raise ValueError(f"The morphology of {self._description} has been changed since the neuron was made.")
        outline = outline_of(root)
        outline = outline.only(is_shown[outline.compartments])
        return plot_values(outline, of_cell[outline.compartments], variable, view.dim, ax, plane, style)


class SpatialSubgroup(Compartmental, Subgroup):
    """Compartments that lie side by side: a subtree, a section, a range, or whole cells."""

    def __init__(
        self, source: Population, start: int, stop: int, morphology: Morphology | None = None, name: str | None = None
    ) -> None:
        super().__init__(source, start, stop, name)
        self._section = morphology

    def _spikes(self, event: str = "spike") -> tuple[_core.Events, int, int]:
        location = self._source._threshold_location
        if event == "spike" and location is not None and not np.any(self._in_whole() % self._flat.n == location):
            self._warn_once(
                "no threshold",
                f"{self._description} will never spike: the threshold is only in {name_at(self._flat, location)}.",
            )
        return super()._spikes(event)


class Place(SpatialSubgroup):
    """The same compartments in each of several cells, cell after cell. It serves wherever a subgroup does."""

    _has_gaps = True

    def __init__(self, source: Population, members: NDArray[Any], morphology: Morphology | None = None) -> None:
        super().__init__(source, int(members[0]), int(members[0]) + len(members), morphology)
        self._members = _core.Array(np.int32)
        self._members.assign(members.astype(np.int32))
        self._scope.variables = ShiftedVariables(scope_of(source), Lookup(self._members), self._size)

    def _in_whole(self) -> NDArray[Any]:
        return self._members.view(False)

    def _cells(self) -> NDArray[Any]:
        return np.unique(self._in_whole() // self._flat.n).astype(np.intp)

    def _sound_indices(self) -> Collection[_core.Array]:
        return (self._members,)

    @property
    def indices(self) -> VariableView:
        """The indices that the compartments have in the whole group."""
        return VariableView(self, "<indices>", Index().through(Lookup(self._members)))

    @property
    def stop(self) -> int:
        """The index after the last compartment, in the whole group."""
        return int(self._in_whole()[-1]) + 1

    def _spikes(self, event: str = "spike") -> tuple[_core.Events, int, int]:
        super()._spikes(event)
        return self._source.thresholder[event]._events_of(self._in_whole()), 0, self._size

    @property
    def spikes(self) -> NDArray[np.int32]:
        """Those of its compartments that spiked in the last step, counted from its first."""
        return positions_among(self._in_whole(), spikes_of(self._source)[0])

    def reinit(self, states: bool = True) -> None:
        """Not built for a place. Call it for whole cells: `group.cells[:10].reinit()`."""
        raise NotImplementedError(f"reinit of {self._description} is not built. Call it for whole cells.")

    def __repr__(self) -> str:
        return (
            f"<Place {self.name!r}: {self._size} compartments in {len(self._cells())} cells of {self._source.name!r}>"
        )
