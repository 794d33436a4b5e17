"""Weights, delays and probabilities that are given as Python functions."""

import dis
import inspect
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.connections.values import Rule

_FEW = 4096
"""Up to this many entries, a function is simply called for each."""
_PROBES = 16


def _takes_indices(function: Callable[..., Any], noun: str) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # built in, such as NumPy's rand
        return bool(getattr(function, "nin", 0))

    def accepts(*arguments: int) -> bool:
        try:
            signature.bind(*arguments)
        except TypeError:
            return False
        return True

    if not accepts() and not accepts(0, 0):
        raise TypeError(f"{noun} that is given as a function must take no arguments, or two: (i, j).")
    # `lambda i, j=0` wants indices, while `rand(*shape)` and `uniform(low=0, high=1)` do not.
    return not accepts() or list(signature.parameters)[:2] == ["i", "j"]


def _ignores_column(function: Callable[..., Any]) -> bool:
    """Such a function gains nothing from an array, and a trial call could use up a value, as `next(weights)` does."""
    if not inspect.isfunction(function) or function.__code__.co_argcount < 2:
        return False
    column = function.__code__.co_varnames[1]
    named = (step.argval for step in dis.get_instructions(function))  # some instructions name two variables
    return not any(column in (names if isinstance(names, tuple) else (names,)) for names in named)


class _Columns(np.ndarray):
    """Refuses a sum of truth values, which is 2 for single numbers and True for arrays. Probes could miss that."""

    def __array_wrap__(
        self,
        array: NDArray[Any],
        context: tuple[np.ufunc, tuple[object, ...], int] | None = None,
        return_scalar: bool = False,
    ) -> Any:
        if context is not None and context[0] is np.add and array.dtype == bool:
            raise TypeError("a sum of truth values")
        return array[()] if return_scalar else array.view(_Columns)


def _global_draws() -> Any:
    state = np.random.get_state(legacy=False)
    return repr(state["state"].get("pos")), np.asarray(state["state"].get("key", 0)).tobytes(), random.getstate()


class RowFunction:
    """Evaluates a user's function for the entries of one row after another.

    The result is always that of one call for each entry. Where there are many, the function is called with an
    array of columns instead, for as long as it draws no random numbers and agrees with its single calls.
    """

    def __init__(self, function: Callable[..., Any], rule: Rule, entries: int) -> None:
        self._function, self._rule = function, rule
        self._indexed = _takes_indices(function, rule.noun)
        self._by_row = self._indexed and entries > _FEW and not _ignores_column(function)
        self._probed = False

    def _singly(self, i: int, columns: NDArray[Any]) -> NDArray[np.float64]:
        function, number = self._function, self._rule.number
        if self._indexed:
            return np.array([number(function(i, j)) for j in columns.tolist()], float)
        return np.array([number(function()) for _ in range(len(columns))], float)

    def _at_once(self, i: int, columns: NDArray[Any]) -> NDArray[np.float64] | None:
        draws = None if self._probed else _global_draws()
        try:
            values = self._rule.numbers(self._function(i, columns.astype(np.int64).view(_Columns)))
        except Exception:  # it is written for single numbers; a real fault shows again in the single calls
            return None
        if values.shape != columns.shape or (draws is not None and draws != _global_draws()):
            return None
        step = max(len(columns) // _PROBES, 1)
        probes = [i % len(columns)] if self._probed else slice(None, None, step)
        self._probed = True
        single = self._singly(i, columns[probes])
        return values if (abs(values[probes] - single) <= 1e-12 * abs(single)).all() else None

    def __call__(self, i: int, columns: NDArray[Any]) -> NDArray[np.float64]:
        if self._by_row and len(columns) >= _PROBES:
            if (values := self._at_once(i, columns)) is not None:
                return values
            self._by_row = False
        return self._singly(i, columns)


@contextmanager
def global_generators_seeded(key: int) -> Iterator[None]:
    """Seeds the generators that a user's function may draw from, and puts them back afterwards."""
    before = np.random.get_state(legacy=False), random.getstate()
    np.random.seed([key & 0xFFFFFFFF, key >> 32])
    random.seed(key)
    try:
        yield
    finally:
        np.random.set_state(before[0])
        random.setstate(before[1])
