"""The plain `run` and its relatives, which work on the objects that the caller can name."""

import logging
import weakref
from collections.abc import Mapping
from typing import Any, NoReturn, Self, cast

from brianrs.callers import VisibleNames
from brianrs.network.base import BrianObject, Objects, unpacked, with_contents
from brianrs.network.collecting import MagicError, shared_timeline, visible_objects, warn_of_hidden, without_orphans
from brianrs.network.interface import erase_all
from brianrs.network.network import Filename, Network
from brianrs.network.options import REPORT_PERIOD, RunOptions
from brianrs.network.per_thread import PerThreadContainer
from brianrs.network.reports import Reporter
from brianrs.network.scopes import LivingObjects, scopes
from brianrs.network.summaries import ProfilingSummary, SchedulingSummary
from brianrs.units.hints import Time

logger = logging.getLogger("brianrs")


class _FollowsItsObjects(Network):
    """Continues the simulation that its objects are in, and starts a new one if they are in none."""

    def _follow(self, found: list[BrianObject]) -> None:
        if not self._timeline.owns_objects:
            return
        timeline = shared_timeline(found)
        if timeline is None and (self._timeline.has_objects or not self._timeline.automatic):
            timeline = self._timeline_kind(automatic=True)
        if timeline is not None and timeline is not self._timeline:
            self._timeline, self._profile = timeline, None


class MagicNetwork(_FollowsItsObjects):
    """A `Network` of the objects that have a name where it is made. It continues their earlier plain runs.

    `verbose` prints the objects. `level=2` looks one call further up.
    """

    def __init__(self, verbose: bool = False, level: int = 1) -> None:
        Network.__init__(self, name="magicnetwork*")
        names = VisibleNames(level)
        found, unnamed = visible_objects(names)
        warn_of_hidden(unnamed, found, names)
        self._follow(found)
        self.add(without_orphans(found))
        if verbose:
            print("MagicNetwork of:", ", ".join(obj._description for obj in self._members()) or "nothing")

    def _gather(self, names: VisibleNames) -> list[BrianObject]:
        members = self._members()
        if not any(obj._timeline is self._timeline for obj in members):  # else `add` may bring in new objects
            self._follow(members)
        return members


class PlainRunNetwork(_FollowsItsObjects):
    """The network behind a plain `run`. It collects its objects at each call, and keeps none of them alive."""

    def __init__(self) -> None:
        Network.__init__(self, name="magicnetwork")
        self._last: list[weakref.ref[BrianObject]] = []
        self._checked: Any = None

    @classmethod
    def current(cls) -> Self:
        """The calling thread's."""
        if cls not in scopes.networks:
            network = cls.__new__(cls)
            PlainRunNetwork.__init__(network)
            scopes.networks[cls] = network
        return cast(Self, scopes.networks[cls])

    def _members(self) -> list[BrianObject]:
        return [obj for reference in self._last if (obj := reference()) is not None]

    def _gather(self, names: VisibleNames) -> list[BrianObject]:
        scopes.last_network = self
        found, unnamed = visible_objects(names, only_needed=True)
        self._follow(found)
        seen = [obj._identity for obj in found], [obj._identity for obj in unnamed]
        if seen != self._checked:
            warn_of_hidden(unnamed, found, names)
            kept = without_orphans(found)
            self._checked = seen if len(kept) == len(found) else None
            found = kept
            self._last = [weakref.ref(obj) for obj in found]
            present = {obj._identity for obj in found}
            self._snapshots = {name: each for name, each in self._snapshots.items() if each.may_return(present)}
            if not found:
                logger.warning("No objects were found: none that this thread made since start_scope() has a name here.")
        return found

    def add(self, *objects: Objects) -> NoReturn:
        raise MagicError("The magic network collects its objects by itself. To choose them, use a Network.")

    remove = add

    def __getstate__(self) -> NoReturn:
        raise TypeError("The magic network cannot be copied. Copy MagicNetwork() instead.")


magic_network = cast(PlainRunNetwork, PerThreadContainer(PlainRunNetwork.current))
"""The network behind a plain `run` in the calling thread."""


def run(
    duration: Time,
    *positional: Any,
    threads: int | None = None,
    report: Reporter | None = None,
    report_period: Time = REPORT_PERIOD,
    namespace: Mapping[str, Any] | None = None,
    profile: bool | None = False,
    level: int = 0,
) -> None:
    """Simulate the objects that have a name here, for `duration`. The arguments are those of `Network.run`.

    Objects that have not run start at time 0, and objects that have run go on. A mix raises `MagicError`,
    except that monitors may join at any time. Objects inside lists are not found.
    """
    options = RunOptions(threads, report, report_period, namespace, profile, level).with_positional(positional)
    PlainRunNetwork.current()._simulate(duration, options, VisibleNames(options.level + 1))


def reinit(states: bool = True) -> None:
    """`Network.reinit` for the objects that have a name here."""
    PlainRunNetwork.current()._reinit(states, VisibleNames(1))


def store(name: str = "default", filename: Filename = None) -> None:
    """`Network.store` for the objects that have a name here."""
    PlainRunNetwork.current()._store(name, filename, VisibleNames(1))


def restore(name: str = "default", filename: Filename = None, restore_random_state: bool = False) -> None:
    """`Network.restore` for the objects that have a name here."""
    PlainRunNetwork.current()._restore(name, filename, restore_random_state, VisibleNames(1))


def collect(level: int = 0) -> set[BrianObject]:
    """The objects that a plain `run` would find here, as in `Network(collect(), monitors)`."""
    return set(visible_objects(VisibleNames(level + 1))[0])


def start_scope() -> None:
    """Hide all objects made so far from a plain `run`, so that the next one starts a new simulation."""
    scopes.collectable = LivingObjects()
    for network in scopes.networks.values():
        if network._run is None:
            network._plan, network._snapshots = None, {}


def clear(erase: bool = True, all: bool = False) -> None:
    """Hide all objects made so far from a plain `run`, as `start_scope` does.

    `erase` also frees the memory of the objects that have a name here, which then cannot run again. With
    `all`, it frees every object that this thread has made.
    """
    if erase:
        erase_all(with_contents(scopes.everything.living() if all else visible_objects(VisibleNames(1))[0]))
    start_scope()


def forget(*objects: Objects) -> None:
    """Hide objects, or containers of them, from a plain `run`. They keep their data, and `recall` undoes it."""
    for obj in unpacked(objects, "forget"):
        scopes.collectable.discard(obj)


def recall(*objects: Objects) -> None:
    """Let a plain `run` find objects again that `forget`, `clear` or `start_scope` hid."""
    for obj in unpacked(objects, "recall"):
        scopes.collectable.add(obj)


def profiling_summary(net: Network | None = None, show: int | None = None) -> ProfilingSummary:
    """A table of the `show` objects that took longest in the last run with `profile=True`, by default a plain one."""
    if net is None:
        net = scopes.last_network or PlainRunNetwork.current()
    return ProfilingSummary(net.profiling_info, show)


def scheduling_summary(net: Network | None = None) -> SchedulingSummary:
    """A table of what acts in a step, in order; by default for the objects that have a name here."""
    if net is not None:
        return net.scheduling_summary()
    network = scopes.last_network or PlainRunNetwork.current()
    return network._summary_of(visible_objects(VisibleNames(1))[0])
