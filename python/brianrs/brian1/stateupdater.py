"""Models that are given as objects rather than as text."""

from typing import Any

import numpy as np

from brianrs.brian1.equations import Equations

__all__ = ["LazyStateUpdater", "LinearStateUpdater", "StateUpdater"]


class StateUpdater:
    """The base of the models below. Their variables have numbers, and the names `x0`, `x1`, ..."""

    def _equations(self) -> Equations:
        raise NotImplementedError("A StateUpdater of your own is not supported. Use equations or a network operation.")


class LazyStateUpdater(StateUpdater):
    """State variables that do not change by themselves."""

    def __init__(self, numstatevariables: int = 1, clock: Any = None) -> None:
        self._count = numstatevariables

    def __len__(self) -> int:
        return self._count

    def _equations(self) -> Equations:
        if type(self).__dict__.get("__call__") is not None:
            return super()._equations()
        return Equations([f"x{row} : 1" for row in range(self._count)])


class LinearStateUpdater(StateUpdater):
    """The model `dX/dt = M (X - B)`."""

    def __init__(self, M: Any, B: Any = None, clock: Any = None) -> None:
        self._matrix = np.array(M, float, ndmin=2)
        self._rest = np.zeros(len(self._matrix)) if B is None else np.array(B, float).ravel()

    def __len__(self) -> int:
        return len(self._matrix)

    def _equations(self) -> Equations:
        def slope(factors: list[float]) -> str:
            pairs = enumerate(zip(factors, self._rest.tolist(), strict=True))
            return " + ".join(f"{factor} * (x{column} - {rest})" for column, (factor, rest) in pairs)

        return Equations([f"dx{row}/dt = {slope(factors)} : 1" for row, factors in enumerate(self._matrix.tolist())])
