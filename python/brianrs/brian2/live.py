"""Attributes that are live views in Brian, and plain values in the core: a clock's time, and a generator's spikes."""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from brianrs.brian2.stand_in import StandIn
from brianrs.groups import access
from brianrs.groups.indexing import ALL, Selector, is_all
from brianrs.groups.view import VariableView
from brianrs.language.variables import TIME, Variable
from brianrs.network import clocks
from brianrs.network.per_thread import PerThread
from brianrs.units.dimensions import DIMENSIONLESS
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions


class LiveValue(VariableView):
    """Always shows the present value, and calculates and prints like it. `view[:]` gives a copy to keep."""

    __slots__ = ("_get",)
    group: Any

    def __init__(
        self, owner: object, name: str, variable: Variable, get: Callable[[Any], Any], with_units: bool
    ) -> None:
        self.group, self.name, self._variable, self._get, self._with_units = owner, name, variable, get, with_units
        self.dim = variable.dim if with_units else DIMENSIONLESS

    def _read(self, index: Any, namespace: access.Namespace | None = None, live: bool = False) -> Any:
        values = self._get(self.group)
        everything = is_all(index) or (isinstance(index, str) and index == "True")
        if not self._variable.shared:
            return np.array(values[ALL if everything else index])[()]
        return self.dtype.type(values) if everything else np.asarray(values)[index]

    def _values(self, namespace: access.Namespace | None = None) -> Any:
        values = self._get(self.group)
        return values if self.dim is DIMENSIONLESS else with_dimensions(values, self.dim)

    def __getitem__(self, index: Selector) -> Any:
        return with_dimensions(self._read(index), self.dim)

    def set_item(self, *arguments: object, **keywords: object) -> None:
        raise TypeError(f"'{self.name}' of '{self.group.name}' is read-only.")

    __setitem__ = set_value = _target = set_item

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the present value."""
        return np.shape(self._get(self.group))

    def __len__(self) -> int:
        return len(self._get(self.group))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self[ALL], name)

    def __index__(self) -> int:
        return operator.index(self._get(self.group))

    def __round__(self, digits: int | None = None) -> Any:
        return round(self._values(), digits)

    def __divmod__(self, other: QuantityLike) -> Any:
        return divmod(self._values(), other)

    def __hash__(self) -> int:
        raise TypeError(f"'{self.name}' of '{self.group.name}' changes, so it cannot be a key. Use {self.name}[:].")

    def _not_in_place(self, other: object) -> Any:
        return NotImplemented  # so that `t += delay` gives the name `t` a new value

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = __imod__ = __ipow__ = _not_in_place

    def __reduce__(self) -> Any:
        return with_dimensions, (self._read(ALL), self.dim)

    def __str__(self) -> str:
        return str(self._values())

    def __repr__(self) -> str:
        return repr(self._values())


def live(name: str, variable: Variable, source: str, doc: str, with_units: bool = True) -> Any:
    """A property that gives a `LiveValue` of the owner's attribute `source`."""
    get = operator.attrgetter(source)
    return property(lambda owner: LiveValue(owner, name, variable, get, with_units), doc=doc)


_TIME = Variable(dim=TIME, shared=True)


class LiveTime:
    """The time of a clock, as views."""

    t = live("t", _TIME, "_ticker.t", "The present time, as a live view. To keep it, write `t[:]`.")
    t_ = live("t", _TIME, "_ticker.t", "`t` in seconds, without the unit.", with_units=False)
    timestep = live("timestep", Variable(dtype=np.dtype(np.int64), shared=True), "_ticker.step", "The step's number.")


time_of: Callable[[clocks.BaseClock], LiveValue] = vars(LiveTime)["t"].fget


class Clock(LiveTime, clocks.Clock, metaclass=StandIn, core=clocks.Clock):
    pass


class EventClock(LiveTime, clocks.EventClock, metaclass=StandIn, core=clocks.EventClock):
    pass


def _of_default_clock(name: str) -> property:
    get = vars(LiveTime)[name].fget
    return property(lambda _: get(clocks.default_clock()))


class _DefaultClock(PerThread):
    __slots__ = ()
    t, t_, timestep = map(_of_default_clock, ("t", "t_", "timestep"))
    dt = property(lambda _: clocks.default_clock().dt)


defaultclock = cast(Clock, _DefaultClock(clocks.default_clock))
