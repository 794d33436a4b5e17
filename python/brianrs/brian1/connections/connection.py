"""The core's connections, with Brian 1's defaults: variables by their numbers, and delays cut down to a step."""

import inspect
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brianrs import _core, connections
from brianrs.brian1.base import Member, is_overridden
from brianrs.brian1.connections.dense import DenseDraft
from brianrs.brian1.fundamentalunits import Checks
from brianrs.brian1.lowering import key
from brianrs.brian1.script_values import renew_copies
from brianrs.connections import DenseConstructionMatrix
from brianrs.connections.construction import DraftMatrix
from brianrs.connections.exchange import copied
from brianrs.connections.interface import dense_as, entries_of, load_entries
from brianrs.connections.values import Entries, Rule
from brianrs.groups.interface import variables_of
from brianrs.groups.population import Population
from brianrs.language.variables import Stored

__all__ = ["Connection"]


class _ByRow:
    """A function of `(i, j)` that Brian 1 would call with an array of `j`, as one that also takes a single `j`."""

    def __init__(self, function: Callable[..., Any], dtype: type) -> None:
        self._function, self._dtype = function, dtype

    def __call__(self, i: int, j: ArrayLike) -> Any:
        return np.reshape(self._function(i, np.array(j, self._dtype, ndmin=1)), np.shape(j))


def as_brian_calls(value: Any, columns: int, dtype: type = int) -> Any:
    """Brian 1 tries a function on a whole row first. With Python 2's division, the type of `j` decides results."""
    if not inspect.isfunction(value) or value.__code__.co_argcount != 2:
        return value
    try:
        takes_rows = np.shape(value(0, np.arange(columns, dtype=dtype))) == (columns,)
    except Exception:  # it is written for single numbers; a real fault shows again in the single calls
        takes_rows = False
    return _ByRow(value, dtype) if takes_rows else value


class Connection(Member, connections.Connection):
    """Adds `C[i, j]` to the variable `state` of target `j` whenever source `i` fires.

    It takes the arguments of `brianrs.Connection`. A delay is cut down to whole steps, and `C.delay` counts those.
    """

    _listed_among = "connections"
    _round_delays_down = True

    def _state_name(self, group: Population, state: str | int) -> str:
        if not hasattr(group, "_stored_name"):
            raise TypeError(f"A Connection of brianrs.brian1 joins groups of brianrs.brian1, not {group!r}.")
        name = group._name_of(state)
        return key(group._model.stored_as(name) or name)

    def _start_matrices(self) -> None:
        # Brian 1 gives weights the unit of the target's variable, whatever modulates them.
        target: Any = self._target
        dim = variables_of(target)[self._state_variable].dim
        self._rule = Rule(self._rule.noun, dim if target._checks_units and Checks.enabled else None)
        super()._start_matrices()

    def _new_matrix(self, rule: Rule) -> Any:
        matrix = super()._new_matrix(Rule(rule.noun) if rule is self._rule else rule)  # `C[i, j] = w` checks no unit
        if type(matrix) is DenseConstructionMatrix:
            return dense_as(DenseDraft, matrix)
        return matrix

    def _compress(self) -> None:
        # The matrix that runs takes over the draft's values. A script that has kept the draft expects the first ones.
        drafts = [weakref.ref(value) for value in vars(self).values() if isinstance(value, DraftMatrix)]
        super()._compress()
        for draft in (each() for each in drafts):
            if draft is not None:
                load_entries(draft, copied(entries_of(draft)))

    def _set_group(self, group: Population) -> None:
        if "_source" in vars(self) and group is not self._source and group is not self._target:
            raise NotImplementedError(f"The groups of {self._description} cannot be replaced.")

    source = property(lambda self: self._source, _set_group, doc="The group whose spikes are passed on.")
    target = property(lambda self: self._target, _set_group, doc="The group that receives them.")

    @property
    def nstate(self) -> int:
        """The number of the target's variable."""
        return [*map(key, self._target._model.stored)].index(self._state_variable)

    @property
    def delay(self) -> Any:
        """The delay in steps. Set it to an integer for steps, or to a time."""
        return self._delay_steps

    @delay.setter
    def delay(self, delay: Any) -> None:
        in_steps = isinstance(delay, int | np.integer) and not isinstance(delay, bool)
        self._set_delay((delay + 0.5) * self._clock.dt_ if in_steps else delay)

    def _foreign_arrays(self) -> list[_core.Array] | None:
        ends = [(self._target, self._state_variable), *filter(None, [self._modulation])]
        variables = [variables_of(group)[name] for group, name in ends]
        stored = [variable.array for variable in variables if isinstance(variable, Stored)]
        in_python = is_overridden(self, "propagate") or is_overridden(self, "do_propagate")
        return None if in_python or len(stored) < len(variables) else stored

    def _step_in_python(self) -> None:
        super()._step_in_python()
        renew_copies()

    def _columns(self, target: Population | None) -> int:
        return len(self._target if target is None else target)

    def connect_full(
        self,
        source: Population | None = None,
        target: Population | None = None,
        weight: Entries = 1.0,
        delay: Entries | None = None,
    ) -> None:
        """Connect every pair. `weight` is a value, or a function of no arguments or of `(i, j)`."""
        columns = self._columns(target)
        weight = as_brian_calls(weight, columns, float)
        super().connect_full(source, target, weight, as_brian_calls(delay, columns))

    def connect_random(
        self,
        source: Population | None = None,
        target: Population | None = None,
        p: Entries = 1.0,
        weight: Entries = 1.0,
        fixed: bool = False,
        seed: int | None = None,
        sparseness: Entries | None = None,
        delay: Entries | None = None,
    ) -> None:
        """Connect each pair with the probability `p`, also called `sparseness`: a number or a function of `(i, j)`.

        With `fixed`, all targets get the same number of sources. A `seed` makes this call repeatable.
        """
        columns = self._columns(target)
        chance, weight, delay = (
            as_brian_calls(each, columns) for each in (p if sparseness is None else sparseness, weight, delay)
        )
        limited = (lambda i, j: np.clip(chance(i, j), 0, 1)) if callable(chance) else chance
        super().connect_random(source, target, limited, weight, fixed, seed, None, delay)
