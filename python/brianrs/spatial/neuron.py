"""`SpatialNeuron`, and what it shares with a group of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups import access
from brianrs.groups.neurons import NeuronGroup
from brianrs.groups.population import checked_size
from brianrs.integrate.stepping import Methods
from brianrs.language.code import ModelText
from brianrs.language.equations import Equations
from brianrs.language.syntax import parse_expression
from brianrs.language.variables import FLOAT, DTypes, Stored
from brianrs.morphology.compartments import Compartments, is_distance
from brianrs.morphology.flat import FlatMorphology, compartments_of
from brianrs.morphology.tree import Morphology
from brianrs.network.base import State
from brianrs.network.clocks import BaseClock
from brianrs.spatial.cable import SpatialStateUpdater, check_geometry
from brianrs.spatial.membrane import COORDINATES, MEASURES, derived_variables, membrane_equations
from brianrs.spatial.places import Compartmental, Place, SpatialSubgroup
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.names import UNITS

DEFAULT_CM = 0.9 * UNITS["ufarad"] / UNITS["cmetre"] ** 2
DEFAULT_RI = 150 * UNITS["ohm"] * UNITS["cmetre"]
DEFAULT_METHODS = ("exact", "exponential_euler", "rk2", "heun")
AXIAL = ("r_length_1", "r_length_2")
_AT_LOCATION = "at_threshold_location"
_PARENTS = "compartment-parents"  # no variable can have this name


class CellsOfOneShape(Compartmental, NeuronGroup):
    """A group whose elements are the compartments of `cells` cells, cell after cell."""

    _is_one_cell = False
    _range_class = SpatialSubgroup
    """The class of its parts that have no gaps."""
    _place_class = Place

    def __init__(
        self,
        cells: int,
        morphology: Morphology,
        model: str | Equations,
        threshold: ModelText | None,
        threshold_location: int | Compartments | None,
        dtype: Any,
        name: str,
        **keywords: Any,
    ) -> None:
        owner = f"{type(self).__name__} '{str(name).rstrip('*')}'"
        if not isinstance(morphology, Morphology):
            raise TypeError(f"The morphology of {owner} must be a Soma, a Cylinder or a Section, not {morphology!r}.")
        self._section, self._flat_morphology = morphology, (flat := FlatMorphology(morphology))
        check_geometry(flat, owner)
        if cells * flat.n > _core.MAX_ELEMENTS:
            raise ValueError(f"{owner} would have {cells * flat.n} compartments. The limit is {_core.MAX_ELEMENTS}.")
        measures = MEASURES | (COORDINATES if flat.has_coordinates else {})
        equations = membrane_equations(model, measures, self._is_one_cell, owner)
        location = None if threshold_location is None else _checked_location(threshold_location, flat, owner)
        if location is not None and (condition := access.as_text(threshold)) is not None:
            code = parse_expression(condition, owner, f"threshold: {condition.strip()}").code
            threshold = f"({code}) and ({f'i == {location}' if self._is_one_cell else _AT_LOCATION})"
        if not isinstance(dtype, Mapping):
            dtype = {name: dtype for name, line in equations.items() if line.var_type == FLOAT}
        dtype = {**dtype, **dict.fromkeys(AXIAL, np.float64)}
        size = checked_size(cells * flat.n, owner)
        super().__init__(size, equations, threshold=threshold, dtype=dtype, name=name, **keywords)
        for measure in measures:
            self._arrays[measure].view().reshape(cells, -1)[:] = getattr(flat, measure)
        for variable, meaning in derived_variables(self._scope).items():
            self._variables.setdefault(variable, meaning)
        if location is not None and not self._is_one_cell:  # flags are quicker to test than `compartment_index`
            self._add_fixed(_AT_LOCATION, np.tile(np.arange(flat.n) == location, cells))
        self._threshold_location = location
        self._cable: SpatialStateUpdater = self._adopt(SpatialStateUpdater(self, flat))

    def _add_fixed(self, name: str, values: NDArray[Any]) -> None:
        """A variable that follows from the arguments, and so is not part of a snapshot."""
        if name in self._variables:
            raise ValueError(f"{self._description} has a variable '{name}' of its own. Use another name.")
        self._variables[name] = variable = Stored(_core.Array(values.dtype), constant=True, read_only=True)
        variable.array.assign(values)

    @property
    def flat_morphology(self) -> FlatMorphology:
        """The measures of the morphology, as plain arrays over the compartments of a cell."""
        return self._flat_morphology

    @property
    def diffusion_state_updater(self) -> SpatialStateUpdater:
        """The object that advances `v`, in the slot `groups`, after the other equations."""
        return self._cable

    def _state(self) -> State:
        return super()._state() | {_PARENTS: self._cable._parents}

    def _check_state(self, state: State) -> None:
        super()._check_state(state)
        if not np.array_equal(state[_PARENTS], self._cable._parents):
            raise ValueError("the snapshot is of a morphology that branches in other places")


class _SeveralCompartments(ValueError, AttributeError):
    """Brian raises `AttributeError` for this."""


def _checked_location(location: int | Compartments | None, flat: FlatMorphology, owner: str) -> int:
    indices = np.array(compartments_of(flat, location) if isinstance(location, Compartments) else location, ndmin=1)
    if indices.size != 1:
        raise _SeveralCompartments(f"threshold_location of {owner} must be one compartment, but is {indices.size}.")
    index = indices.item()
    if is_distance(location) or indices.dtype.kind not in "iuf" or index % 1:
        raise TypeError(
            f"threshold_location of {owner} must be an index, or a place such as morphology.axon[30*um], "
            f"not {location!r}."
        )
    if not -flat.n <= index < flat.n:
        raise IndexError(f"threshold_location of {owner} is {index}, but a cell has {flat.n} compartments.")
    return int(index) % flat.n


class SpatialNeuron(CellsOfOneShape):
    """One neuron with a morphology. It is a `NeuronGroup` whose elements are compartments.

    Each compartment has the potential `v`, the capacitive current `Ic`, `Cm`, its `area`, `volume`, `length`,
    `diameter` and `distance`, `x`, `y` and `z` if the morphology has them, `time_constant` and `space_constant`.
    `neuron.axon` is a subtree, `neuron.axon.main` its first section, and `neuron.axon[10*um:50*um]` a part of that.

    Args:
        morphology: The shape.
        model: The equations. They define the inward membrane current `Im`, in amp/meter**2, and have none for `v`.
            A current in amp with the flag `(point current)` is added to `Im`, divided by the area.
        threshold: The condition for a spike. It is tested in every compartment, unless there is a location.
        threshold_location: The one compartment that can spike: an index, or `morphology.axon[30*um]`.
        Cm: The capacitance for each area: one value, or one for each compartment.
        Ri: The resistivity of the cytoplasm.
        method: How the model's own differential equations are integrated. `v` always takes an implicit step.

    The other arguments are those of `NeuronGroup`.
    """

    _is_one_cell = True

    def __init__(
        self,
        morphology: Morphology = None,  # type: ignore[assignment]
        model: str | Equations = None,  # type: ignore[assignment]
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
        name: str = "spatialneuron*",
        dtype: DTypes = None,
        namespace: dict[str, Any] | None = None,
        method: Methods = DEFAULT_METHODS,
        method_options: Mapping[str, Any] | None = None,
    ) -> None:
        spiking = {"refractory": refractory, "reset": reset, "events": events}
        stepping = {"dt": dt, "clock": clock, "order": order, "method": method, "method_options": method_options}
        super().__init__(
            1, morphology, model, threshold, threshold_location, dtype, name, namespace=namespace, **spiking, **stepping
        )
        self.Cm, self.Ri = Cm, Ri
