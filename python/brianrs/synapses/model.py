"""The rules that a model of synapses must keep, beyond those of every model."""

from collections.abc import Iterable

from brianrs.groups.group import Group
from brianrs.groups.interface import variables_of
from brianrs.integrate.stepping import EVENT_DRIVEN
from brianrs.language.definitions import DIFFERENTIAL_EQUATION, PARAMETER, SUBEXPRESSION, SingleEquation
from brianrs.language.equations import CONSTANT_OVER_DT, Equations
from brianrs.language.errors import EquationError, Where
from brianrs.language.scope import Scope
from brianrs.network.interface import description_of
from brianrs.synapses.variables import DEGREES, SUFFIXES

CLOCK_DRIVEN = "clock-driven"
SUMMED = "summed"
_FLAGS = {
    DIFFERENTIAL_EQUATION: [EVENT_DRIVEN, CLOCK_DRIVEN],
    SUBEXPRESSION: [SUMMED, "shared", CONSTANT_OVER_DT],
    PARAMETER: ["constant", "shared", "linked"],
}
_EXCLUSIVE_FLAGS = [(EVENT_DRIVEN, CLOCK_DRIVEN), (SUMMED, "shared"), (SUMMED, CONSTANT_OVER_DT)]
LASTUPDATE_HINT = (
    "'lastupdate' exists only with event-driven equations. To keep it by hand, add 'lastupdate : second' to the "
    "model and end each pathway with 'lastupdate = t'."
)


def flagged(equations: Equations, flag: str) -> list[SingleEquation]:
    return [equation for equation in equations.values() if flag in equation.flags]


def check_model(equations: Equations, source: Group, target: Group, owner: str) -> None:
    """Refuse wrong flags, names that would be ambiguous, and dependencies between the two kinds of update."""
    equations.check_flags(_FLAGS, _EXCLUSIVE_FLAGS, owner)
    for equation in equations.values():
        if SUMMED not in equation.flags:
            check_name(equation.varname, source, target, Where(owner, equation.line))
    if flagged(equations, EVENT_DRIVEN):
        if "lastupdate" in equations:
            message = "With event-driven equations, 'lastupdate' is kept for you. Remove this line."
            raise Where(owner, equations["lastupdate"].line).error(EquationError, message)
        _check_dependencies(equations, owner)


def check_name(name: str, source: Group, target: Group, where: Where) -> None:
    """Refuse a name that a synaptic variable cannot have."""
    if name in ("j", "delay", *DEGREES):
        raise where.error(SyntaxError, f"'{name}' has a meaning for synapses already. Choose another name.")
    if name.endswith(SUFFIXES):
        message = f"'{name}' would stand for a variable of a neuron. Choose another name, or add the flag (summed)."
        raise where.error(ValueError, message)
    for group in (source, target):
        if name in variables_of(group) and name != "lastupdate":
            message = (
                f"'{name}' is also a variable of {description_of(group)}. Choose another name, such as '{name}_syn'."
            )
            raise where.error(ValueError, message)


def check_index_name(name: str, scope: Scope, source: Group, target: Group) -> None:
    """Refuse a name that the multisynaptic index cannot have."""
    if not isinstance(name, str):
        raise TypeError(f"multisynaptic_index of {scope.description} must be a name, such as 'k', not {name!r}.")
    where = Where(scope.description, f"multisynaptic_index={name!r}")
    try:
        Equations.check_identifier(name)
    except SyntaxError as error:
        raise where.error(SyntaxError, str(error)) from None
    if name in scope.variables:
        raise where.error(ValueError, f"'{name}' is a variable already. Choose another name.")
    check_name(name, source, target, where)


def check_sums(equations: Equations, source: Group, target: Group, owner: str) -> None:
    """Refuse to sum into one variable from both ends."""
    for equation in flagged(equations, SUMMED):
        name = equation.varname
        if source is target and name.endswith("_pre") and (twin := f"{name[:-4]}_post") in equations:
            message = f"'{name}' and '{twin}' are the same variable, so one sum would replace the other."
            raise Where(owner, equation.line).error(ValueError, message)


def _is_updated_each_step(equation: SingleEquation) -> bool:
    if equation.type == DIFFERENTIAL_EQUATION:
        return EVENT_DRIVEN not in equation.flags
    return SUMMED in equation.flags


def _check_dependencies(equations: Equations, owner: str) -> None:
    for name, dependencies in equations.dependencies.items():
        user = equations[name]
        for used, via in dependencies:
            if EVENT_DRIVEN in used.flags and _is_updated_each_step(user):
                problem = "is needed in each step, but uses the event-driven variable"
            elif EVENT_DRIVEN in user.flags and used.type == DIFFERENTIAL_EQUATION and _is_updated_each_step(used):
                problem = "is event-driven, but uses the clock-driven variable"
            else:
                continue
            way = f" by way of {_quoted(via)}" if via else ""
            message = f"'{name}' {problem} '{used.varname}'{way}. Make them both (clock-driven)."
            raise Where(owner, user.line).error(EquationError, message)


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
