"""Where the default passes over `exact`, although it could solve the equations.

Brian's symbolic solver gives up on some linear systems, and its default then takes Euler steps for the whole group.
A script that names no method must give the same results here. The tests read names as unknowns, as Brian does, so
that the method never depends on the value of a parameter.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from brianrs.integrate.system import System, system_in, system_of_names
from brianrs.language.block import Block
from brianrs.language.equations import Equations
from brianrs.language.functions import may_have_effects
from brianrs.language.linear import Linear, decompose
from brianrs.language.terms import Term, apply, number, walk

_TRIALS = 24
_COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")


def brian_gives_up(block: Block, equations: Equations, system: System) -> bool:
    """Whether Brian's `exact` refuses a model, of which `system` has the terms in `block`."""
    if _calls_plain_python(system) and _calls_plain_python(system_in(block, system.equations, system.dt, equations)):
        return True
    return _is_too_hard(equations)


def _calls_plain_python(system: System) -> bool:
    return any(term.operation == "call" and may_have_effects(term.payload) for term in walk(system.drifts))


@lru_cache(maxsize=256)
def _is_too_hard(equations: Equations) -> bool:
    for cancel in (False, True):
        system = system_of_names(equations, cancel)
        forms = [form for form in decompose(system.drifts, set(system.states)) if form is not None]
        if len(forms) == len(system.states):
            return _has_a_switch(forms) or _is_singular_or_oscillating(system, forms)
    return True


def _has_a_switch(forms: list[Linear]) -> bool:
    """Whether a state has a factor such as `int(x > 0)`."""
    calls = (term for form in forms for term in walk(form.factors.values()) if term.operation == "call")
    return any(_is_comparison(argument) for call in calls for argument in call.operands)


def _is_comparison(term: Term) -> bool:
    return _is_comparison(term.operands[0]) if term.operation == "not" else term.operation in _COMPARISONS


def _is_singular_or_oscillating(system: System, forms: list[Linear]) -> bool:
    """Whether the matrix is singular, or has complex eigenvalues, whatever values the names have."""
    if any(not form.factors for form in forms):
        return True
    places = {state: place for place, state in enumerate(system.states)}
    entries = {(row, places[state]): a for row, form in enumerate(forms) for state, a in form.factors.items()}
    rng = np.random.default_rng(0)
    always_singular = always_complex = True
    for _ in range(_TRIALS):
        matrix = np.zeros((len(forms), len(forms)))
        for place, value in zip(entries, _sample(list(entries.values()), rng), strict=True):
            matrix[place] = value
        if not np.isfinite(matrix).all():
            return False
        matrix /= np.abs(matrix).max() or 1
        always_singular &= _is_singular(matrix)
        # Rounding splits a repeated real eigenvalue into a pair with a small imaginary part.
        eigenvalues = np.linalg.eigvals(matrix)
        always_complex &= bool((np.abs(eigenvalues.imag) > 1e-4 * np.abs(eigenvalues)).any())
        if not (always_singular or always_complex):
            return False
    return True


def _is_singular(matrix: np.ndarray) -> bool:
    scales = np.abs(matrix).max(axis=1, keepdims=True)
    return not scales.all() or bool(np.linalg.matrix_rank(matrix / scales) < len(matrix))


def _sample(terms: list[Term], rng: np.random.Generator) -> list[float]:
    """The values of some terms if each name, and each function of given arguments, has a random value."""
    values: dict[Term, float] = {}
    draws: dict[tuple[object, ...], float] = {}
    for term in walk(terms):
        operands = [values[operand] for operand in term.operands]
        folded = apply(term.operation, *map(number, operands)) if operands and term.operation != "call" else term
        if folded.operation == "number":
            values[term] = folded.payload
        else:
            key = (term.operation, getattr(term.payload, "name", term.payload), *operands)
            values[term] = draws.setdefault(key, math.copysign(rng.uniform(0.5, 2), rng.normal()))
    return [values[term] for term in terms]
