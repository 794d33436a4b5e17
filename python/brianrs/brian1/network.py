"""Brian 1's `Network`, its operations, and the plain `run`."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np

from brianrs import _core
from brianrs.brian1 import script_values
from brianrs.brian1.base import Member
from brianrs.brian1.clock import Clock, as_shown, guess_clock, turn_of
from brianrs.brian1.fundamentalunits import TIME, quantity, seconds
from brianrs.brian1.magic import candidates, runnable
from brianrs.brian1.refractory_hold import choose_early_holds
from brianrs.brian1.timeline import Resuming, Timeline
from brianrs.brian1.utils.progressreporting import ProgressReporter
from brianrs.callers import VisibleNames
from brianrs.language.scope import Context
from brianrs.network import magic, network, operations, streams
from brianrs.network.base import BrianObject, with_contents
from brianrs.network.clocks import BaseClock, as_time
from brianrs.network.interface import (
    clock_of,
    description_of,
    erase_all,
    has_run,
    parts_of,
    revision_of,
    warn_once,
)
from brianrs.network.magic import forget, recall
from brianrs.network.options import RunOptions
from brianrs.network.ordering import STANDARD_SLOTS, Order, canonical
from brianrs.network.plan import Plan
from brianrs.network.reports import Reporter
from brianrs.network.running import Run, stop
from brianrs.network.scopes import scopes

__all__ = [
    "MagicNetwork",
    "Network",
    "NetworkOperation",
    "clear",
    "forget",
    "network_operation",
    "recall",
    "reinit",
    "run",
    "stop",
]

_NO_NAMES = VisibleNames(0)  # models of Brian 1 have bound their names already
_REPORT_SECONDS = 10.0
_REPORT_PERIOD = quantity(_REPORT_SECONDS, TIME)


class NetworkOperation(Member, operations.NetworkOperation):
    """Calls `function` in each step of `clock`, in the slot `when`. If it takes an argument, that is the clock."""

    _listed_among = "operations"

    def __init__(
        self, function: Callable[..., object] | None = None, clock: Clock | None = None, when: str = "end"
    ) -> None:
        super().__init__(function, guess_clock(clock), when)

    def _wants_time(self, parameter: str) -> bool:
        return False

    def _operations(self, context: Context) -> list[Any]:
        is_idle = self._function is None and type(self).__call__ is operations.NetworkOperation.__call__
        return [] if is_idle else [self._callback(self._call)]

    def _call(self) -> None:
        running = script_values.running
        running.operation = self
        for update in running.mirrors:
            update()
        self()
        running.operation = None
        script_values.renew_copies()


def network_operation(*args: Any, **kwds: Any) -> Any:
    """Turn a function into a `NetworkOperation`: `@network_operation`, or with a clock and `when` in parentheses."""
    return operations.decorate(NetworkOperation, args, kwds)


def _opened(items: Iterable[object]) -> Iterator[Any]:
    """The objects, with each that only holds `contained_objects` replaced by those."""
    for item in items:
        if isinstance(item, list | tuple):
            yield from _opened(item)
        elif not isinstance(item, BrianObject) and hasattr(item, "contained_objects"):
            yield from _opened(item.contained_objects)
        else:
            yield item


def _depth_first(objects: Sequence[BrianObject]) -> Iterator[BrianObject]:
    for obj in objects:
        yield obj
        yield from _depth_first(parts_of(obj))


class Network(network.Network):
    """Holds groups, connections, monitors and operations, given singly or in lists, and runs them.

    Within a slot of a step, objects act in the order in which they were added.
    """

    _timeline_kind = Timeline
    _clocks_take_turns = True
    _thresholds_in_groups = True
    _report_parameters = (2,)
    _duration: float | None = None  # of the run that is under way
    _revisions: list[int] | None = None  # of the objects, when the holds were last chosen

    def add(self, *objects: object) -> None:
        """Add objects, or lists of them."""
        super().add(list(_opened(objects)))

    def _clocks(self, objects: Sequence[BrianObject]) -> list[BaseClock]:
        return sorted(super()._clocks(objects), key=turn_of) if objects else [guess_clock()]

    def _order(self, objects: Sequence[BrianObject]) -> Order:
        order = super()._order(objects)
        if all(isinstance(item, str) for item in self._items or ()):
            places: dict[int, int] = {}
            for obj in _depth_first(self._members()):
                places.setdefault(id(obj), len(places))
            slots = itertools.groupby(order.turns, lambda obj: canonical(obj.when))  # type: ignore[union-attr]
            order.turns = [obj for _, slot in slots for obj in sorted(slot, key=lambda obj: places[id(obj)])]
        return order

    def _plan_for(self, objects: Sequence[BrianObject]) -> Plan:
        for obj in objects:
            if (follow_rules := getattr(type(obj), "_follow_rules", None)) is not None:
                follow_rules(obj)
        plan, revisions = super()._plan_for(objects), [revision_of(obj) for obj in objects]
        if plan.schedule is None or self._revisions != revisions:
            choose_early_holds(objects, self._items is None and tuple(self.schedule) == STANDARD_SLOTS)
            self._revisions = [revision_of(obj) for obj in objects]
        return plan

    def _take_and_plan(self, run: Run, names: VisibleNames) -> tuple[Plan, list[_core.Ticker]]:
        self._take(run, names)
        run.use(plan := self._plan_for(run.objects))
        for clock in plan.clocks:
            if self._duration is not None and isinstance(clock, Clock):
                clock._begin_run(self._duration)
        return plan, self._timeline.align(plan.clocks)

    def _simulate(self, duration: Any, options: RunOptions, names: VisibleNames, one_step: bool = False) -> None:
        running = script_values.running
        outer = vars(running).copy()  # a run may take place inside another
        running.__init__()  # type: ignore[misc]
        self._duration = None if one_step else max(np.asarray(duration).item(), 0.0)
        try:
            super()._simulate(duration, options, names, one_step)
        finally:
            self._duration = None
            vars(running).update(outer)

    def _take_steps(self, run: Run, plan: Plan, schedule: _core.Schedule, *arguments: Any) -> None:
        def rebuild() -> _core.Schedule:
            for place in plan.hooked["before_run"]:
                run.objects[place].before_run({})
            made = self._plan_for(run.objects).build(run.objects, self._timeline.align(plan.clocks), {})
            run.drawing = streams.drawing(run.objects)
            streams.give_keys(run.drawing, run.objects)
            return made

        resuming: Any = schedule if self._duration is None else Resuming(schedule, run, rebuild)
        super()._take_steps(run, plan, resuming, *arguments)

    def _acts_later(self, obj: BrianObject) -> bool:
        """Whether an object may still act in this step, after the code that is running now."""
        if (operation := script_values.running.operation) is None or self._run is None:
            return True
        turns = [id(turn) for turn in self._order(self._run.objects).turns]
        return clock_of(obj) is clock_of(operation) and id(obj) in turns[turns.index(id(operation)) :]

    def run(  # type: ignore[override]
        self,
        duration: float,
        threads: int | None = None,
        report: Reporter | ProgressReporter | None = None,
        report_period: float = _REPORT_PERIOD,
    ) -> None:
        """Simulate for `duration`, each clock from the time that it shows.

        `threads` is the most to use. `report` is `'text'`, `'stdout'`, `'stderr'`, `'graphical'`, a
        `ProgressReporter`, or a function of the seconds elapsed and the share that is complete; it is served every
        `report_period` of real time.
        """
        length = as_time(seconds(duration, "The duration of a run"))
        report = "text" if report == "print" else report
        period = _REPORT_SECONDS if report_period is _REPORT_PERIOD else seconds(report_period, "report_period")
        if isinstance(reporter := report, ProgressReporter):
            report, period = (lambda elapsed, complete: reporter.update(complete)), reporter.period
        self._simulate(length, RunOptions(threads, report, period, namespace={}), _NO_NAMES)

    def _run_just(self, objects: list[Member], *arguments: Any) -> None:
        """`run` with objects that are let go afterwards."""
        self._objects.update((id(obj), obj) for obj in objects)
        try:
            self.run(*arguments)
        finally:
            self._objects.clear()

    def reinit(self, states: bool = True) -> None:
        """Put the clocks back to zero and clear the monitors. With `states`, the variables become zero too."""
        for clock in self._clocks(with_contents(self._members())):
            clock.reinit()
        super().reinit(states)

    def store(self, *arguments: object, **keywords: object) -> NoReturn:
        """Not supported: Brian 1 has no snapshots. Use `pickle` or `copy.deepcopy`."""
        raise NotImplementedError("Networks of brianrs.brian1 have no snapshots. Use pickle or copy.deepcopy.")

    restore = store

    @property
    def clock(self) -> Any:
        """The clock that is due next."""
        return as_shown(min(self._clocks(with_contents(self._members())), key=lambda clock: clock.t_))

    def same_clocks(self) -> bool:
        """Whether all objects have one clock."""
        return len(self._clocks(with_contents(self._members()))) == 1

    def _of_kind(self, kind: str) -> list[Any]:
        return [obj for obj in with_contents(self._members()) if getattr(obj, "_listed_among", None) == kind]

    groups = property(lambda self: self._of_kind("groups"), doc="The groups of neurons.")
    connections = property(lambda self: self._of_kind("connections"), doc="The connections and spike monitors.")
    operations = property(lambda self: self._of_kind("operations"), doc="The operations and state monitors.")


def _to_run(level: int = 0) -> list[Any]:
    found = runnable(level)
    for obj in found:
        if "_is_nameless" in vars(obj):
            warn_once(
                obj,
                "nameless",
                f"{description_of(obj)} has lost its name, and runs on as in Brian 1. To remove it, forget() it first.",
            )
    if not any(obj._listed_among == "groups" for obj in found):
        for group in [obj for obj in candidates() if obj._listed_among == "groups" and not has_run(obj)][:1]:
            warn_once(
                group,
                "unseen",
                f"No group was found to run: {description_of(group)} was made in a function that has returned. "
                "Decorate that with @magic_return, or use a Network.",
            )
    return found


class MagicNetwork(Network):
    """A `Network` of the groups, the connections and the operations of the nearest frame up the stack that has any.

    It looks for each of the three apart, from the caller's frame, or with `level=2` from the one above.
    """

    def __init__(self, verbose: bool = False, level: int = 1) -> None:
        super().__init__(_to_run(level - 1))
        if verbose:
            print("MagicNetwork of:", ", ".join(description_of(obj) for obj in self._members()) or "nothing")


def run(
    duration: float,
    threads: int | None = None,
    report: Reporter | ProgressReporter | None = None,
    report_period: float = _REPORT_PERIOD,
) -> None:
    """`Network.run` for the objects that `MagicNetwork` finds."""
    # One network serves all plain runs, so that a script with many short ones prepares its objects once.
    plain = scopes.networks.get(Network)
    if plain is None or plain._run is not None:
        plain = scopes.networks[Network] = Network()
    plain._run_just(_to_run(), duration, threads, report, report_period)


def reinit(states: bool = True) -> None:
    """`Network.reinit` for the objects that `MagicNetwork` finds."""
    Network(runnable()).reinit(states)


def clear(erase: bool = True, all: bool = False) -> None:
    """Hide the objects that `MagicNetwork` finds, or `all`, from magic. `erase` also frees their memory."""
    if all:
        return magic.clear(erase, all=True)
    found = runnable()
    if erase:
        erase_all(with_contents(found))
    forget(found)
