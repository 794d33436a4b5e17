"""Terms whose names stay names: for looking at equations that belong to no group."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

from brianrs.language.builtins import DEFAULT_FUNCTIONS
from brianrs.language.functions import Function
from brianrs.language.syntax import is_noise, parse_expression
from brianrs.language.terms import Term, apply, number, walk

_SIGNS = dict(
    zip(
        "add sub mul div floordiv mod pow lt le gt ge eq ne and or".split(),
        "+ - * / // % ** < <= > >= == != and or".split(),
        strict=True,
    )
)


class NamedFunction(Function):
    """A function of which only the name is known."""

    def __init__(self, name: str) -> None:
        stateless = name not in DEFAULT_FUNCTIONS or DEFAULT_FUNCTIONS[name].stateless
        super().__init__(None, arg_units=[], return_unit=1, stateless=stateless)
        self.name = name


class Symbols:
    """Reads expressions without a scope. `subexpressions` are names with their text, each after those it uses."""

    def __init__(self, subexpressions: Iterable[tuple[str, str]] = ()) -> None:
        self._names: dict[str, Term] = {}
        for name, code in subexpressions:
            self._names[name] = self.term(code)

    def name(self, name: str) -> Term:
        """The one term that stands for a name."""
        if name not in self._names:
            self._names[name] = Term("noise" if is_noise(name) else "symbol", (), name, fixed=False)
        return self._names[name]

    def term(self, code: str) -> Term:
        """An expression, with its subexpressions written out."""
        stack: list[Term] = []
        for operation, argument, count, _, _ in parse_expression(code).instructions:
            operands = [stack.pop() for _ in range(count)][::-1]
            if operation == "number":
                stack.append(number(argument))
            elif operation == "name":
                stack.append(self.name(argument))
            elif operation == "call":
                stack.append(Term("call", tuple(operands), NamedFunction(argument)))
            elif operation in ("and", "or"):
                stack.append(reduce(lambda one, other, sign=operation: apply(sign, one, other), operands))  # type: ignore[misc]
            else:
                stack.append(apply(operation, *operands))
        return stack[0]


def as_statements(names: Sequence[str], values: Sequence[Term]) -> str:
    """Statements that give all the names their new values at once. A part that is used twice gets a temporary."""
    uses: dict[Term, int] = {}
    for term in walk(values):
        for operand in term.operands:
            uses[operand] = uses.get(operand, 0) + 1
    lines: list[str] = []
    texts: dict[Term, str] = {}
    for term in walk(values):
        text = _as_text(term, [texts[operand] for operand in term.operands])
        if term.operation == "label":
            lines.append(f"{term.payload} = {text}")
            text = term.payload
        elif uses.get(term, 0) > 1 and (term.operands or term.operation == "call"):
            lines.append(f"_{len(lines)} = {text}")
            text = f"_{len(lines) - 1}"
        texts[term] = text
    lines += [f"_new_{name} = {texts[value]}" for name, value in zip(names, values, strict=True)]
    return "\n".join([*lines, *(f"{name} = _new_{name}" for name in names)])


def _as_text(term: Term, operands: list[str]) -> str:
    match term.operation:
        case "number":
            return repr(term.payload) if term.payload >= 0 else f"({term.payload!r})"
        case "symbol" | "noise":
            return term.payload
        case "pos" | "label":
            return operands[0]
        case "neg":
            return f"(-{operands[0]})"
        case "not":
            return f"(not {operands[0]})"
        case "select":
            return f"({operands[0]} * {operands[1]} + (1 - {operands[0]}) * {operands[2]})"
        case "max":
            return f"clip({operands[0]}, {operands[1]}, inf)"
        case operation if operation in _SIGNS:
            return f"({operands[0]} {_SIGNS[operation]} {operands[1]})"
    return f"{term.payload.name if term.operation == 'call' else term.operation}({', '.join(operands)})"
