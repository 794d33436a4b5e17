"""Sets of parameters, some of which follow from others."""

import ast
import textwrap
from typing import Any, Self

import numpy as np

from brianrs.brian1 import stdunits, units, unitsafefunctions
from brianrs.brian1.division import __divide__, __divide_item__, with_classic_division

__all__ = ["Parameters", "attribdict"]


class attribdict(dict[str, Any]):
    """A dictionary whose items are also attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"There is no parameter '{name}'.") from None

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("_"):
            object.__setattr__(self, name, value)
        else:
            self[name] = value


class Parameters(attribdict):
    """Values by name. One whose name starts with `computed_` holds Python 2 statements that give further values.

    Those are computed again whenever an attribute is set, in the alphabetical order of the names.
    """

    def __init__(self, **kwds: object) -> None:
        super().__init__(kwds)
        self._compute()

    def _compute(self) -> None:
        self._computed: dict[str, Any] = {}
        if codes := [self[name] for name in sorted(self) if name.startswith("computed_")]:
            known = {
                name: getattr(each, name) for each in (np, units, stdunits, unitsafefunctions) for name in each.__all__
            }
            known |= {"__divide__": __divide__, "__divide_item__": __divide_item__, **self}
            values = dict(known)
            for code in codes:  # the user's own Python, not a model's text
                exec(compile(with_classic_division(ast.parse(textwrap.dedent(code))), "<Parameters>", "exec"), values)
            self._computed = {
                name: value
                for name, value in values.items()
                if name[0] != "_" and name not in self and (name not in known or value is not known[name])
            }

    def __getattr__(self, name: str) -> Any:
        computed = vars(self).get("_computed", {})
        return computed[name] if name in computed else super().__getattr__(name)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self).get("_computed", ()):
            raise AttributeError(f"'{name}' is computed from other parameters, so it cannot be set.")
        super().__setattr__(name, value)
        if not name.startswith("_"):
            self._compute()

    def __call__(self, **kwds: object) -> Self:
        """A copy with some values replaced."""
        return type(self)(**self | kwds)

    def get_vars(self, *vars: str) -> tuple[Any, ...]:
        """The values of some names, given singly or in one string."""
        return tuple(getattr(self, name) for name in " ".join(vars).split())

    def _shown(self) -> dict[str, Any]:
        return {name: value for name, value in self.items() if not name.startswith("computed_")} | self._computed

    def ascode(self, name: str) -> str:
        """Statements that copy each value from the object called `name` into a variable."""
        return "".join(f"{each}={name}.{each}\n" for each in self._shown())

    def __str__(self) -> str:
        return "\n".join(f"{name} = {value}" for name, value in self._shown().items())
