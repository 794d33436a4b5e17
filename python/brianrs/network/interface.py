"""What other packages may ask of any object or clock, and do to it.

These are functions and not methods, because the plain attributes of a group are its model's variables.
"""

from collections.abc import Iterable
from typing import Protocol

from brianrs import _core
from brianrs.network.base import BrianObject, State
from brianrs.network.clocks import BaseClock


class Described(Protocol):
    """Something that errors can name."""

    @property
    def _description(self) -> str: ...


class Forgiving(Protocol):
    """Something that may go on after a mistake."""

    def _slip(self, error: Exception, outcome: str) -> None: ...


def description_of(obj: Described) -> str:
    """How errors name the object, such as `NeuronGroup 'cortex'`."""
    return obj._description


def clock_of(obj: BrianObject) -> BaseClock:
    """The clock in whose steps the object acts, whatever a face shows as `clock`."""
    return obj._clock


def slot_of(obj: BrianObject) -> str:
    """The slot in which the object acts, whatever a script's own class shows as `when`."""
    return obj._when


def parts_of(obj: BrianObject) -> list[BrianObject]:
    """The objects that it contains, whatever a face shows as `contained_objects`."""
    return obj._contained_objects


def simulated_as(obj: BrianObject) -> BrianObject:
    """The object that must be in a network for this one to be simulated: for a subgroup, its group."""
    return obj._simulated_as()


def serial_of(obj: BrianObject) -> int:
    """A number that is higher for an object that was made later."""
    return obj._serial


def revision_of(obj: BrianObject) -> int:
    """A number that rises whenever the object's operations are outdated."""
    return obj._revision


def state_of(obj: BrianObject) -> State:
    """All that a snapshot holds of the object. The arrays may be views."""
    return obj._state()


def has_run(obj: BrianObject) -> bool:
    return obj._identity.has_run


def is_erased(obj: BrianObject) -> bool:
    return obj._erased


def forgives(obj: BrianObject) -> bool:
    """Whether the object only warns of what is probably a mistake, as scripts for Brian 2 expect."""
    return obj._forgives


def forgive_like(obj: BrianObject, model: BrianObject) -> None:
    """Let a part treat mistakes as the object does that contains it."""
    obj._forgives = model._forgives


def slip(obj: Forgiving, error: Exception, outcome: str) -> None:
    """Raise the error, or if the object forgives, warn of it and of the `outcome`."""
    obj._slip(error, outcome)


def warn_once(obj: BrianObject, topic: str, message: str) -> None:
    """Log a warning, unless the object has given one on this topic."""
    obj._warn_once(topic, message)


def refuse_while_running(obj: BrianObject) -> None:
    """Raise `RuntimeError` if a run has the object."""
    obj._refuse_while_running()


def note_change(obj: BrianObject) -> None:
    """Call before a change that outdates the object's operations. It refuses during a run."""
    obj._changed()


def switch_alone(obj: BrianObject, active: bool) -> None:
    """Set `active`, but not that of the contained objects."""
    obj._active = active
    if not active:
        obj._deactivated()
    if obj._run_by is not None:
        obj._run_by.follow_active(obj)


def reinit_alone(obj: BrianObject, states: bool) -> None:
    """Take the object back to time 0, but not the contained objects."""
    obj._reinit(states)


def erase_all(objects: Iterable[BrianObject]) -> None:
    """Free the memory of all the objects, or of none if one is running. They will not run again."""
    objects = list(objects)
    for obj in objects:
        obj._refuse_while_running()
    for obj in objects:
        if not obj._erased:
            obj._erase()
            obj._erased = True
            obj._revision += 1


def dt_of(clock: BaseClock) -> float:
    """The length of a step in seconds. For an `EventClock` it is only the scale of rounding errors."""
    return clock._dt


def ticker_of(clock: BaseClock) -> _core.Ticker:
    """The place that the clock has reached in the network that the calling thread ran last."""
    return clock._ticker
