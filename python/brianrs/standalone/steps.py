"""The steps of a script, each with all that it needs to be taken again."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from brianrs.language.functions import as_function
from brianrs.network.base import BrianObject
from brianrs.network.clocks import BaseClock
from brianrs.network.network import Network
from brianrs.network.options import RunOptions
from brianrs.network.repeating import Setup, put_back_steps
from brianrs.standalone.keeping import taken_out
from brianrs.units.hints import Time

_MISSING = object()


@dataclass
class Reads:
    """The outside names that a step's text read, with the values that they had then."""

    of_the_caller: dict[str, Any] = field(default_factory=dict)
    of_objects: list[tuple[MutableMapping[str, Any], dict[str, Any]]] = field(default_factory=list)

    def note(self, names: Mapping[str, Any], name: str, is_the_callers: bool) -> None:
        values = self.of_the_caller
        if not is_the_callers and isinstance(names, MutableMapping):
            if not any(each is names for each, _ in self.of_objects):
                self.of_objects.append((names, {}))
            values = next(kept for each, kept in self.of_objects if each is names)
        value: Any = names.get(name)
        if isinstance(value, np.ndarray) or hasattr(type(value), "__array__") and hasattr(value, "dim"):
            if not np.ndim(value):
                values[name] = value.copy() if isinstance(value, np.ndarray) else value[:]
        elif isinstance(value, int | float | np.generic) or callable(value) and as_function(value) is not None:
            values[name] = value
        elif value is None and values is not self.of_the_caller:
            values[name] = None  # so that an entry which came later does not count

    def values(self) -> list[Any]:
        return [
            value for each in (self.of_the_caller, *(kept for _, kept in self.of_objects)) for value in each.values()
        ]

    @contextlib.contextmanager
    def as_they_were(self) -> Iterator[dict[str, Any]]:
        """Gives the caller's names. Meanwhile the objects' own namespaces have their old values."""
        present = [(names, name, names.get(name, _MISSING)) for names, kept in self.of_objects for name in kept]
        try:
            for names, kept in self.of_objects:
                for name, value in kept.items():
                    _put(names, name, _MISSING if value is None else value)
            yield self.of_the_caller
        finally:
            for entry in present:
                _put(*entry)


def _put(names: MutableMapping[str, Any], name: str, value: object) -> None:
    if value is _MISSING:
        names.pop(name, None)
    else:
        names[name] = value


@dataclass
class RecordedCall:
    """An assignment, `connect`, `set_spikes` or `seed`."""

    function: Callable[..., object]
    arguments: tuple[Any, ...]
    reads: Reads | None
    """With these, the function takes a `namespace`."""
    steps_of_clocks: dict[BaseClock, float]

    def repeat(self) -> None:
        put_back_steps(self.steps_of_clocks)
        if self.reads is None:
            self.function(*taken_out(self.arguments))
            return
        with self.reads.as_they_were() as namespace:
            self.function(*taken_out(self.arguments), namespace=namespace)


class Simulation:
    """One `run` of a network."""

    def __init__(self, network: Network, objects: list[BrianObject], duration: Time, options: RunOptions) -> None:
        self.setup = Setup(network, objects)
        self.reads = Reads()
        self._duration, self._options = duration, options._replace(namespace=None)

    def repeat(self, with_output: bool) -> None:
        network = self.setup.network()
        options = self._options if with_output else self._options._replace(report=None)
        with self.reads.as_they_were() as namespace:
            network.run(self._duration, **options._replace(namespace=namespace, level=0)._asdict())
        if options.profile:
            self.setup.hand_back_profile(network)

    def __getstate__(self) -> dict[str, Any]:
        options = self._options if isinstance(self._options.report, str) else self._options._replace(report=None)
        return vars(self) | {"_options": options}
