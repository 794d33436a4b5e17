"""What `group.variables["v"]` is: Brian's description of a variable, over a view of the real one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.groups import access
from brianrs.groups.group import Group
from brianrs.groups.indexing import ALL
from brianrs.groups.interface import own_arrays, own_variables, spikes_of, variables_of, whole_of
from brianrs.groups.owner import Value
from brianrs.groups.view import VariableView
from brianrs.language import variables as core
from brianrs.language.syntax import parse_expression
from brianrs.network.interface import description_of, note_change
from brianrs.network.watch import note_user_write
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions


class Variable(VariableView):
    """An entry of `group.variables`."""

    __slots__ = ()
    group: Any
    dynamic = False
    """Whether the number of values can change."""

    @property
    def _meaning(self) -> core.Variable:
        return variables_of(self.group).get(self.name, self._variable)

    @property
    def owner(self) -> Any:
        """The group."""
        return self.group

    @property
    def scalar(self) -> bool:
        """Whether all elements share one value."""
        return self._meaning.shared

    @property
    def constant(self) -> bool:
        """Whether it is declared not to change during a run."""
        return self._meaning.constant

    @property
    def read_only(self) -> bool:
        """Whether assigning to it is refused."""
        return self._meaning.read_only

    @property
    def is_boolean(self) -> bool:
        """Whether its values are true or false."""
        return self._meaning.kind == core.BOOLEAN

    @property
    def is_integer(self) -> bool:
        """Whether its values are whole numbers."""
        return self._meaning.kind == core.INTEGER

    def get_value_with_unit(self) -> Any:
        """`get_value()`, with the unit."""
        return with_dimensions(self.get_value(), self.dim)

    def get_addressable_value(self, name: str, group: Group) -> VariableView:
        """The variable as `group.name_` gives it."""
        return group.state(name, use_units=False)

    def get_addressable_value_with_unit(self, name: str, group: Group) -> VariableView:
        """The variable as `group.name` gives it."""
        return group.state(name)


class Constant(Variable):
    """A number that never changes, such as `N` of neurons."""

    __slots__ = ()

    @property
    def value(self) -> Any:
        """The number, in SI units."""
        return self.get_value()


class Subexpression(Variable):
    """An expression that is computed wherever it is used."""

    __slots__ = ()

    @property
    def expr(self) -> str:
        """Its text."""
        return self._meaning.code  # type: ignore[attr-defined]

    @property
    def identifiers(self) -> set[str]:
        """The names in its text."""
        return set(parse_expression(self.expr).identifiers)


class ArrayVariable(Variable):
    """Stored values. `get_value` and `set_value` reach all of them, also from a subgroup or through synapses."""

    __slots__ = ()

    def _storage(self) -> core.Stored | None:
        """The stored variable, unless the group must have a say in each access, as synapses do for delays."""
        meaning = self._meaning
        return meaning if type(meaning) is core.Stored and self.name != "delay" else None

    def get_value(self) -> NDArray[Any]:
        """The values in SI units, as an array that shows later changes and can be written to."""
        if (stored := self._storage()) is not None:
            return stored.array.view(not stored.read_only or self.name in self.group._added)
        return np.atleast_1d(np.asarray(self[ALL]))

    def set_value(self, value: Value) -> None:
        """Set the values that `get_value` gives, from numbers in SI units."""
        stored, what = self._storage(), f"'{self.name}' of {description_of(self.group)}"
        if stored is None or (stored.read_only and self.name not in self.group._added) or access.as_text(value):
            return super().set_value(value)
        numbers = access.fitting(access.numbers_of(value, None, what), stored.dtype, (len(stored.array),), what)
        note_user_write(stored.array, numbers)
        stored.array.view()[:] = numbers
        return None

    @property
    def size(self) -> int:
        """The number of values."""
        stored = self._storage()
        return len(stored.array) if stored is not None else 1 if self.scalar else len(self.group)

    def get_len(self) -> int:
        """`size`."""
        return self.size

    def set_conditional_write(self, var: Variable) -> None:
        """Let statements and integration change the variable only where `var` is true, as `not_refractory` does."""
        meaning, condition = self._meaning, var._meaning
        if not (isinstance(condition, core.Stored) and var.is_boolean and var.group is self.group):
            raise TypeError(f"The condition for writing '{self.name}' must be a boolean variable of the same group.")
        if self.name not in own_arrays(self.group):
            raise NotImplementedError(
                f"set_conditional_write needs a variable that {description_of(self.group)} stores."
            )
        note_change(self.group)
        own_variables(self.group)[self.name] = meaning.changed(condition=condition)


class DynamicArrayVariable(ArrayVariable):
    """Stored values that grow in number, with the synapses."""

    __slots__ = ()
    dynamic = True


class EventSpace:
    """`variables["_spikespace"]`: the neurons that had an event in the last step, and in the last place how many."""

    def __init__(self, group: Any, event: str) -> None:
        self.owner, self.name, self._event = group, f"_{event}space", event
        self.size = len(whole_of(group)) + 1

    def get_value(self) -> NDArray[np.int32]:
        """The present values, as a copy that cannot be written to."""
        indices, values = spikes_of(self.owner, self._event)[0].get(), np.zeros(self.size, np.int32)
        values[: len(indices)], values[-1] = indices, len(indices)
        values.flags.writeable = False
        return values

    def set_value(self, value: QuantityLike) -> None:
        """Replace the events of this step."""
        values = np.broadcast_to(value, self.size)
        spikes_of(self.owner, self._event)[0].set(np.unique(values[: int(values[-1])]).astype(np.int32))
