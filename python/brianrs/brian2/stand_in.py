"""The face's subclasses of the core's objects, which add Brian's inner names."""

from abc import ABCMeta
from typing import Any


class StandIn(ABCMeta):  # not `type`, so that users can still mix in abstract classes
    """The type of a class that stands in for the core's class `core`, in `isinstance` and `issubclass` too.

    So the face's `SpikeMonitor` is an `EventMonitor`, and a group that was made with `brianrs` is a `NeuronGroup`.
    """

    _core_class: type | None

    def __new__(
        cls, name: str, bases: tuple[type, ...], names: dict[str, Any], core: type | None = None, **more: Any
    ) -> Any:
        inherited = {} if core is None else {"__doc__": core.__doc__}
        return super().__new__(cls, name, bases, {**inherited, **names, "_core_class": core}, **more)

    def __instancecheck__(cls, instance: object) -> bool:
        return super().__instancecheck__(instance) if cls._core_class is None else isinstance(instance, cls._core_class)

    def __subclasscheck__(cls, subclass: type) -> bool:
        return super().__subclasscheck__(subclass) if cls._core_class is None else issubclass(subclass, cls._core_class)
