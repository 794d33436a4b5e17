"""Equations as LaTeX, for a notebook or a paper. Terms stay in the order in which they were written."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from brianrs.language.syntax import parse_expression
from brianrs.language.variables import FLOAT
from brianrs.units.dimensions import DIMENSIONLESS
from brianrs.units.names import UNITS
from brianrs.units.unit import Unit

if TYPE_CHECKING:
    from brianrs.language.definitions import SingleEquation


_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(8)
_INFIX = {
    "or": (r"\vee", _OR),
    "and": (r"\wedge", _AND),
    **{name: (sign, _COMPARISON) for name, sign in [("lt", "<"), ("gt", ">"), ("eq", "=")]},
    **{name: (rf"\{name}q", _COMPARISON) for name in ("le", "ge", "ne")},
    "add": ("+", _SUM),
    "sub": ("-", _SUM),
    "mod": (r"\bmod", _SUM),
}
_BRACKETS = {
    "abs": (r"\left|", r"\right|"),
    "floor": (r"\left\lfloor ", r"\right\rfloor "),
    "ceil": (r"\left\lceil ", r"\right\rceil "),
    "sqrt": (r"\sqrt{", "}"),
}
_NAMED_IN_LATEX = "exp log sin cos tan sinh cosh tanh arcsin arccos arctan".split()
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
    psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""".split()


class _Piece(NamedTuple):
    text: str
    binding: int = _ATOM
    is_modulo: bool = False

    def at_least(self, binding: int) -> str:
        return self.text if self.binding >= binding and not self.is_modulo else rf"\left({self.text}\right)"


def _word(word: str) -> str:
    if word in _GREEK:
        return f"\\{word}"
    if word == "inf":
        return r"\infty"
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def symbol(name: str) -> str:
    """`tau_m` with a Greek letter and a subscript. The digits at the end of `v0` are one too."""
    head, *rest = [part for part in name.split("_") if part] or [r"\_"]
    if numbered := re.fullmatch(r"(\D+)(\d+)", head):
        head, rest = numbered[1], [numbered[2], *rest]
    return _word(head) + (f"_{{{','.join(map(_word, rest))}}}" if rest else "")


def _unit(unit: Unit) -> str:
    return str(unit._repr_latex_().strip("$"))


def _number(value: float) -> _Piece:
    if isinstance(value, bool):
        return _Piece(rf"\mathrm{{{value}}}")
    digits, _, exponent = repr(value).partition("e")
    digits = digits.removesuffix(".0").replace("inf", r"\infty")
    if not exponent:
        return _Piece(digits, _SUM if digits.startswith("-") else _ATOM)
    power = f"10^{{{int(exponent)}}}"
    return _Piece(power, _POWER) if digits == "1" else _Piece(rf"{digits} \cdot {power}", _PRODUCT)


def _call(name: str, operands: list[_Piece]) -> _Piece:
    inside = ", ".join(each.text for each in operands)
    if name in _BRACKETS:
        return _Piece(inside.join(_BRACKETS[name]))
    plain = name.replace("_", r"\_")
    head = f"\\{name}" if name in _NAMED_IN_LATEX else rf"\operatorname{{{plain}}}"
    return _Piece(rf"{head}\left({inside}\right)", _POWER)


def _operation(name: str, operands: list[_Piece]) -> _Piece:
    first, last = operands[0], operands[-1]
    if name in ("neg", "pos"):
        return _Piece(f"-{first.at_least(_PRODUCT)}", _SUM) if name == "neg" else first
    if name == "not":
        return _Piece(rf"\neg {first.at_least(_ATOM)}", _POWER)
    if name in ("div", "floordiv"):
        fraction = _Piece(rf"\frac{{{first.text}}}{{{last.text}}}", _FRACTION)
        return fraction if name == "div" else _call("floor", [fraction])
    if name == "pow":
        return _Piece(f"{{{first.at_least(_ATOM)}}}^{{{last.text}}}", _POWER)
    if name == "mul":
        right = last.at_least(_PRODUCT)
        between = r" \cdot " if re.match(r"\{*\d|\\frac", right) else r"\,"
        return _Piece(first.at_least(_PRODUCT) + between + right, _PRODUCT)
    sign, binding = _INFIX[name]
    if name == "mod":
        return _Piece(f"{first.at_least(_FRACTION)} {sign} {last.at_least(_FRACTION)}", binding, is_modulo=True)
    left = first.at_least(binding + (binding == _COMPARISON))
    return _Piece(f"{left} {sign} {last.at_least(binding + 1)}", binding)


def expression(code: str) -> str:
    stack: list[_Piece] = []
    for step in parse_expression(code).instructions:
        operands = [stack.pop() for _ in range(step.arity)][::-1]
        if step.operation == "number":
            stack.append(_number(step.argument))
        elif step.operation == "name":
            stack.append(_Piece(_unit(UNITS[step.argument]) if step.argument in UNITS else symbol(step.argument)))
        else:
            stack.append(
                _call(step.argument, operands) if step.operation == "call" else _operation(step.operation, operands)
            )
    return stack[0].text


def sides(definition: "SingleEquation", is_differential: bool) -> tuple[str, str]:
    """The left side of a `SingleEquation`, and the rest with its `=`."""
    name = symbol(definition.varname)
    left = rf"\frac{{\mathrm{{d}}{name}}}{{\mathrm{{d}}t}}" if is_differential else name
    return left, "" if definition.expr is None else f"= {expression(definition.expr.code)}"


def aligned(definitions: Iterable[Any]) -> str:
    """A line for each `SingleEquation`, with the variable's unit and flags."""
    lines = []
    for definition in definitions:
        left, right = definition._latex_sides()
        unit = "1" if definition.dim is DIMENSIONLESS else _unit(definition.unit)
        notes = [unit if definition.var_type == FLOAT else rf"\text{{{definition.var_type}}}"]
        notes += [rf"\text{{{flag}}}" for flag in definition.flags]
        lines.append(f"{left} &{right} && ({', '.join(notes)})".replace(", \\text", ",\\ \\text"))
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"
