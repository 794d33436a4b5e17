"""Finding the objects that a caller can name, and deciding which simulation they belong to."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from brianrs.callers import VisibleNames
from brianrs.network.base import BrianObject, with_contents
from brianrs.network.scopes import scopes
from brianrs.network.timeline import Timeline

_IPYTHON_HISTORY = re.compile(r"_{1,3}|_[0-9]+|_oh|Out")
_CONTAINERS = (list, tuple, set, frozenset, dict)
_DEEPEST = 4


class MagicError(Exception):
    """A plain `run` cannot tell what is meant. An explicit `Network` can."""


def _variables(names: VisibleNames) -> Iterator[tuple[str, Any]]:
    ipython = "get_ipython" in names.globals
    for mapping in [names.locals] if names.locals is names.globals else [names.locals, names.globals]:
        for name, value in list(mapping.items()):
            if not (ipython and _IPYTHON_HISTORY.fullmatch(name)):
                yield name, value


def _is_mere_view(obj: BrianObject) -> bool:
    return not obj._contained_objects and obj._simulated_as() is not obj


def visible_objects(names: VisibleNames, only_needed: bool = False) -> tuple[list[BrianObject], list[BrianObject]]:
    """The objects of this thread's scope that have a name in `names`, and those that have none, in order of creation.

    With `only_needed`, an object that would add nothing to a run may be in neither list.
    """
    candidates: list[BrianObject] = [obj for obj in scopes.collectable.living() if obj.add_to_magic_network]
    if only_needed:
        candidates = [obj for obj in candidates if not _is_mere_view(obj)]
    # After a star import there are thousands of names, so look first where each object was last time.
    own, shared = names.locals, names.globals
    found: list[BrianObject] = [
        obj for obj in candidates if own.get(obj._seen_as) is obj or shared.get(obj._seen_as) is obj
    ]
    if len(found) == len(candidates):
        return found, []
    settled = set(map(id, with_contents(found) if only_needed else found))
    missing = {id(obj): obj for obj in candidates if id(obj) not in settled}
    if missing and not missing.keys().isdisjoint(map(id, [*own.values(), *(() if own is shared else shared.values())])):
        for name, value in _variables(names):
            if (obj := missing.pop(id(value), None)) is not None:
                obj._seen_as = name
                found.append(obj)
        found.sort(key=lambda obj: obj._serial)
    return found, list(missing.values())


def warn_of_hidden(unnamed: Sequence[BrianObject], found: Sequence[BrianObject], names: VisibleNames) -> None:
    """Tell the user of objects that are left out because they sit in a container."""
    wanted = {
        id(obj): obj for obj in unnamed if not (obj._in_a_network or _is_mere_view(obj) or "hidden" in obj._warned)
    }
    for obj in with_contents(found) if wanted else ():
        wanted.pop(id(obj), None)
    # Records of earlier simulations are often kept in lists on purpose.
    wanted = {
        key: obj
        for key, obj in wanted.items()
        if obj._timeline is None or obj._timeline in [each._timeline for each in found]
    }
    for name, value in _variables(names) if wanted else ():
        if issubclass(type(value), _CONTAINERS) and not name.startswith("__"):
            hidden = [wanted.pop(id(item)) for item in _contents(value) if id(item) in wanted]
            if hidden:
                others = f" and {len(hidden) - 1} more are" if hidden[1:] else " is"
                hidden[0]._warn_once(
                    "hidden",
                    f"{hidden[0]._description}{others} left out, because a plain run does not look inside the "
                    f"{type(value).__name__} '{name}'. Use net = Network(collect(), {name}) and net.run(...).",
                )
                for obj in hidden:
                    obj._warned |= {"hidden"}


def _contents(container: Iterable[Any]) -> Iterator[Any]:
    layer, seen = [container], {id(container)}
    for _ in range(_DEEPEST):
        inner = []
        for each in layer:
            for item in list(each.values() if isinstance(each, Mapping) else each):
                if not issubclass(type(item), _CONTAINERS):
                    yield item
                elif id(item) not in seen:
                    seen.add(id(item))
                    inner.append(item)
        layer = inner


def without_orphans(found: list[BrianObject]) -> list[BrianObject]:
    """Leave out, with a warning, the objects that need one that was not found."""
    while True:
        present = {obj._identity for obj in with_contents(found)}
        kept = []
        for obj in found:
            lacking = [each.name for part in with_contents([obj]) for each in part._dependencies if each not in present]
            if lacking:
                obj._warn_once(
                    "orphan",
                    f"{obj._description} is left out, because it needs '{lacking[0]}', which has no name here. "
                    "To run both, put them in a Network.",
                )
            else:
                kept.append(obj)
        if len(kept) == len(found):
            return kept
        found = kept


def shared_timeline(found: Sequence[BrianObject]) -> Timeline | None:
    """The simulation that the objects continue, or None if they start a new one."""
    deciding = [obj for obj in found if obj.invalidates_magic_network]
    timelines = {obj._timeline for obj in deciding}
    for obj in deciding:
        if obj._timeline is not None and not obj._timeline.automatic:
            raise RuntimeError(f"{obj._description} has already run in a Network. Go on with that network's run.")
    if len(timelines) > 1:
        old = next(obj._timeline for obj in deciding if obj._timeline is not None)
        raise MagicError(
            f"It is unclear whether to continue a simulation or to start a new one: "
            f"{[obj.name for obj in deciding if obj._timeline is old]} have run together, without "
            f"{[obj.name for obj in deciding if obj._timeline is not old]}. To start anew, call start_scope() before "
            "you make the new objects. To add objects to a simulation, use an explicit Network."
        )
    return timelines.pop() if timelines else None
