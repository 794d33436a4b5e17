"""`BrianObject`: all that a network knows about the things in it."""

import itertools
import logging
import operator
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.network import streams
from brianrs.network.clocks import BaseClock, Clock, default_clock
from brianrs.network.names import Nameable
from brianrs.network.per_thread import behind
from brianrs.network.scopes import scopes
from brianrs.settings import prefs
from brianrs.units.hints import Time

if TYPE_CHECKING:
    from brianrs.language.scope import Context

State: TypeAlias = dict[str, NDArray[Any]]
Objects: TypeAlias = "BrianObject | Iterable[Objects] | Mapping[Any, Objects]"
"""An object, or containers of objects, nested to any depth."""
Slip: TypeAlias = Callable[[Exception, str], None]
"""Takes an error and what will be done instead, if it does not raise that error: see `BrianObject._slip`."""

logger = logging.getLogger("brianrs")
_serials = itertools.count()


class Identity:
    """Stands for an object without keeping it alive."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.has_run = False


class BrianObject(Nameable):
    """Something that takes part in a simulation. To make your own, subclass it and define `run`.

    It acts in each step of its clock: `clock`, or a new one with `dt`, or else `defaultclock`. Within a step,
    objects act in the order of their slots (`when`), then of their `order`, then of their names.
    """

    add_to_magic_network = False
    """Whether a plain `run` collects the object. True by default in a subclass that defines `run`."""
    invalidates_magic_network = True
    """False for an object that only observes, which may then join or leave a simulation at any time."""

    _only_checks = False
    """True if `_operations` checks a model and returns nothing."""
    _forgives = False
    """True if `_slip` warns and goes on, as scripts for Brian 2 expect."""
    _calls_own_overrides = False
    """True if its operations call a subclass's `do_propagate`, so that a custom update schedule need not."""

    # What is not set in `__init__` has a default here, so that subclasses can inspect it at any time.
    _revision = 0
    """It rises whenever the object's operations are outdated."""
    _timeline: Any = None  # the time that the object has been simulated in
    _run_by: Any = None
    """The run that has the object now."""
    _stepped_dt: float | None = None
    """The dt in which the object counts steps, once it has run."""
    _in_a_network = False
    _erased = False
    """Whether `_erase` has been called."""
    _seen_as = ""  # the variable in which a plain `run` last found the object
    _warned: frozenset[str] = frozenset()
    """The topics that `_warn_once` has had."""
    _clock: BaseClock
    """The clock, whatever a subclass shows as `clock`."""
    _active: bool
    """Whether it acts, whatever a subclass shows as `active`."""
    _contained_objects: list["BrianObject"]
    """The objects that join every network that this one is in."""
    _identity: Identity
    """What stands for the object where that must not be kept alive."""
    _stream: _core.Stream
    """The random numbers that it draws in a run."""

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        decided = any("add_to_magic_network" in vars(base) for base in cls.__mro__ if base is not BrianObject)
        if "run" in vars(cls) and not decided:
            cls.add_to_magic_network = True

    def __init__(
        self,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        when: str = "start",
        order: int = 0,
        namespace: dict[str, Any] | None = None,
        name: str = "brianobject*",
    ) -> None:
        Nameable.__init__(self, name)
        if namespace is not None:
            self.namespace = namespace
        if dt is not None and clock is not None:
            raise ValueError(f"{self._description} was given both dt and clock. Give one of them.")
        if clock is None:
            clock = default_clock() if dt is None else Clock(dt, name=f"{self._name}_clock*")
        elif not isinstance(clock, BaseClock):
            raise TypeError(f"The clock of {self._description} must be a Clock, not {clock!r}.")
        self._clock = behind(clock)
        self._when = self._checked_when(when)
        self._order = self._checked_order(order)
        self._active = True
        self._contained_objects = []
        self._identity = Identity(self._name)
        self._dependencies: list[Identity] = []
        self._serial = next(_serials)
        self._stream = _core.Stream()
        self._keying = streams.Keying.new()
        self._register()
        if self.add_to_magic_network and prefs["logging.warn_for_unused_objects"]:
            weakref.finalize(self, _warn_if_unused, self._identity).atexit = False

    @property
    def _description(self) -> str:
        """How errors name the object."""
        return f"{type(self).__name__} '{self._name}'"

    @property
    def clock(self) -> Any:
        """The clock in whose steps the object acts."""
        return self._clock

    @property
    def contained_objects(self) -> list["BrianObject"]:
        """The objects that join every network that this one is in."""
        return self._contained_objects

    @property
    def when(self) -> str:
        """The slot of a step in which the object acts."""
        return self._when

    @when.setter
    def when(self, when: str) -> None:
        self._refuse_while_running(can_wait=True)
        self._when = self._checked_when(when)

    @property
    def order(self) -> int:
        """The object's place within its slot: lower comes first."""
        return self._order

    @order.setter
    def order(self, order: int) -> None:
        self._refuse_while_running(can_wait=True)
        self._order = self._checked_order(order)

    @property
    def active(self) -> bool:
        """Whether the object acts. Setting it also sets it for the contained objects, even during a run."""
        return self._active

    @active.setter
    def active(self, active: bool) -> None:
        was_active, self._active = self._active, bool(active)
        if not self._active:
            self._deactivated()
        if (run := self._run_by) is not None and self._active != was_active:
            run.follow_active(self)
        for obj in self._contained_objects:
            object.__setattr__(obj, "active", active)  # a group may have a variable of this name too

    def add_dependency(self, obj: "BrianObject") -> None:
        """Refuse to run in a network that lacks `obj`."""
        self._dependencies.append(obj._simulated_as()._identity)

    def before_run(self, run_namespace: Mapping[str, Any]) -> None:
        """Called before each run, with the names that the run can see."""

    def run(self) -> None:
        """Called in each step, if a subclass defines it."""

    def after_run(self) -> None:
        """Called after each run, also after one that was stopped or failed."""

    def reinit(self, states: bool = True) -> None:
        """Forget what has been simulated. With `states=False` the state variables keep their values."""
        self._refuse_while_running()
        self._reinit(states)
        self._revision += 1
        for obj in self._contained_objects:
            obj._reinit(states)

    def __repr__(self) -> str:
        place = f"clock={self._clock!r}, when={self._when!r}, order={self._order}"
        return f"{type(self).__name__}({place}, name={self._name!r})"

    # The hooks for the package's own objects. The network calls each on every object, contained ones too.

    def _operations(self, context: "Context") -> list[_core.Operation]:
        """What the object does in a step, in order.

        The network keeps them until a name read through `context`, a dt or any object's structure changes.
        They must not keep the object alive: call methods through `_callback`.
        """
        return [] if type(self).run is BrianObject.run else [self._callback(self.run)]

    def _before_run(self) -> None:
        """Called before each run, once the operations exist and the clocks show the start. Keep it cheap."""

    def _after_run(self) -> None:
        """Called after each run, however it ended. Keep it cheap."""

    def _deactivated(self) -> None:
        """Called when `active` is set to false. A source of events empties them here."""

    def _neuron_count(self) -> int:
        """What the object adds to `len(network)`."""
        return 0

    def _simulated_as(self) -> "BrianObject":
        """The object that must be in a network for this one to be simulated: for a subgroup, its group."""
        return self

    def _watched_arrays(self) -> Iterable[tuple[str, _core.Array, bool]]:
        """The variables that get a warning when they turn NaN or infinite: name, values, and if steps advance them."""
        return ()

    def _state(self) -> State:
        """All that a snapshot must hold, as arrays of numbers. Views will do, and the keys are part of the format."""
        return {}

    def _check_state(self, state: State) -> None:
        """Raise `ValueError` unless `_set_state` would succeed and leave a sound object. `state` may be hostile."""
        check_layout(state, self._state())

    def _set_state(self, state: State) -> None:
        """Take over a checked state, by copying it. This must not fail."""

    def _reinit(self, states: bool) -> None:
        """Go back to time 0: no records, refractoriness or spikes on their way; with `states`, first values."""

    def _retime(self, old_dt: float, new_dt: float) -> None:
        """Convert whatever is counted in steps. Called before `_operations`, when dt differs from the last run's."""

    def _erase(self) -> None:
        """Free the memory. The object will not run again."""

    # What those objects may call.

    def _changed(self) -> None:
        """Call before a change that outdates operations: it refuses during a run, and has them built again."""
        self._refuse_while_running()
        self._revision += 1

    def _refuse_while_running(self, can_wait: bool = False) -> None:
        """`can_wait` is for a change that a run does not notice, so that it would hold from the next."""
        if (run := self._run_by) is not None and not run.allows_changes():
            if can_wait and self._forgives and run.is_in_this_thread():
                self._warn_once("waits", f"{self._description} was changed during a run. That holds from the next run.")
                return
            raise RuntimeError(f"{self._description} is running, so it cannot be changed in this way now.")

    @staticmethod
    def _callback(method: Callable[[], object], when_full: tuple[_core.Array, int] | None = None) -> _core.Operation:
        """An operation that calls a bound method without keeping its object alive."""
        owner, function = weakref.ref(method.__self__), method.__func__  # type: ignore[attr-defined]
        return _core.Operation.callback(streams.heeding_numpy(function, owner), when_full)

    def _warn_once(self, topic: str, message: str) -> None:
        """Log a warning, unless the object has given one on this topic."""
        if topic not in self._warned:
            self._warned |= {topic}
            logger.warning(message)

    def _slip(self, error: Exception, outcome: str) -> None:
        """Raise an error for what is probably a mistake, or else warn of it and of the `outcome`, and go on."""
        if not self._forgives:
            raise error
        self._warn_once(outcome, f"{error} {outcome}")

    def _register(self) -> None:
        scopes.everything.add(self)
        scopes.collectable.add(self)

    def _checked_when(self, when: str) -> str:
        if not isinstance(when, str):
            raise TypeError(f"'when' of {self._description} must name a slot, such as 'start', but is {when!r}.")
        return when

    def _checked_order(self, order: int) -> int:
        """The argument `order` as a number."""
        try:
            return operator.index(order)
        except TypeError:
            if isinstance(order, float) and order == order:
                return order
        self._slip(TypeError(f"'order' of {self._description} must be a number, not {order!r}."), "It counts as 0.")
        return 0

    def __getstate__(self) -> dict[str, Any]:
        if self._run_by is not None:
            raise RuntimeError(f"{self._description} is running, so it cannot be copied now.")
        return self.__dict__ | {"_stream": streams.for_a_copy(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _stream=_core.Stream())
        streams.take_up(self, *state["_stream"])
        self._register()


def with_contents(objects: Iterable[BrianObject]) -> list[BrianObject]:
    """The objects and all that they contain, each once."""
    found: dict[int, BrianObject] = {}
    waiting = list(objects)
    for obj in waiting:
        if id(obj) not in found:
            found[id(obj)] = obj
            waiting += obj._contained_objects
    return list(found.values())


def unpacked(items: Iterable[Any], action: str) -> list[BrianObject]:
    """The objects in nested lists, tuples, sets, dictionaries and the like. `action` names the caller in errors."""
    found: list[BrianObject] = []
    containers: dict[int, Any] = {}
    waiting: list[Any] = [items]
    while waiting:
        item = waiting.pop()
        if isinstance(item, BrianObject):
            found.append(item)
        elif isinstance(item, str | bytes) or not np.iterable(item):
            raise TypeError(
                f"{action} takes groups, synapses, monitors, network operations and containers of them, not {item!r}."
            )
        elif id(item) not in containers:
            containers[id(item)] = item
            waiting += reversed(list(item.values() if isinstance(item, Mapping) else item))
    return found


def _warn_if_unused(identity: Identity) -> None:
    if not identity.has_run:
        logger.warning(f"The object '{identity.name}' was deleted without ever having been run.")


def check_layout(state: State, like: State, resizable: Collection[str] = ()) -> None:
    """Raise `ValueError` unless `state` has the keys, dtypes and shapes of `like`.

    The arrays named in `resizable` may differ in their first dimension.
    """
    if state.keys() != like.keys():
        raise ValueError(f"it has the variables {sorted(like)}, but the snapshot has {sorted(state)}")
    for key, expected in like.items():
        found, expected = state[key], np.asarray(expected)
        if found.dtype != expected.dtype:
            raise ValueError(f"'{key}' is of type {expected.dtype}, but in the snapshot of type {found.dtype}")
        free = int(key in resizable)
        if found.ndim != expected.ndim or found.shape[free:] != expected.shape[free:]:
            raise ValueError(f"'{key}' has the shape {expected.shape}, but in the snapshot {found.shape}")
