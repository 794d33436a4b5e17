"""`SpatialNeuronGroup`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from brianrs.groups.indexing import Selector, as_elements, listed
from brianrs.groups.links import LinkedVariable
from brianrs.groups.owner import Value
from brianrs.groups.population import checked_size
from brianrs.integrate.stepping import Methods
from brianrs.language.code import ModelText
from brianrs.language.equations import Equations
from brianrs.language.variables import DTypes
from brianrs.morphology.compartments import Compartments
from brianrs.morphology.tree import Morphology
from brianrs.network.base import State
from brianrs.network.clocks import BaseClock
from brianrs.network.interface import description_of
from brianrs.spatial.neuron import AXIAL, DEFAULT_CM, DEFAULT_METHODS, DEFAULT_RI, CellsOfOneShape
from brianrs.spatial.places import SpatialSubgroup
from brianrs.spatial.relays import RelayingThresholder
from brianrs.units.dimensions import split
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.quantity import with_dimensions


class SpatialNeuronGroup(CellsOfOneShape):
    """`N` neurons of one morphology and one model, each with its own values.

    Its elements are compartments, cell after cell: `group.v[:].reshape(N, -1)` has a row for each cell, and an array
    that fits that shape can be assigned. Model text can use `cell_index` and `compartment_index`.

    A place, such as `group[morphology.axon[30*um]]`, `group.main` or `group.axon`, is those compartments of every
    cell. Use it as the source or target of `Synapses`, and for monitors: in a place of one compartment, index `k`
    is cell `k`. `group.cells[:100]` is some whole cells, and has places too.

    Args:
        N: The number of cells.
        morphology: The shape of each.
        model: The equations, as for `SpatialNeuron`.
        threshold_location: The one compartment of each cell that can spike.
        Cm: One value, one for each compartment of a cell, or an array with a row for each cell.
        Ri: One value, or one for each cell.

    The other arguments are those of `SpatialNeuron`.
    """

    _thresholder_class = RelayingThresholder

    def __init__(
        self,
        N: int,
        morphology: Morphology,
        model: str | Equations,
        threshold: ModelText | None = None,
        refractory: Time | ModelText | bool = False,
        reset: ModelText | None = None,
        events: Mapping[str, Any] | None = None,
        threshold_location: int | Compartments | None = None,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        order: int = 0,
        Cm: QuantityLike = DEFAULT_CM,
        Ri: QuantityLike = DEFAULT_RI,
        name: str = "spatialneurongroup*",
        dtype: DTypes = None,
        namespace: dict[str, Any] | None = None,
        method: Methods = DEFAULT_METHODS,
        method_options: Mapping[str, Any] | None = None,
    ) -> None:
        spiking = {"refractory": refractory, "reset": reset, "events": events}
        stepping = {"dt": dt, "clock": clock, "order": order, "method": method, "method_options": method_options}
        count = checked_size(N, f"SpatialNeuronGroup '{str(name).rstrip('*')}'")
        super().__init__(
            count,
            morphology,
            model,
            threshold,
            threshold_location,
            dtype,
            name,
            namespace=namespace,
            **spiking,
            **stepping,
        )
        self._add_fixed("cell_index", np.arange(count, dtype=np.int32).repeat(self._flat.n))
        self._add_fixed("compartment_index", np.tile(np.arange(self._flat.n, dtype=np.int32), count))
        for variable in AXIAL:  # the solver has one set of them for all cells
            self._variables[variable] = self._variables[variable].changed(read_only=True)
        self._list_own_floats()
        self.Cm = Cm[None] if isinstance(Cm, np.ndarray) and Cm.shape == (self._flat.n,) else Cm
        self.Ri = Ri

    @property
    def n_cells(self) -> int:
        """The number of cells. `len(group)` and `group.N` count the compartments of all of them."""
        return self._size // self._flat.n

    @property
    def cells(self) -> Cells:
        """Whole cells as a subgroup: `group.cells[3]`, `group.cells[:100]`, `group.cells[[2, 5]]`."""
        return Cells(self)

    def _assign(self, name: str, value: Value | LinkedVariable, check_units: bool) -> None:
        if isinstance(value, np.ndarray) and value.size > 1 and not self._variables[name].shared:
            (numbers, dim), shape = split(value), (self.n_cells, self._flat.n)
            if name == "Ri" and numbers.shape == shape[:1]:
                numbers = numbers[:, None]
            if numbers.ndim == 2 and all(size in (1, full) for size, full in zip(numbers.shape, shape, strict=True)):
                value = with_dimensions(np.broadcast_to(numbers, shape, subok=True).ravel(), dim)
        super()._assign(name, value, check_units)

    def _neuron_count(self) -> int:
        return self.n_cells

    def _relay_now(self) -> None:
        for thresholder in self._thresholders.values():
            assert isinstance(thresholder, RelayingThresholder)
            thresholder._relay_now()

    def _clear_events(self) -> None:
        super()._clear_events()
        self._relay_now()

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        self._relay_now()

    def _before_run(self) -> None:
        self._relay_now()


class Cells:
    """The cells of a group, to be indexed."""

    def __init__(self, group: SpatialNeuronGroup) -> None:
        self._group = group

    def __len__(self) -> int:
        return self._group.n_cells

    def __getitem__(self, index: Selector) -> SpatialSubgroup:
        group, what = self._group, f"the cells of {description_of(self._group)}"
        cells = np.ravel(listed(as_elements(index, len(self), what), len(self)))
        if np.any(np.diff(cells) <= 0):
            raise IndexError(f"Choose from {what} in rising order, each once.")
        return group._part((cells[:, None] * group._flat.n + np.arange(group._flat.n)).ravel(), group._section)
