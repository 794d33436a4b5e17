"""Python functions that are called in each step."""

import inspect
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from brianrs import _core
from brianrs.language.variables import TIME
from brianrs.network.base import BrianObject, unpacked
from brianrs.network.clocks import BaseClock
from brianrs.units.hints import Time
from brianrs.units.quantity import with_dimensions

if TYPE_CHECKING:
    from brianrs.language.scope import Context


class NetworkOperation(BrianObject):
    """Calls `function` in each step of a clock, in the slot `when`.

    `function` is any callable. If it takes an argument, that is the clock, or the time if the parameter is
    named `t`. A subclass may define `__call__` or `run` in place of giving a function.
    """

    add_to_magic_network = True

    _default_when = "end"
    """The slot, if none is given."""
    _function: Callable[..., object] | None
    """What it calls."""

    def __init__(
        self,
        function: Callable[..., object] | None = None,
        clock: BaseClock | None = None,
        when: str | None = None,
        *,
        dt: Time | None = None,
        order: int = 0,
        name: str = "networkoperation*",
    ) -> None:
        self.function = function
        contents = vars(self).get("_contained_objects", [])  # a subclass may have assigned them already
        BrianObject.__init__(self, dt, clock, self._default_when if when is None else when, order, name=name)
        self._contained_objects = contents

    @property
    def function(self) -> Callable[..., object] | None:
        """What is called."""
        return self._function

    @function.setter
    def function(self, function: Callable[..., object] | None) -> None:
        parameter = None if function is None else _only_parameter(function)
        self._passes = None if parameter is None else "time" if self._wants_time(parameter) else "clock"
        self._function = function

    @property
    def contained_objects(self) -> list[BrianObject]:
        """The objects that join every network that this one is in. A subclass may assign them."""
        return self._contained_objects

    @contained_objects.setter
    def contained_objects(self, objects: Iterable[Any]) -> None:
        found = unpacked([objects], "contained_objects")
        self._refuse_while_running()
        self._contained_objects = list({id(obj): obj for obj in found}.values())

    def _wants_time(self, parameter: str) -> bool:
        """Whether a parameter of this name gets the time rather than the clock."""
        return parameter == "t"

    def __call__(self) -> object:
        """Call the function once, now."""
        if self._function is None:
            raise TypeError(f"{self._description} has no function. Give it one, or define __call__ or run.")
        if self._passes is None:
            return self._function()
        return self._function(self._time() if self._passes == "time" else self._clock)

    def _time(self) -> Any:
        """The argument for a function that wants the time."""
        return with_dimensions(self._clock._ticker.t, TIME)

    def run(self) -> None:
        self()

    def _operations(self, context: "Context") -> list[_core.Operation]:
        if type(self).run is not NetworkOperation.run:
            return [self._callback(self.run)]
        return [self._callback(self.__call__)]

    def __getstate__(self) -> dict[str, Any]:
        # The decorator leaves this object under the function's name, where pickle would look for the function.
        state = super().__getstate__()
        if inspect.isfunction(self._function):
            state["_function"] = _Decorated(self._function)
            if names := _objects_named_by(self._function):
                self._warn_once(
                    "copied",
                    f"The function of {self._description} is not copied with it, so {names} there will not stand for "
                    "the copies. Use a method, or a subclass of NetworkOperation, that holds them in attributes.",
                )
        return state


def _objects_named_by(function: Callable[..., object]) -> list[str]:
    """The global and enclosing names in a function that stand for groups, monitors and their like."""
    try:
        found = inspect.getclosurevars(function)
    except ValueError:  # an enclosing name has no value yet
        return []
    return [name for name, value in {**found.globals, **found.nonlocals}.items() if isinstance(value, BrianObject)]


class _Decorated:
    """Pickles as a function, even if a `NetworkOperation` has taken the function's name in its module."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.function = function

    def __deepcopy__(self, memo: dict[int, Any]) -> Callable[..., object]:
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        module, name = self.function.__module__, self.function.__qualname__
        holder = getattr(sys.modules.get(module), name, None)
        if isinstance(holder, NetworkOperation) and holder.function is self.function:
            return _function_of, (module, name)
        return _same, (self.function,)


def _function_of(module: str, name: str) -> Any:
    __import__(module)
    return getattr(sys.modules[module], name).function


def _same(function: Callable[..., object]) -> Any:
    return function


def _only_parameter(function: Callable[..., object]) -> str | None:
    """The name of the parameter that gets an argument, if there is one."""
    if not callable(function):
        raise TypeError(f"A network operation needs something that can be called, not {function!r}.")
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # some built-in functions do not tell
        return None
    variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    required = [each for each in parameters if each.default is each.empty and each.kind not in variadic]
    label = getattr(function, "__name__", repr(function))
    if len(required) > 1 or any(each.kind is each.KEYWORD_ONLY for each in required):
        raise TypeError(
            f"A network operation takes no argument, or one by position: the clock or the time. "
            f"'{label}' needs {', '.join(each.name for each in required)}."
        )
    if required and required[0].name == "self":
        raise TypeError(f"'{label}' is a method without an object. Use NetworkOperation(self.{label}) in __init__.")
    if required:
        return required[0].name
    # A default such as `lambda k=k: ...` holds a value that must not be replaced.
    if (
        parameters
        and parameters[0].name in ("t", "clock")
        and parameters[0].kind is parameters[0].POSITIONAL_OR_KEYWORD
    ):
        return parameters[0].name
    return None


def decorate(kind: type[NetworkOperation], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    """What `network_operation` does, for any subclass."""
    keywords = dict(keywords)
    function = None
    for argument in arguments:
        if callable(argument) and function is None:
            function = argument
        elif (key := "when" if isinstance(argument, str) else "clock") not in keywords:
            keywords[key] = argument
        else:
            raise TypeError(f"network_operation got more than one value for '{key}'.")

    def wrap(function: Callable[..., object]) -> NetworkOperation:
        operation = kind(function, **keywords)
        operation.__doc__ = function.__doc__
        return operation

    return wrap if function is None else wrap(function)


def network_operation(*arguments: Any, **keywords: Any) -> Any:
    """Turn a function into a `NetworkOperation`, which is called in each step.

    Write `@network_operation`, or `@network_operation(when="start", dt=1*ms)` with any of `clock`, `dt`, `when`
    (by default `"end"`), `order` and `name`. The function takes nothing, the clock, or the time if it names it `t`.
    """
    return decorate(NetworkOperation, arguments, keywords)
