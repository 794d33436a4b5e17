"""The caller's side of a sweep on other processes: a study packed with the globals that its trials can reach.

Small values travel with each job. Of a large one only a digest does, since a worker often has the same value from
its start. A worker that has not, or whose model text read a name that was left out, gets the job again with more.
"""

import inspect
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from brianrs.sweeps import pickling
from brianrs.sweeps.attempt import Outcome
from brianrs.sweeps.bytecode import outside_names
from brianrs.sweeps.dependencies import Dependencies, Namespace, script_names, usable_in_a_model
from brianrs.sweeps.fingerprint import lenient_fingerprint
from brianrs.sweeps.libraries import is_library
from brianrs.sweeps.study import Job, Study
from brianrs.units import Unit

_SMALL = 1 << 16  # bytes

Global: TypeAlias = tuple[int, str]
"""The place of a namespace, and a name in it."""


class Origin(NamedTuple):
    """Where a namespace comes from."""

    name: str
    package: str | None
    file: str | None
    is_module: bool


@dataclass(frozen=True)
class Parcel:
    sweep: str
    edition: int
    origins: list[Origin]
    contents: bytes
    """The study, the definitions, and the values of globals."""
    digests: dict[Global, str]
    """Of the large values that were left out."""
    unsendable: dict[Global, str]
    """Of the values that cannot be pickled."""


class Reply(NamedTuple):
    """What a worker makes of a job."""

    outcome: Outcome | None
    """Its value is pickled."""
    lacks: frozenset[Global] = frozenset()


def _origin(namespace: Namespace) -> Origin:
    name = str(namespace.get("__name__"))
    is_module = getattr(sys.modules.get(name), "__dict__", None) is namespace
    return Origin(name, namespace.get("__package__"), namespace.get("__file__"), is_module)


def _marks_a_face(value: object) -> bool:
    """The core follows Brian's rules for units in a module that has such a global."""
    if type(value) is ModuleType:
        return value.__name__.startswith("brianrs.")
    return callable(value) and getattr(value, "__name__", None) in ("run", "Network") and "brianrs." in value.__module__


def _is_of_a_library(value: object) -> bool:
    """Whether it is a unit, a function or a module, which travel as their names."""
    name = value.__name__ if type(value) is ModuleType else getattr(value, "__module__", None)
    is_definition = inspect.isroutine(value) or type(value) is ModuleType
    return isinstance(value, np.ufunc | Unit) or (is_definition and is_library(name))


def _is_a_number(value: object) -> bool:
    return usable_in_a_model(value) and not callable(value) and not isinstance(value, Unit)


class Packer:
    """Makes the editions of one sweep's parcel, and reads the replies."""

    def __init__(self, sweep: str, study: Study, points: Iterable[object], initializer: object) -> None:
        self._sweep, self._study = sweep, study
        self._needs = Dependencies(study, *points)
        self._needs.add(self._needs.logs)
        self._wanted: set[Global] = set()
        self._left_to_workers = {
            (id(each.__globals__), name)
            for each in Dependencies(initializer).definitions
            if not isinstance(each, type)
            for name in outside_names(each.__code__).stored
        }
        self._editions: list[tuple[list[Any], set[tuple[int, str]]]] = []  # the known objects, the covered globals
        self.parcel = self._pack()

    def _globals(self) -> Iterable[tuple[Global, Any]]:
        for place, (key, namespace) in enumerate(self._needs.namespaces.items()):
            # Numbers all go along, because text that is put together at run time can name any of them.
            others = [name for name in script_names(namespace) if _is_a_number(namespace[name])]
            others += [name for name in ("run", "Network") if _marks_a_face(namespace.get(name))]
            others += [name for name, value in namespace.items() if type(value) is ModuleType and _marks_a_face(value)]
            others += [word for word in self._needs.words & namespace.keys() if _is_of_a_library(namespace[word])]
            for name in sorted((self._needs.names[key] | set(others)) & namespace.keys()):
                if (key, name) not in self._left_to_workers and not name.startswith("__"):
                    yield (place, name), namespace[name]

    def _pack(self) -> Parcel:
        namespaces = list(self._needs.namespaces.values())
        values, digests, unsendable, definitions = {}, {}, {}, []
        with pickling.by_value(self._needs.definitions):
            for where, value in self._globals():
                try:
                    pickling.dumps(value, namespaces, np.inf if where in self._wanted else _SMALL)
                    values[where] = value
                except pickling.TooLarge:
                    digests[where] = lenient_fingerprint(value)
                except Exception:
                    unsendable[where] = lenient_fingerprint(value)
            for definition in self._needs.definitions:
                try:
                    pickling.dumps(definition, namespaces, _SMALL)
                    definitions.append(definition)
                except Exception:  # it goes by its name
                    continue
            contents = pickling.dumps((self._study, definitions, values), namespaces)
        covered = {(id(namespaces[place]), name) for place, name in [*values, *digests, *unsendable]}
        self._editions.append(([*namespaces, *definitions], covered | self._left_to_workers))
        origins = [_origin(namespace) for namespace in namespaces]
        return Parcel(self._sweep, len(self._editions) - 1, origins, contents, digests, unsendable)

    def pack_job(self, job: Job) -> bytes:
        """For the latest parcel."""
        return pickling.dumps(job, self._editions[-1][0])

    def read(self, reply: Reply, edition: int) -> Outcome | None:
        """The outcome, or None if the job must be sent again with the latest parcel."""
        known, covered = self._editions[edition]
        names = set() if reply.outcome is None else reply.outcome.names
        missed = {(key, name) for key, each in self._needs.namespaces.items() for name in names & each.keys()} - covered
        if reply.outcome is not None and not missed:
            if reply.outcome.traceback is None:
                reply.outcome.value = pickling.loads(reply.outcome.value, known)
            return reply.outcome
        if not (reply.lacks <= self._wanted and missed <= self._editions[-1][1]):
            self._wanted |= reply.lacks
            self._needs.add_names({name for _, name in missed})
            self.parcel = self._pack()
            self._editions[-1][1].update(missed)
        return None
