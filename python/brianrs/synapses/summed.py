"""Summed variables: a neuron's variable that is set to a sum over its synapses in each step."""

import numpy as np

from brianrs import _core
from brianrs.groups.interface import has_gaps, sound_indices, variables_of, whole_of
from brianrs.groups.runner import Runner
from brianrs.language.definitions import SingleEquation
from brianrs.language.errors import Where, in_units
from brianrs.language.scope import Context, Scope
from brianrs.language.terms import variables_read
from brianrs.language.variables import FLOAT, Lookup, Offset, Stored, Unavailable
from brianrs.network.interface import description_of
from brianrs.synapses.variables import SUFFIXES
from brianrs.synapses.wiring import Wiring
from brianrs.units.dimensions import DimensionMismatchError


class SummedVariableUpdater(Runner):
    """Sets one summed variable, on the clock of the group that has it and just before that group's update."""

    def __init__(self, scope: Scope, wiring: Wiring, equation: SingleEquation, owner_name: str) -> None:
        self._where = Where(scope.description, equation.line)
        if not equation.varname.endswith(SUFFIXES):
            raise self._where.error(ValueError, "The name of a summed variable must end in '_pre' or '_post'.")
        self._variable, _, side = equation.varname.rpartition("_")
        self._end = wiring.pre if side == "pre" else wiring.post
        self._equation = equation
        self._check_target()
        group = self._end.group
        name = f"{owner_name}_summed_variable_{equation.varname}"
        super().__init__(scope, group.clock, "groups", group.order - 1, name)

    def _check_target(self) -> None:
        group, name = self._end.group, self._variable
        variable = variables_of(group).get(name)
        equations = getattr(whole_of(group), "equations", None)
        is_parameter = isinstance(variable, Unavailable) or (isinstance(variable, Stored) and not variable.read_only)
        if variable is None or not is_parameter or (equations is not None and name in equations.eq_names):
            raise self._where.error(ValueError, f"A sum needs '{name}' to be a parameter of {description_of(group)}.")
        if variable.shared:
            raise self._where.error(ValueError, f"A sum has a value for each neuron, so '{name}' cannot be shared.")
        if variable.dim is not self._equation.dim:
            message = f"The sum is {in_units(self._equation.dim)}, but '{name}' of {description_of(group)} is "
            raise self._where.error(DimensionMismatchError, f"{message}{in_units(variable.dim)}.")

    def _total(self) -> Stored:
        """The variable that takes the sums. Each neuron has a place of its own in it."""
        group = self._end.group
        variable = variables_of(group)[self._variable]
        if isinstance(variable, Unavailable):
            raise self._where.error(variable.error, variable.reason)
        match variable:
            case Stored(path=() | (Offset(),)):
                return variable
            case Stored(path=(Lookup(array=members),)) if has_gaps(group) and members in sound_indices(group):
                return variable  # the same compartments of several cells
        message = (
            f"Summing into '{self._variable}', whose elements are not its own or a range of another's, is not built."
        )
        raise self._where.error(NotImplementedError, message)

    def overlaps(self, other: "SummedVariableUpdater") -> bool:
        """Whether both set some of the same values."""
        if self._total().array is not other._total().array:
            return False
        ours, theirs = (each._total().places(np.arange(len(each._end.group))) for each in (self, other))
        return bool(np.isin(ours, theirs).any())

    def _operations(self, context: Context) -> list[_core.Operation]:
        block = self._block(context)
        term = block.term(str(self._equation.expr), self._equation.dim, self._equation.line)
        value, variable, size = block.value(term), self._total(), len(self._end.group)
        total, has_gaps = variable.array, any(isinstance(step, Lookup) for step in variable.path)
        reads_total = any(isinstance(each, Stored) and each.array is total for each in variables_read(term))
        is_rounded = total.dtype.kind in "iu" and term.kind == FLOAT
        if not (reads_total or is_rounded or has_gaps):
            start = variable.places(0)
            return [_core.Operation.sum(block.finish(), value, self._end.indices, total, start, start + size)]
        # Sum elsewhere first: no synapse may read a sum that is half done, and only a whole one may be rounded.
        sums, copier = _core.Array(float if is_rounded else total.dtype, size), self._block(context)
        done = copier.read(Stored(sums))
        copier.write(Stored(total, path=variable.path), copier.program.apply("trunc", done) if is_rounded else done)
        adder = _core.Operation.sum(block.finish(), value, self._end.indices, sums, 0, len(sums))
        return [adder, *copier.operations(len(sums))]

    def _before_run(self) -> None:
        for other in self._run_by.objects if self._active else ():
            if other is self:
                return
            if isinstance(other, SummedVariableUpdater) and other.active and self.overlaps(other):
                raise self._where.error(
                    NotImplementedError,
                    f"{other._where.owner} sums into the same variable, and one sum would replace the other. "
                    "Give each a variable of its own, and add them in the neurons' model.",
                )
