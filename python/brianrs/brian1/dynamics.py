"""Brian 1's choice of an integration method, expressed in the core's methods."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.brian1.evaluation import compute
from brianrs.brian1.formulas import Formula, LinearParts, apply, constant, variable
from brianrs.brian1.lowering import NOW, Translator, key
from brianrs.brian1.model import Model, frozen
from brianrs.brian1.syntax import identifiers, refusing_deep_text
from brianrs.language.block import Block
from brianrs.language.scope import Context

_METHODS = {"linear": "", "nonlinear": "", "Euler": "euler", "RK": "rk2", "exponential_Euler": "exponential_euler"}
_SUBSTEPS = 100
"""Brian 1 takes this many Euler steps in each step of a linear model that has no single resting state."""


def split(formula: Formula, target: Formula) -> LinearParts:
    """`a` and `b` such that the formula is `a + b*target`. None stands for zero. Else a `ValueError`."""
    known: dict[Formula, LinearParts] = {}

    def parts(whole: Formula) -> LinearParts:
        if whole not in known:
            is_target = whole.operation == target.operation and whole.value == target.value
            known[whole] = (None, constant(1.0)) if is_target else _joined(whole, list(map(parts, whole.operands)))
        return known[whole]

    try:
        return parts(formula)
    except ValueError:
        raise ValueError(f"The equation is not linear in {target.value}.") from None


def _joined(whole: Formula, operands: list[LinearParts]) -> LinearParts:
    """The parts of a formula, from those of its operands."""
    if all(factor is None for _, factor in operands):
        return whole, None
    operation, first, last = whole.operation, operands[0], operands[-1]
    if operation in ("add", "sub"):
        found = [_sum(operation, left, right) for left, right in zip(first, last, strict=True)]
    elif operation == "neg":
        found = [part and apply("neg", part) for part in first]
    elif operation in ("mul", "div") and last[1] is None:
        found = [part and apply(operation, _real(part), whole.operands[1]) for part in first]
    elif operation == "mul" and first[1] is None:
        found = [part and apply("mul", whole.operands[0], part) for part in last]
    else:
        raise ValueError
    return found[0], found[1]


def _sum(operation: str, left: Formula | None, right: Formula | None) -> Formula | None:
    if left is None or right is None:
        return left or (right and (apply("neg", right) if operation == "sub" else right))
    return apply(operation, left, right)


def _real(formula: Formula) -> Formula:
    """So that dividing it does not round."""
    return apply("mul", formula, constant(1.0)) if formula.integer else formula


def _affine(formula: Formula | None, names: list[str]) -> NDArray[np.float64] | None:
    """The constant factor of each variable and then the constant rest, if the formula has that form."""
    parts = []
    for name in names:
        try:
            formula, factor = split(formula, variable(name)) if formula else (None, None)
        except ValueError:
            return None
        parts.append(factor)
    parts.append(formula)
    if any(part and part.operation != "constant" for part in parts):
        return None
    return np.array([part.value if part else 0.0 for part in parts], float)


def _at_time_zero(part: Formula) -> Formula | None:
    return constant(0.0) if part.operation in ("time", "noise") else frozen(part)


class Dynamics:
    """One step of a model's differential equations: first without noise, then the noise."""

    @refusing_deep_text()
    def __init__(self, model: Model, method: str | None, order: int, implicit: bool) -> None:
        if method is not None and method not in _METHODS:
            raise AttributeError(f"There is no method {method!r}. The methods are {', '.join(_METHODS)}.")
        self._names = model.stored
        self._drifts: dict[str, Formula] = {}
        self._noises: dict[str, Formula] = {}
        for name, formula in model.derivatives.items():
            if not model.lines[name].event_driven:
                drift, noise = split(formula, Formula("noise", value="xi"))
                self._drifts[name] = drift or constant(0.0)
                if noise is not None:
                    self._noises[name] = noise
        self.has_unusual_noise = any(
            noise.uses("variable", "time") or "xi" not in identifiers(model.lines[name].text)
            for name, noise in self._noises.items()
        )
        """Whether noise is scaled by a variable or comes through a static one, both of which Brian 1 gets wrong."""
        self._method = _METHODS[method] if method else ""
        self._matrix = self._linear_system(model) if not self._method and method != "nonlinear" else None
        if self._matrix is not None:
            self._method = "exact"
        elif not self._method:
            if order not in (1, 2):
                raise TypeError(f"The order of a method is 1 or 2, not {order!r}.")
            self._method = "exponential_euler" if implicit else "euler" if order == 1 else "rk2"
        if self._method == "exponential_euler" and (names := self.nonlinear_in_themselves()):
            raise TypeError(f"The implicit method needs the equation of '{names[0]}' to be linear in it.")

    def nonlinear_in_themselves(self) -> list[str]:
        """The variables whose equations are not linear even while all others are held."""
        names = []
        for name, drift in self._drifts.items():
            try:
                split(drift, variable(name))
            except ValueError:
                names.append(name)
        return names

    @property
    def is_linear(self) -> bool:
        return self._matrix is not None

    @property
    def is_static(self) -> bool:
        return not self._drifts

    def _linear_system(self, model: Model) -> NDArray[np.float64] | None:
        """`[[M, b], [0, 0]]` of `x' = M x + b`, if Brian 1 counts the model as linear."""
        static = [formula for name, formula in model.formulas.items() if name not in model.stored]
        if model.calls_functions() or any(
            _affine(each.rewritten(_at_time_zero), self._names) is None for each in static
        ):
            return None
        matrix = np.zeros((len(self._names) + 1,) * 2)
        for name, drift in self._drifts.items():
            if (row := _affine(drift.rewritten(frozen), self._names)) is None:
                return None
            matrix[self._names.index(name)] = row
        return matrix

    def _is_singular(self) -> bool:
        assert self._matrix is not None
        try:
            np.linalg.solve(self._matrix[:-1, :-1], self._matrix[:-1, -1])
        except np.linalg.LinAlgError:
            return True
        return False

    def _linear_drifts(self, dt: float) -> dict[str, Formula]:
        assert self._matrix is not None
        matrix = _as_in_substeps(self._matrix, dt / _SUBSTEPS) if self._is_singular() else self._matrix
        drifts = {}
        for name in self._drifts:
            *factors, rest = matrix[self._names.index(name)].tolist()
            drifts[name] = constant(rest)
            for other, factor in zip(self._names, factors, strict=True):
                if factor:
                    drifts[name] = apply("add", drifts[name], apply("mul", constant(factor), variable(other)))
        return drifts

    def block(self, translator: Translator, context: Context, stream: _core.Stream, dt: float) -> Block:
        """A block that has taken the step, and to which more can be added."""
        block = Block(translator.scope, context, stream, relaxed=True)
        drifts = self._drifts if self._matrix is None else self._linear_drifts(dt)
        block.define("_start", block.read(NOW), shared=True)  # the midpoint method also stays at this time
        root = constant(dt**0.5)
        kicks = {name: translator.node(block, apply("mul", noise, root)) for name, noise in self._noises.items()}
        translator.advance(block, drifts, self._method, block.variable_term("dt"), "_start")
        for name, size in kicks.items():
            kick = block.program.apply("mul", size, block.random("normal"))
            block.write(key(name), block.program.apply("add", block.read(key(name)), kick))
        return block

    def resting_state(self, parameters: Mapping[str, float], t: float) -> dict[str, float]:
        """Values at which nothing changes without noise, sought from zero."""
        names = list(self._drifts)

        def slopes(values: NDArray[np.float64]) -> list[Any]:
            state: dict[Any, float] = {**parameters, **dict(zip(names, values, strict=True)), None: t}
            return [compute(drift, lambda leaf: state[leaf.value]) for drift in self._drifts.values()]

        start = np.zeros(len(names))
        if self._matrix is not None:
            places = [self._names.index(name) for name in names]
            try:
                found = np.linalg.solve(self._matrix[np.ix_(places, places)], -np.array(slopes(start)))
            except np.linalg.LinAlgError:
                raise NotImplementedError("rest() needs equations that have a single resting state.") from None
        else:
            from scipy.optimize import fsolve

            found, _, status, reason = fsolve(slopes, start, full_output=True)
            if status != 1:
                raise ValueError(f"rest() found no resting state. {' '.join(reason.split())}")
        return dict(zip(names, found.tolist(), strict=True))


def _as_in_substeps(matrix: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """The system whose exact solution is what Euler steps of this length give: `log(1 + matrix*step)/step`."""
    scaled = matrix * step
    if not np.isfinite(scaled).all() or np.abs(np.linalg.eigvals(scaled)).max() > 0.9:
        return matrix  # the substeps oscillate or diverge
    total, power = matrix.copy(), matrix
    for count in range(2, 400):
        power = -power @ scaled
        if np.array_equal(total, total := total + power / count):
            break
    return total
