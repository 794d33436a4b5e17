"""The names and units of a whole model, checked before its first step."""

from __future__ import annotations

from brianrs.language.block import Block
from brianrs.language.definitions import DIFFERENTIAL_EQUATION, SingleEquation
from brianrs.language.equations import CONSTANT_OVER_DT, Equations
from brianrs.language.errors import Where, in_units, unit_text
from brianrs.language.terms import Term, walk
from brianrs.language.variables import TIME, Subexpression
from brianrs.units.dimensions import DimensionMismatchError


def derivative(block: Block, equation: SingleEquation) -> Term:
    """The right side of a differential equation, with its units checked."""
    term = block.term(str(equation.expr), line=equation.line, noise=True)
    needed = equation.dim / TIME
    if term.dim is not needed and block.scope.check_units:
        advice = " Is a time constant missing?" if term.dim is equation.dim else ""
        raise Where(block.scope.description, equation.line).error(
            DimensionMismatchError,
            f"The right side is {in_units(term.dim)}, but d{equation.varname}/dt needs {unit_text(needed)}.{advice}",
        )
    return term


def check_equations(block: Block, equations: Equations) -> None:
    """Check the names and units of every line, used or not. This adds nothing to the block's program."""
    for equation in equations.ordered:
        if equation.type == DIFFERENTIAL_EQUATION:
            derivative(block, equation)
        elif equation.expr is not None:
            term = block.term(equation.expr.code, equation.dim, equation.line, noise=True)
            if not isinstance(block.scope.variables.get(equation.varname), Subexpression):
                continue
            block.term(equation.varname, quiet=True, noise=True)
            is_random = any(part.operation == "call" and not part.payload.stateless for part in walk([term]))
            if is_random and CONSTANT_OVER_DT not in equation.flags:
                raise Where(block.scope.description, equation.line).error(
                    SyntaxError,
                    f"'{equation.varname}' would have another random value wherever it is used. "
                    f"Add the flag ({CONSTANT_OVER_DT}) to draw it once in each step.",
                )
