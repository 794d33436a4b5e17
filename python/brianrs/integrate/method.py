"""What every integration method has, and the table of their names."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from brianrs.integrate.system import System, system_of_names
from brianrs.language.equations import Equations, read_model
from brianrs.language.symbols import as_statements
from brianrs.language.terms import Term


class StateUpdateMethod:
    """A way to advance differential equations by one step.

    To add one, use `ExplicitStateUpdater`, or a subclass whose `__call__` turns equations into statements.
    """

    # The built-in methods override `_step`, which gives the engine fewer operations than text would.

    stateupdaters: ClassVar[dict[str, Callable[..., str]]] = {}
    """The methods by name."""
    _name = "this method"
    _needs_text = False  # true if the terms of `_step` hold names, so that they must be read as statements
    _options: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def register(name: str, stateupdater: StateUpdateMethod) -> None:
        """Make a method available as `method=name`."""
        if not isinstance(stateupdater, StateUpdateMethod):
            raise ValueError(f"Only a StateUpdateMethod can be registered, not {type(stateupdater).__name__}.")
        if name.lower() in StateUpdateMethod.stateupdaters:
            raise ValueError(f"There is already a method named '{name}'.")
        StateUpdateMethod.stateupdaters[name.lower()] = stateupdater

    def _step(self, system: System) -> list[Term]:
        """The value of each state after the step. Raises `UnsupportedEquationsException` if the method does not fit."""
        raise NotImplementedError(f"{type(self).__name__} needs a __call__ that turns equations into statements.")

    def _check_options(self, options: Mapping[str, Any] | None) -> None:
        for key in options or ():
            if key not in self._options:
                known = f"It has: {', '.join(self._options)}." if self._options else "It has none."
                raise KeyError(f"The method '{self._name}' has no option {key!r}. {known}")

    def __call__(
        self,
        equations: Equations | str,
        variables: Mapping[str, Any] | None = None,
        method_options: Mapping[str, Any] | None = None,
    ) -> str:
        """The statements of one step, to read or to use in a method of your own. Units are not checked."""
        self._check_options(method_options)
        system = system_of_names(read_model(equations))
        return as_statements([equation.varname for equation in system.equations], self._step(system))

    def __repr__(self) -> str:
        return f"<integration method '{self._name}'>"
