"""What the objects of `brianrs.brian1` add to the core's."""

import threading
import weakref
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from brianrs import _core
from brianrs.brian1.clock import as_shown
from brianrs.brian1.lowering import Translator
from brianrs.brian1.magic import InstanceTracker
from brianrs.brian1.script_values import running
from brianrs.language.scope import Context
from brianrs.network.base import BrianObject, unpacked, with_contents
from brianrs.network.clocks import BaseClock
from brianrs.network.interface import reinit_alone, switch_alone
from brianrs.network.per_thread import behind

Contained = TypeVar("Contained", bound=BrianObject)


class _HidesFailures(type):
    """A traceback keeps an object alive whose construction has failed. Magic must not find it."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        made: Any = cls.__new__(cls)  # type: ignore[call-overload]
        try:
            made.__init__(*arguments, **keywords)
        except BaseException:
            made._made_in = None
            raise
        return made


class Member(InstanceTracker, BrianObject, metaclass=_HidesFailures):
    """An object that magic finds by its frame, and that runs whether or not the groups that it refers to do."""

    add_to_magic_network = True
    _listed_among: str | None = None  # "groups", "connections" or "operations", for what a script can make
    _clock: Any
    _translator: Translator | None = None
    _own_parts: tuple[BrianObject, ...] = ()

    def add_dependency(self, obj: BrianObject) -> None:
        pass

    @property
    def name(self) -> str:
        """A label, which scripts may set."""
        return self._name

    @name.setter
    def name(self, name: object) -> None:
        self._name = self._stem = str(name)

    @property
    def clock(self) -> Any:
        """The clock in whose steps the object acts."""
        return as_shown(self._clock)

    @clock.setter
    def clock(self, clock: BaseClock) -> None:
        if self._translator is not None and behind(clock) is not self._clock:
            raise NotImplementedError(f"The clock of {self._description} cannot be replaced. Give it clock=.")
        self._clock = behind(clock)

    @property
    def active(self) -> Any:
        """`False` keeps the object from acting. Any value but a bool, and any in a script's own class, is only stored.

        Brian 1 has no such switch, so its scripts use the name for their own ends.
        """
        return vars(self).get("_own_active", self._active)

    @active.setter
    def active(self, active: object) -> None:
        if not isinstance(active, bool | np.bool_) or not type(self).__module__.startswith("brianrs."):
            vars(self)["_own_active"] = active
            return
        if not active:
            self._warn_once("active", f"active=False stops {self._description}, whereas Brian 1 would run it on.")
        vars(self).pop("_own_active", None)
        for obj in with_contents([self]):
            switch_alone(obj, bool(active))

    def _reinit_now(self, states: bool) -> None:
        """`reinit` for an object whose operations stay valid, so that a network operation may call it too."""
        if self._run_by is None or self._run_by.thread != threading.get_ident():
            return BrianObject.reinit(self, states)
        for obj in with_contents([self]):
            reinit_alone(obj, states)

    @property
    def contained_objects(self) -> list[BrianObject]:
        """The objects that join every network that this one is in."""
        return self._contained_objects

    @contained_objects.setter
    def contained_objects(self, objects: Iterable[Any]) -> None:
        self._contained_objects = list({id(obj): obj for obj in (*self._own_parts, *unpacked(objects, "It"))}.values())

    def _contain(self, part: Contained) -> Contained:
        """Make an object part of this one. Magic then finds it only through this."""
        self._changed()
        part._made_in = None  # type: ignore[attr-defined]
        self._own_parts += (part,)
        self._contained_objects.append(part)
        return part

    def _release(self, part: BrianObject) -> None:
        self._changed()
        self._own_parts = tuple(each for each in self._own_parts if each is not part)
        self._contained_objects[:] = [each for each in self._contained_objects if each is not part]

    def _add_step(
        self, when: str, operations: Callable[[Context], list[_core.Operation]], clock: BaseClock | None = None
    ) -> None:
        """Act in another slot too, with the operations that a method of this object gives."""
        self._contain(_Step(self, operations.__name__, clock or self._clock, when))

    def _setting_changed(self, name: str) -> None:
        """Call before setting an attribute from which operations are built. In a run, it holds from the next step."""
        run = self._run_by
        if (
            run is None
            or run.thread != threading.get_ident()
            or not run.stepping
            or not hasattr(run.network, "_acts_later")
        ):
            return self._changed()
        if name not in self._warned and run.network._acts_later(self):
            self._warn_once(name, f"A new '{name}' of {self._description} holds from the next step, not from this one.")
        self._revision += 1
        running.is_outdated = True
        run.plan.schedule.stop()

    def _foreign_arrays(self) -> list[_core.Array] | None:
        """The variables of other groups that the object uses in a step, or None if it could be any."""
        return None

    def _before_run(self) -> None:
        super()._before_run()
        for copy in () if self._translator is None else self._translator.copies:
            copy.renew()
            if copy.during_runs:
                running.copies.append(copy)


class WithSettings(Member):
    """An object whose operations are built from plain attributes, which scripts may set between runs."""

    _settings: tuple[str, ...] = ()

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._settings and name in vars(self) and not _is_unchanged(vars(self)[name], value):
            self._setting_changed(name)
        super().__setattr__(name, value)


def _is_unchanged(old: object, new: object) -> bool:
    return old is new and not isinstance(new, np.ndarray | list)  # `rate *= 2` gives back the same array


class _Step(BrianObject):
    """What an object does in one more slot. It does not keep the object alive."""

    def __init__(self, owner: BrianObject, method: str, clock: BaseClock, when: str) -> None:
        super().__init__(clock=clock, when=when, name=f"{type(owner).__name__.lower()}_{when}*")
        self._owner: Any = weakref.ref(owner)
        self._method = method

    def _operations(self, context: Context) -> list[_core.Operation]:
        return getattr(self._owner(), self._method)(context)

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return self._owner()._foreign_arrays()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_owner": self._owner()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"_owner": weakref.ref(state["_owner"])})


def is_overridden(obj: object, method: str) -> bool:
    """Whether the user has given an object its own version of a method."""
    module = getattr(getattr(obj, method), "__module__", None) or ""
    return method in getattr(obj, "__dict__", ()) or not module.startswith("brianrs.")
