"""How a connection reaches the variables of its groups."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from brianrs import _core
from brianrs.groups.interface import has_gaps, scope_of, variables_of, whole_of
from brianrs.groups.population import Population
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import BOOLEAN, Offset, Stored, Unavailable, Variable
from brianrs.network.interface import description_of

_POTENTIALS = ("v", "V", "vm", "Vm")

Receiver: TypeAlias = tuple[_core.Array, _core.Array | None, int, int]
"""The values that take the weights, which of them take input now, and the start and stop of the targets in both."""
Factors: TypeAlias = tuple[_core.Array, int] | None
"""The values that scale the weights of each source, and the place of the first source."""


def offset_in(part: Population, whole: Population, role: str) -> int:
    """Where a subgroup begins in the group `whole`, of which it must be a part."""
    if not isinstance(part, Population):
        raise TypeError(f"The {role} must be a group or a subgroup, not {part!r}.")
    if part is not whole and (has_gaps(part) or has_gaps(whole)):
        raise NotImplementedError(f"Blocks of a Connection are not built for {description_of(part)}. Use indices.")
    start = part.start - whole.start
    if whole_of(part) is not whole_of(whole) or start < 0 or start + len(part) > len(whole):
        raise ValueError(f"{description_of(part)} is not part of the {role}, {description_of(whole)}.")
    return start


def numbered_states(group: Population) -> list[str]:
    """The variables that a connection can name by number: in the model's order, with the potential swapped to 0."""
    variables = variables_of(group)
    written = getattr(whole_of(group), "user_equations", None) or variables
    names = [name for name in written if name[0] != "_" and _is_state(variables.get(name))]
    if potential := next((name for name in names if name in _POTENTIALS), None):
        place = names.index(potential)
        names[0], names[place] = names[place], names[0]
    return names


def _is_state(variable: Variable | None) -> bool:
    return isinstance(variable, Stored) and not (variable.read_only or variable.shared or variable.kind == BOOLEAN)


def variable_of(group: Population, name: str) -> Variable:
    if name not in variables_of(group):
        raise KeyError(f"{description_of(group)} has no variable '{name}'. It has {numbered_states(group)}.")
    return variables_of(group)[name]


def target_variable(group: Population, name: str) -> Variable:
    """The variable, if a connection can add to it. A link that is not set yet passes."""
    variable = variable_of(group, name)
    if not (_is_state(variable) or isinstance(variable, Unavailable)):
        raise TypeError(
            f"A connection cannot add to '{name}' of {description_of(group)}. "
            "It needs a number that each neuron stores."
        )
    return variable


def _start(variable: Variable, dtype: DTypeLike) -> int | None:
    """Where a variable begins, if its values lie side by side in an array of this type."""
    if not isinstance(variable, Stored) or variable.dtype != dtype:
        return None
    match variable.path:
        case ():
            return 0
        case (Offset(amount),):
            return amount
    return None


def _usable(variable: Variable) -> Variable:
    variable = variable.current()
    if isinstance(variable, Unavailable):
        raise variable.error(variable.reason)
    return variable


def receiver(group: Population, name: str, context: Context) -> tuple[Any, list[_core.Operation]]:
    """What the engine adds to, and the operations that must follow.

    The engine adds to plain `f64` values. Any other variable gets its input through an array of those.
    """
    variable, size = _usable(target_variable(group, name)), len(group)
    assert isinstance(variable, Stored)
    start, condition = _start(variable, np.float64), variable.condition
    if start is not None and (condition is None or _start(condition, bool) == start):
        return (variable.array, None if condition is None else condition.array, start, start + size), []
    block, collected = Block(scope_of(group), context), Stored(_core.Array(np.float64, size))
    block.write(variable, block.program.apply("add", block.read(variable), block.read(collected)))
    block.write(collected, block.program.constant(0))
    return (collected.array, None, 0, size), block.operations(size)


def factors(modulation: tuple[Population, str] | None, context: Context, stream: _core.Stream) -> tuple[Any, list[Any]]:
    """Where the engine reads the modulation, and the operations that must come first."""
    if modulation is None:
        return None, []
    group, name = modulation
    variable = _usable(variable_of(group, name))
    if isinstance(variable, Stored) and (start := _start(variable, np.float64)) is not None:
        return (variable.array, start), []
    block, computed = Block(scope_of(group), context, stream), Stored(_core.Array(np.float64, len(group)))
    block.write(computed, block.read(name))
    return (computed.array, 0), block.operations(len(group))
