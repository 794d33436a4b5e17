"""The implicit step of the cable equation."""

import numpy as np

from brianrs import _core
from brianrs.groups.group import Group
from brianrs.groups.interface import scope_of
from brianrs.groups.runner import Runner
from brianrs.language.scope import Context
from brianrs.language.variables import Lookup, Stored
from brianrs.morphology.flat import FlatMorphology, name_at
from brianrs.spatial.membrane import CONDUCTANCE


def check_geometry(flat: FlatMorphology, owner: str) -> None:
    """Refuse the shapes whose equations have no solution."""
    for compartment in np.flatnonzero(~(flat.area > 0) | ~(flat.length > 0))[:1]:
        raise ValueError(
            f"{owner} needs a length and a diameter above 0 for each compartment, which {name_at(flat, compartment)} "
            "lacks. Correct it, or leave it out."
        )
    is_cut_off = (flat.r_length_1[1:] == 0) & (flat.r_length_2[flat.parents()] == 0)
    for compartment in np.flatnonzero(is_cut_off)[:1] + 1:
        raise ValueError(
            f"In {owner} no current could reach {name_at(flat, compartment)}, which starts with the diameter 0. "
            "Only a free end can have that."
        )


class SpatialStateUpdater(Runner):
    """Advances `v` by backward Euler, with `Im` linearised at the present `v`, and sets `Ic`."""

    def __init__(self, group: Group, flat: FlatMorphology) -> None:
        name = f"{group.name}_spatialstateupdater*"
        super().__init__(scope_of(group), group.clock, "groups", group.order + 1, name)
        self._parents = flat.parents().astype(np.int32)
        self._cells, self._compartments = len(group) // flat.n, flat.n

    def _stored(self, name: str) -> Stored:
        variable = self._scope.variables[name]
        assert isinstance(variable, Stored)
        return variable

    def _operations(self, context: Context) -> list[_core.Operation]:
        size = self._cells * self._compartments
        grounds, currents = (Stored(_core.Array(np.float64, size)) for _ in range(2))
        resistivities, firsts = Stored(_core.Array(np.float64, self._cells)), _core.Array(np.int32)
        firsts.assign(np.arange(0, size, self._compartments, dtype=np.int32))
        each_cell = self._block(context)
        each_cell.write(resistivities, each_cell.read(self._stored("Ri").through(Lookup(firsts))))

        # area * Cm * (new - v) / dt = area * (Im - conductance * (new - v)) + the axial currents at the new potentials
        before = self._block(context, relaxed=True)
        v, area, capacitance, dt, density, conductance = (
            before.variable_term(name) for name in ("v", "area", "Cm", "dt", "Im", CONDUCTANCE)
        )
        ground = area * (capacitance / dt + conductance)
        for variable, node in zip(
            (grounds, currents), before.lower([ground, ground * v + area * density]), strict=True
        ):
            before.write(variable, node)

        near, far = (self._stored(name).array for name in ("r_length_1", "r_length_2"))
        solver = _core.solve_cable(self._parents, near, far, resistivities.array, grounds.array, currents.array)

        after = self._block(context, relaxed=True)
        new, v, capacitance, dt = (after.variable_term(each) for each in (currents, "v", "Cm", "dt"))
        for name, node in zip(("Ic", "v"), after.lower([capacitance * (new - v) / dt, new]), strict=True):
            after.write(name, after.program.apply("flush", node) if name == "v" else node)
        return [*each_cell.operations(self._cells), *before.operations(size), solver, *after.operations(size)]

    def _before_run(self) -> None:
        resistivities = self._stored("Ri").array.view(False).reshape(self._cells, -1)
        if resistivities.shape[1] > 1 and (differs := resistivities != resistivities[:, :1]).any():
            raise ValueError(
                f"Ri of {self._scope.description} must be the same within a cell, but is not in cell "
                f"{differs.any(axis=1).argmax()}. Set it to one value for each cell."
            )
        if not (resistivities[:, 0] > 0).all():
            raise ValueError(f"Ri of {self._scope.description} must be above 0.")
