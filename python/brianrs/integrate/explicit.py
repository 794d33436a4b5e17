"""Methods that are described by formulas in `x`, `t`, `dt`, `f`, `g` and `dW`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce

from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import Noise, System
from brianrs.language.builtins import DEFAULT_CONSTANTS
from brianrs.language.errors import Where
from brianrs.language.symbols import NamedFunction
from brianrs.language.syntax import Parsed, parse_statements
from brianrs.language.terms import ZERO, Term, apply, number

_OPERATORS: dict[str, Callable[..., Term]] = {
    "add": Term.__add__,
    "sub": Term.__sub__,
    "mul": Term.__mul__,
    "div": Term.__truediv__,
    "neg": Term.__neg__,
    "pos": lambda value: value,
    "pow": lambda base, exponent: apply("pow", base, exponent),
}
_OWNER = "the description of an integration method"


def _operate(operation: str, function: str, operands: list[Term]) -> Term:
    if operation in _OPERATORS:
        return _OPERATORS[operation](*operands)
    if operation in ("and", "or"):
        return reduce(partial(apply, operation), operands)
    if operation == "call" and function != "sqrt":
        return Term("call", tuple(operands), NamedFunction(function))
    return apply("sqrt" if operation == "call" else operation, *operands)


class ExplicitStateUpdater(StateUpdateMethod):
    """An explicit method for `dx/dt = f(x, t) + g(x, t) * xi`, from its formulas. The midpoint rule is

        ExplicitStateUpdater("k = dt * f(x, t); x_new = x + dt * f(x + k/2, t + dt/2)")

    Args:
        description: Assignments to temporaries, and a last one to `x_new`. They may use `x`, `t`, `dt`,
            `f(x, t)`, `g(x, t)`, `dW`, which is normal with variance `dt`, and the functions of the model language.
        stochastic: The noise that the method can integrate: None, "additive" or "multiplicative".
    """

    def __init__(self, description: str, stochastic: str | None = None) -> None:
        stochastic = None if stochastic == "none" else stochastic
        if stochastic not in (None, "additive", "multiplicative"):
            raise ValueError(f"stochastic must be None, 'additive' or 'multiplicative', not {stochastic!r}.")
        self.description = description
        self.stochastic = stochastic
        try:
            self._statements = parse_statements(description, _OWNER)
        except ValueError as error:
            raise SyntaxError(str(error)) from None
        if not self._statements or self._statements[-1].target != "x_new":
            raise Where(_OWNER, description).error(SyntaxError, "The last line must assign to 'x_new'.")
        known = {"x", "t", "dt", "dW", *DEFAULT_CONSTANTS}
        for statement in self._statements:
            for operation, name, count, start, end in statement.value.instructions:
                is_call = operation == "call"
                if (operation == "name" and name not in known) or (is_call and name in ("f", "g") and count != 2):
                    raise Where(_OWNER, statement.line).error(
                        SyntaxError,
                        f"'{statement.value.code[start:end]}' has no meaning here. "
                        "Use x, t, dt, dW, f(x, t), g(x, t), functions, arithmetic and earlier temporaries.",
                    )
                is_arithmetic = operation in (*_OPERATORS, "number", "name") or (is_call and name in ("f", "g", "sqrt"))
                self._needs_text |= not is_arithmetic  # only a model's scope knows what other functions mean
            known.add(statement.target)

    def _step(self, system: System) -> list[Term]:
        if self.stochastic != "multiplicative":
            system.refuse_noise(self._name, allow_additive=self.stochastic == "additive")
        silence = Noise(ZERO, [ZERO] * len(system.states))
        values, *others = [self._follow(system, noise) for noise in system.noises or [silence]]
        quiet = self._follow(system, silence) if others else []
        for other in others:  # each further source adds what it alone would change
            values = [x + (noisy - base) for x, noisy, base in zip(values, other, quiet, strict=True)]
        return values

    def _follow(self, system: System, noise: Noise) -> list[Term]:
        """The formulas for one source of noise. Each value is a list with a term for each state."""
        size = len(system.states)
        names = {"x": system.states, "t": [system.time] * size, "dt": [system.dt] * size}
        names["dW"] = [noise.increment] * size
        functions = {"f": system.drifts, "g": noise.strengths}

        def evaluate(parsed: Parsed) -> list[Term]:
            stack: list[list[Term]] = []
            for operation, argument, count, _, _ in parsed.instructions:
                operands: Sequence[list[Term]] = [stack.pop() for _ in range(count)][::-1]
                if operation == "number":
                    stack.append([number(argument)] * size)
                elif operation == "name":
                    stack.append(names.get(argument) or [number(DEFAULT_CONSTANTS[argument])] * size)
                elif operation == "call" and argument in functions:
                    stack.append(system.gated(system.at(functions[argument], operands[0], operands[1][0])))
                else:
                    stack.append([_operate(operation, argument, [each[k] for each in operands]) for k in range(size)])
            return stack[0]

        for statement in self._statements if size else ():
            names[statement.target] = evaluate(statement.value)
        return names.get("x_new", [])

    def __str__(self) -> str:
        return "\n".join(statement.line for statement in self._statements)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r}, stochastic={self.stochastic!r})"
