"""The warning for a variable that a run turns NaN or infinite.

What the user put there is no fault of the run, so a variable is compared with what it held before. Small arrays are
looked at before and after every run. A look at a large one can cost far more than a step, so it has to be earned
with running time.
"""

import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.network.base import BrianObject
from brianrs.settings.recorder import recorder

SMALL = 4096
"""The most values in an array that is looked at in every run."""

_FIRST_ALLOWANCE = 4e6  # values of each large array that may be looked at before any time has passed
_VALUES_A_SECOND = 5e7  # for all large arrays together; a look takes about a nanosecond a value
_RESERVE = 10  # how many looks must have been earned before one is spent in the middle of a run
_NONE = (0, 0)

_set_by_user: set[int] = set()  # the ids of large arrays; one that outlives its array only costs a look


def note_user_write(array: _core.Array, values: NDArray[Any] | None = None) -> None:
    """Call when a user writes to an array, with the values if they are known."""
    if len(array) > SMALL and array.dtype.kind == "f" and (values is None or not np.isfinite(values).all()):
        _set_by_user.add(id(array))


def _faults(array: _core.Array) -> tuple[int, int]:
    """How many values are not finite, and how many of those are NaN."""
    if array.all_finite():
        return _NONE
    values = array.view(False)
    return len(values) - int(np.count_nonzero(np.isfinite(values))), int(np.count_nonzero(np.isnan(values)))


@dataclass(slots=True)
class _Watched:
    place: int
    name: str
    array: _core.Array
    size: int
    advances: bool  # every step computes all its values, which costs more than a look
    before: tuple[int, int] | None = None
    allowance: float = _FIRST_ALLOWANCE
    is_checked: bool = False  # nothing has run since the last look


class Watch:
    """The float variables of a plan's objects, which it knows by their places."""

    def __init__(self) -> None:
        self._small: list[_Watched] = []
        self._large: list[_Watched] = []
        self._earned_until = 0.0

    def follow(self, objects: Sequence[BrianObject]) -> None:
        """Take the objects' present variables, and keep what is known of those that were watched before."""
        known = {(each.array, each.size): each for each in self._large}
        watched = [
            known.get((array, len(array))) or _Watched(place, name, array, len(array), advances)
            for place, obj in enumerate(objects)
            for name, array, advances in obj._watched_arrays()
            if f"non-finite {name}" not in obj._warned
        ]
        self._small = [each for each in watched if each.size <= SMALL]
        self._large = [each for each in watched if each.size > SMALL]

    def begin(self) -> None:
        """Note what the variables hold before a run."""
        for each in self._small:
            each.before = _NONE if each.array.all_finite() else _faults(each.array)
        for each in self._large:
            # A write through a NumPy view is not noted, so look again wherever that is cheap.
            is_due = each.is_checked and each.allowance >= 2 * each.size
            if is_due or each.before is None or id(each.array) in _set_by_user:
                _set_by_user.discard(id(each.array))
                each.before = _faults(each.array)
                each.allowance -= each.size * is_due
            each.is_checked = False
        self._earned_until = time.perf_counter()

    def look(self, objects: Sequence[BrianObject], t: float, is_last: bool) -> None:
        """Warn of each variable that has got worse since `begin`. `is_last` says that the run has ended."""
        due = [each for each in self._small if not each.array.all_finite()]
        for each in due + self._affordable(is_last) if self._large else due:
            if each.before is None:
                continue
            now = _faults(each.array)
            if now[0] > each.before[0] or now[1] > each.before[1]:
                self._warn(each, objects[each.place], t)
            each.before = now

    def _affordable(self, is_last: bool) -> list[_Watched]:
        now = time.perf_counter()
        earned, self._earned_until = (now - self._earned_until) * _VALUES_A_SECOND / len(self._large), now
        chosen = []
        for each in self._large:
            each.allowance = min(each.allowance + earned, _FIRST_ALLOWANCE + _RESERVE * each.size)
            is_earned = each.allowance >= each.size * (1 if is_last else _RESERVE)
            if is_earned or each.advances:
                each.allowance -= each.size * (is_earned and not each.advances)
                each.is_checked = is_last
                chosen.append(each)
        return chosen

    def _warn(self, watched: _Watched, obj: BrianObject, t: float) -> None:
        advice = (
            "Check the equations and their first values, or try a smaller dt or another method."
            if watched.advances
            else "Check what sets it."
        )
        warn = functools.partial(
            obj._warn_once,
            f"non-finite {watched.name}",
            f"The variable '{watched.name}' of {obj._description} is NaN or infinite by t = {t:g} s. {advice}",
        )
        if not recorder.holds_back(warn):
            warn()
        self._small = [each for each in self._small if each is not watched]
        self._large = [each for each in self._large if each is not watched]
