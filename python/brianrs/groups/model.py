"""From equations to a group's variables, and the objects that advance them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.groups.group import Group
from brianrs.groups.runner import CodeRunner, Runner
from brianrs.integrate.stepping import Methods, advance, check_method, may_be_registered_later, step_variables
from brianrs.language.block import Block
from brianrs.language.checks import check_equations
from brianrs.language.definitions import DIFFERENTIAL_EQUATION, SUBEXPRESSION
from brianrs.language.equations import Equations, split_constant_over_dt
from brianrs.language.errors import Where
from brianrs.language.scope import Context
from brianrs.language.variables import BOOLEAN, FLOAT, INTEGER, DTypes, Stored, Subexpression, Unavailable, kind_of
from brianrs.network.interface import description_of, forgives, warn_once
from brianrs.settings import prefs


def dtype_of(name: str, kind: str, dtype: Any, owner: str) -> np.dtype[Any]:
    """`dtype` is None, one type for all float variables, or types by name."""
    chosen = dtype.get(name) if isinstance(dtype, Mapping) else dtype if kind == FLOAT else None
    if chosen is None:
        chosen = bool if kind == BOOLEAN else prefs[f"core.default_{INTEGER if kind == INTEGER else FLOAT}_dtype"]
    chosen = np.dtype(chosen).newbyteorder("=")
    if chosen.kind not in "biuf" or kind_of(chosen) != kind or (kind == FLOAT and chosen.itemsize not in (4, 8)):
        raise TypeError(f"'{name}' of {owner} is a variable of type {kind}, and cannot be stored as {chosen}.")
    return np.dtype(chosen.name)


def declare(
    group: Group, equations: Equations, size: int, dtype: DTypes = None, awake: Stored | None = None
) -> Equations:
    """Give the group a variable for each equation. Returns the equations to hand to a `StateUpdater`.

    Subexpressions that are `constant over dt` become parameters, which `group.subexpression_updater` keeps up
    to date. Variables that are `unless refractory` can be written only where `awake` is true.
    """
    owner = description_of(group)
    if isinstance(dtype, Mapping) and (unknown := [name for name in dtype if name not in equations]):
        warn_once(group, "dtype", f"dtype of {owner} has no effect for {unknown}, which the model does not store.")
    as_written = equations
    equations, once_a_step = split_constant_over_dt(equations)
    for name, equation in equations.items():
        if name in group._variables:
            raise ValueError(f"{owner} has a variable '{name}' of its own, so the model cannot define one.")
        flags = equation.flags
        fields: dict[str, Any] = {"dim": equation.dim, "shared": "shared" in flags}
        chosen = dtype_of(name, equation.var_type, dtype, owner)
        if equation.type == SUBEXPRESSION:
            group._variables[name] = Subexpression(str(equation.expr), group._scope, dtype=chosen, **fields)
        elif "linked" in flags:
            reason = f"'{name}' of {owner} is not linked yet. Set it to linked_var(group, 'name') first."
            group._variables[name] = Unavailable(reason, dtype=chosen, **fields)
            group._linked |= {name}
        else:
            condition = awake if "unless refractory" in flags else None
            group._add_stored(name, chosen, size, constant="constant" in flags, condition=condition, **fields)
            if equation.type == DIFFERENTIAL_EQUATION and "event-driven" not in flags:
                group._watched += (name,)
    _check_shared_subexpressions(group, as_written)
    updater = None
    if once_a_step:
        name = f"{group.name}_subexpression_update*"
        updater = group._adopt(CodeRunner(group._scope, once_a_step, group.clock, "before_start", group.order, name))
    object.__setattr__(group, "subexpression_updater", updater)
    return equations


def _check_shared_subexpressions(group: Group, equations: Equations) -> None:
    variables = group._scope.variables
    for name, equation in equations.items():
        if equation.type == SUBEXPRESSION and "shared" in equation.flags:
            for used in sorted(equation.identifiers - group._linked):
                if used in variables and not variables[used].shared:
                    where = Where(description_of(group), equation.line)
                    raise where.error(SyntaxError, f"'{name}' is shared, so it cannot use '{used}', which is not.")


class StateUpdater(Runner):
    """Checks a group's equations, and advances its differential equations by one step."""

    def __init__(
        self, group: Group, equations: Equations, method: Methods, method_options: Mapping[str, Any] | None = None
    ) -> None:
        if not (forgives(group) and may_be_registered_later(method)):
            for name, dtype in step_variables(method, method_options).items():
                group._add_stored(name, dtype, len(group))
        super().__init__(group._scope, group.clock, "groups", group.order, f"{group.name}_stateupdater*")
        self._equations = equations
        self._method = method
        self._method_options = method_options

    @property
    def method_choice(self) -> Any:
        """The method of integration, or those to try in turn."""
        return self._method

    @method_choice.setter
    def method_choice(self, method: Methods) -> None:
        check_method(method, self._method_options)
        self._changed()
        self._method = method

    def _before_advancing(self, block: Block) -> list[_core.Operation]:
        """Add what the step must do first to the block, or return it as operations."""
        return []

    def _operations(self, context: Context) -> list[_core.Operation]:
        block = self._block(context, relaxed=True)
        check_equations(block, self._equations)
        first, last = self._before_advancing(block), []
        lines = self._equations.values()
        if any(line.type == DIFFERENTIAL_EQUATION and "event-driven" not in line.flags for line in lines):
            last = advance(block, self._equations, self._method, self._method_options)
        elif not block.written:
            return first
        return first + block.operations(self._size(context)) + last


def equations_of(updater: StateUpdater) -> Equations:
    """The model as it is integrated: lines that are constant over dt are parameters in it."""
    return updater._equations


def set_equations(updater: StateUpdater, equations: Equations) -> None:
    """Replace the model that is integrated. The group must note the change first."""
    updater._equations = equations
