"""From the model that a user writes to that of a row of compartments."""

from brianrs.language.builtins import DEFAULT_FUNCTIONS
from brianrs.language.code import Expression
from brianrs.language.definitions import DIFFERENTIAL_EQUATION, PARAMETER, SUBEXPRESSION, SingleEquation
from brianrs.language.derivatives import NotDifferentiable, differentiate
from brianrs.language.equations import CONSTANT_OVER_DT, Equations, from_definitions, read_model
from brianrs.language.errors import EquationError, Where, in_units
from brianrs.language.scope import Scope
from brianrs.language.symbols import Symbols
from brianrs.language.terms import walk
from brianrs.language.variables import TIME, Subexpression
from brianrs.morphology.geometry import LENGTH
from brianrs.units.dimensions import DimensionMismatchError
from brianrs.units.names import UNITS

POINT_CURRENT = "point current"
CONDUCTANCE = "gtot__private"
"""Brian's name for the slope conductance of the membrane, `-dIm/dv`."""
MEASURES = {"diameter": 1, "length": 1, "area": 2, "volume": 3, "distance": 1, "r_length_1": 1, "r_length_2": 1}
"""The variables that come from the morphology, each with its power of length."""
COORDINATES = dict.fromkeys("xyz", 1)

_CURRENT = UNITS["amp"].dim
_DENSITY = _CURRENT / LENGTH**2
_FLAGS = {
    DIFFERENTIAL_EQUATION: ("unless refractory", POINT_CURRENT),
    PARAMETER: ("constant", "shared", "linked", POINT_CURRENT),
    SUBEXPRESSION: ("shared", CONSTANT_OVER_DT, POINT_CURRENT),
}


def membrane_equations(
    model: str | Equations, measures: dict[str, int], shares_resistivity: bool, owner: str
) -> Equations:
    """The model with its point currents added to `Im`, and with the variables that every compartment has."""
    equations = read_model(model, owner)
    equations.check_flags(_FLAGS, owner=owner)
    if (current := equations.get("Im")) is None or current.type != SUBEXPRESSION:
        raise TypeError(
            f"The model of {owner} must define the membrane current, as in 'Im = gL * (EL - v) : amp/meter**2'."
        )
    if current.dim is not _DENSITY:
        message = f"Im is a current for each area, in amp/meter**2, but here it is {in_units(current.dim)}."
        raise Where(owner, current.line).error(DimensionMismatchError, message)
    lines, code = {}, str(current.expr)
    for name, line in equations.items():
        if POINT_CURRENT in line.flags:
            if line.dim is not _CURRENT:
                message = f"A point current is in amp, but '{name}' is {in_units(line.dim)}."
                raise Where(owner, line.line).error(DimensionMismatchError, message)
            code += f" + {name}/area"
            flags = [flag for flag in line.flags if flag != POINT_CURRENT]
            line = SingleEquation(line.type, name, line.dim, line.var_type, line.expr, flags)
        lines[name] = line
    lines["Im"] = SingleEquation(SUBEXPRESSION, "Im", _DENSITY, expr=Expression(code), flags=current.flags)
    given = {
        "v": (UNITS["volt"].dim, []),
        "Ic": (_DENSITY, []),
        "Cm": (UNITS["farad"].dim / LENGTH**2, ["constant"]),
        "Ri": (UNITS["ohm"].dim * LENGTH, ["constant", "shared"] if shares_resistivity else ["constant"]),
        **{name: (LENGTH**power, ["constant"]) for name, power in measures.items()},
    }
    for name, (dim, flags) in given.items():
        if name in lines:
            message = f"Every compartment has the variable '{name}' already. Leave out this line, or use another name."
            raise Where(owner, equations[name].line).error(EquationError, message)
        lines[name] = SingleEquation(PARAMETER, name, dim, flags=flags)
    _check_slope(equations := from_definitions(list(lines.values()), owner), Where(owner, current.line))
    return equations


def _check_slope(equations: Equations, where: Where) -> None:
    """The implicit step needs `dIm/dv`. Where `clip` holds it at 0, it would follow the current past the bound."""
    varying = [line for line in equations.ordered if line.type == SUBEXPRESSION and CONSTANT_OVER_DT not in line.flags]
    symbols = Symbols((line.varname, str(line.expr)) for line in varying)
    current, potential = symbols.name("Im"), symbols.name("v")
    try:
        differentiate([current], potential)
        for term in walk([current]):
            is_clip = term.operation == "call" and DEFAULT_FUNCTIONS.get(term.payload.name) is DEFAULT_FUNCTIONS["clip"]
            if is_clip and potential in walk([term]):
                raise NotDifferentiable("'clip' has no derivative at its bounds")
    except NotDifferentiable as reason:
        advice = f"Move that part into a subexpression with the flag ({CONSTANT_OVER_DT})."
        raise where.error(TypeError, f"Im is differentiated by v, but {reason}. {advice}") from None


def derived_variables(scope: Scope) -> dict[str, Subexpression]:
    """The conductance of the membrane, and the time constant and the space constant that follow from it."""
    # For a cylinder, the first two factors are the square root of its diameter.
    space = f"(2/pi)**(1/3) * (area / (1/r_length_1 + 1/r_length_2))**(1/6) / (2 * sqrt(Ri * {CONDUCTANCE}))"
    return {
        CONDUCTANCE: Subexpression("-Im", scope, differentiated_by="v", dim=_DENSITY / UNITS["volt"].dim),
        "time_constant": Subexpression(f"Cm / {CONDUCTANCE}", scope, dim=TIME),
        "space_constant": Subexpression(space, scope, dim=LENGTH),
    }
