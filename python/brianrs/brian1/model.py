"""A complete set of equations: its variables in Brian 1's order, its formulas, and the check of their units."""

import ast
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from brianrs.brian1.formulas import NOISE, NOW, Formula, constant, fits_any_unit, variable
from brianrs.brian1.fundamentalunits import TIME, Checks, Quantity, get_dimensions
from brianrs.brian1.reading import Reader
from brianrs.brian1.syntax import parse
from brianrs.units.dimensions import Dimension, DimensionMismatchError

if TYPE_CHECKING:
    from brianrs.brian1.equations import Equations


class Model:
    """`foreign` gives the formulas of other objects' variables. `later` has the names that a line could not see."""

    def __init__(
        self,
        equations: "Equations",
        later: Mapping[str, Any],
        check: bool = True,
        freeze: bool = False,
        foreign: Callable[[str], Formula | None] = lambda _: None,
    ) -> None:
        self.lines = equations._all_lines()
        if "t" in self.lines:
            raise ValueError("'t' is the time, so it cannot name a variable.")
        self.stored = [name for name, line in self.lines.items() if line.kind in ("diffeq", "parameter")]
        """The state variables by number. The membrane potential has changed places with the first."""
        if (potential := equations.get_Vm()) is not None:
            place = self.stored.index(potential)
            self.stored[0], self.stored[place] = potential, self.stored[0]
        self.units: dict[str, Quantity] = {
            name: line.unit for name, line in self.lines.items() if line.unit is not None
        }
        self.formulas = {name: variable(name, get_dimensions(self.units[name])) for name in self.stored}
        """What each variable stands for. Static ones are spelled out in state variables."""
        self._reading = later, check and Checks.enabled, freeze, foreign
        self._open: list[str] = []
        for name in self.lines:
            self._meaning(name)
        self.derivatives = {
            name: self._read(name, self.units[name].dim / TIME)
            for name in self.stored
            if self.lines[name].kind == "diffeq"
        }
        del self._reading

    def meaning(self, name: str) -> Formula | None:
        """The formula of a variable, or of the time."""
        return NOW if name == "t" else self.formulas.get(name)

    def stored_as(self, name: str) -> str | None:
        """The state variable that a name stands for: itself, or the end of its aliases."""
        while name in self.lines and self.lines[name].kind == "alias":
            name = self.lines[name].text
        return name if name in self.stored else None

    def calls_functions(self) -> bool:
        """Whether any line calls a function, even on constants."""
        trees = (parse(line.text) for line in self.lines.values() if line.text and not line.event_driven)
        return any(isinstance(node, ast.Call) for tree in trees for node in ast.walk(tree))

    def _meaning(self, name: str) -> Formula | None:
        if name in self.lines and name not in self.formulas:
            if name in self._open:
                raise ReferenceError(f"These variables are defined by way of each other: {', '.join(self._open)}.")
            self._open.append(name)
            line = self.lines[name]
            self.formulas[name] = self._read(name, None if line.unit is None else line.unit.dim)
            if line.unit is None:
                dim = self.formulas[name].dim or get_dimensions(1)
                self.units[name] = self.units.get(line.text) or Quantity.with_dimensions(1, dim)
            self._open.pop()
        return self.meaning(name) or (NOISE if name == "xi" else self._reading[3](name))

    def _read(self, name: str, expected: Dimension | None) -> Formula:
        later, check, freeze, _ = self._reading
        line = self.lines[name]
        formula = Reader(self._meaning, ChainMap(line.names, later), check).expression(line.text)  # type: ignore[arg-type]
        if check and expected is not None and formula.dim not in (None, expected) and not fits_any_unit(formula):
            left = f"d{name}/dt" if line.kind == "diffeq" else name
            raise DimensionMismatchError(f"The two sides of '{left} = {line.text}' differ", expected, formula.dim)
        if freeze:
            formula = formula.rewritten(frozen)
        if expected is not None and formula.dim is not expected:
            formula = Formula(formula.operation, formula.operands, formula.value, expected, formula.integer)
        return formula


def frozen(part: Formula) -> Formula | None:
    """The present value of a single number that is read from an object."""
    if part.operation == "outside" and (now := constant(part.value.get())).operation == "constant":
        return now
    return None
