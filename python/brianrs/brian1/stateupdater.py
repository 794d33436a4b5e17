"""Models that are given as objects rather than as text."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brianrs.brian1.equations import Equations
from brianrs.brian1.variables import WithVariables

__all__ = ["FunStateUpdater", "LazyStateUpdater", "LinearStateUpdater", "StateUpdater"]


class StateUpdater:
    """The base of the models below. Their variables have numbers, and the names `x0`, `x1`, ...

    A subclass may define `__len__`, the number of variables, and `__call__(P)`, which advances the group by a step.
    """

    def __len__(self) -> int:
        raise NotImplementedError(f"{type(self).__name__} needs __len__, the number of its state variables.")

    def _equations(self) -> Equations:
        return Equations([f"x{row} : 1" for row in range(len(self))])


class FunStateUpdater(StateUpdater):
    """Calls `func(P)` in each step, to advance the `numstates` variables of the group `P`."""

    def __init__(self, func: Callable[[Any], object], numstates: int, clock: object = None) -> None:
        self.func, self.numstates = func, numstates

    def __len__(self) -> int:
        return self.numstates

    def __call__(self, P: WithVariables) -> None:
        self.func(P)


class LazyStateUpdater(StateUpdater):
    """State variables that do not change by themselves."""

    def __init__(self, numstatevariables: int = 1, clock: object = None) -> None:
        self._count = numstatevariables

    def __len__(self) -> int:
        return self._count


class LinearStateUpdater(StateUpdater):
    """The model `dX/dt = M (X - B)`."""

    def __init__(self, M: ArrayLike, B: ArrayLike | None = None, clock: object = None) -> None:
        self._matrix = np.array(M, float, ndmin=2)
        self._rest = np.zeros(len(self._matrix)) if B is None else np.array(B, float).ravel()

    def __len__(self) -> int:
        return len(self._matrix)

    def _equations(self) -> Equations:
        if callable(self):
            return super()._equations()

        def slope(factors: list[float]) -> str:
            pairs = enumerate(zip(factors, self._rest.tolist(), strict=True))
            return " + ".join(f"{factor} * (x{column} - {rest})" for column, (factor, rest) in pairs)

        return Equations([f"dx{row}/dt = {slope(factors)} : 1" for row, factors in enumerate(self._matrix.tolist())])
