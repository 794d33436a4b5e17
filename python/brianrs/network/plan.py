"""A prepared network: the order of its objects and their operations, kept from one run to the next.

A plan keeps no object alive. It knows them by their places in the list that each run hands over.
"""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from brianrs import _core
from brianrs.language.scope import Context
from brianrs.network.base import BrianObject
from brianrs.network.clocks import BaseClock
from brianrs.network.ordering import Call, Order
from brianrs.network.watch import Watch


def layout_of(objects: Sequence[BrianObject]) -> list[Any]:
    """All about the objects that decides their order."""
    return [(obj._identity, obj._when, obj._order, obj._clock) for obj in objects]


def overrides(obj: BrianObject, method: str) -> bool:
    return getattr(type(obj), method) is not getattr(BrianObject, method)


def acts(obj: BrianObject) -> bool:
    """Whether the object may do something in a step, rather than only hold others."""
    return overrides(obj, "_operations") or overrides(obj, "run")


@dataclass
class _Turn:
    name: str
    clock: int
    place: int | None  # None for a plain call
    operations: list[_core.Operation] = field(default_factory=list)
    context: Context | None = None


class Plan:
    """What a run of these objects in this order needs."""

    def __init__(
        self,
        objects: Sequence[BrianObject],
        order: Order,
        clocks: list[BaseClock],
        rules: tuple[list[str], list[Any] | None],
    ) -> None:
        self.layout = layout_of(objects)
        self.rules = rules
        self.clocks = clocks
        self.in_turns = False
        self.schedule: _core.Schedule | None = None
        self.watch = Watch()
        self._built_for: Any = None
        self._active: list[bool] = []

        places = {id(obj): place for place, obj in enumerate(objects)}
        numbers = {clock: number for number, clock in enumerate(clocks)}
        self._turns = []
        for turn in order.turns:
            if isinstance(turn, Call):
                name = f"{getattr(turn.target, 'name', type(turn.target).__name__)}.{turn.method or '__call__'}"
                self._turns.append(_Turn(name, numbers[turn.clock], None, [_core.Operation.callback(turn.call)]))
            elif acts(turn):
                self._turns.append(_Turn(turn.name, numbers[turn._clock], places[id(turn)]))
        self._left_out = [places[id(obj)] for obj in order.left_out if acts(obj)]

        in_order = [places[id(turn)] for turn in order.turns if not isinstance(turn, Call)]
        in_order = list(dict.fromkeys([*in_order, *range(len(objects))]))
        self.hooked = {
            hook: [place for place in in_order if overrides(objects[place], hook)]
            for hook in ("before_run", "_before_run", "after_run", "_after_run")
        }

        me = weakref.ref(self)

        def let_go(_: object) -> None:  # operations hold the arrays of their objects
            if (plan := me()) is not None:
                plan.layout, plan.schedule, plan.watch, plan._turns = [None], None, Watch(), []

        self._lives = [weakref.ref(obj, let_go) for obj in objects]

    def build(
        self, objects: Sequence[BrianObject], tickers: list[_core.Ticker], namespace: Mapping[str, Any]
    ) -> _core.Schedule:
        """The schedule, with those operations made anew that are out of date."""
        if self._built_for == (tickers, [obj._revision for obj in objects]):
            stale = [turn for turn in self._turns if turn.context is not None and not turn.context.unchanged(namespace)]
        else:
            stale = [turn for turn in self._turns if turn.place is not None]
            self._built_for = None
        if stale or self._built_for is None:
            self._rebuild(stale, objects, tickers, namespace)
        if self._active != [obj._active for obj in objects]:
            self.follow_active(objects)
        if self.schedule is None:
            operations = [(operation, turn.clock) for turn in self._turns for operation in turn.operations]
            self.schedule = _core.Schedule(tickers, operations, self.in_turns)
        return self.schedule

    def _rebuild(
        self,
        stale: list[_Turn],
        objects: Sequence[BrianObject],
        tickers: list[_core.Ticker],
        namespace: Mapping[str, Any],
    ) -> None:
        self._built_for, self.schedule, self._active = None, None, []
        ticker_of = dict(zip(self.clocks, tickers, strict=True))
        for obj in objects:
            if obj._erased:
                raise RuntimeError(f"{obj._description} was erased by clear(), so it cannot run. Make it anew.")
            if obj._stepped_dt is not None and obj._stepped_dt != obj._clock._dt:
                obj._retime(obj._stepped_dt, obj._clock._dt)
            obj._stepped_dt = obj._clock._dt
        for place in self._left_out:
            if objects[place]._operations(Context(namespace, ticker_of)):
                self._complain_of(objects[place])
        is_whole = True
        for turn in stale:
            assert turn.place is not None
            turn.context = Context(namespace, ticker_of)
            obj = objects[turn.place]
            try:
                turn.operations = obj._operations(turn.context)
            except KeyError:
                if obj._active or not obj._forgives:
                    raise
                turn.operations, is_whole = [], False  # the names that it lacks may exist once it is switched on
            turn.context.release()
        self.watch.follow(objects)
        self._built_for = (tickers, [obj._revision for obj in objects]) if is_whole else None

    def _complain_of(self, obj: BrianObject) -> None:
        slots, items = self.rules
        if items is None:
            raise ValueError(
                f"{obj._description} has when='{obj.when}', but the schedule has only the slots {slots}, "
                "each with its before_ and after_ slot. Change one of the two."
            )
        obj._warn_once(
            f"left out of {obj.when}",
            f"{obj._description} will not run: the update schedule has no item for its slot. Add 'ops {obj.when}'.",
        )

    def follow_active(self, objects: Sequence[BrianObject]) -> None:
        self._active = [obj._active for obj in objects]
        for turn in self._turns:
            if turn.place is not None:
                for operation in turn.operations:
                    operation.active = self._active[turn.place]

    def owners(self) -> list[str]:
        """For each operation of the schedule, the name of its object."""
        return [turn.name for turn in self._turns for _ in turn.operations]

    def profile(self) -> dict[str, float]:
        """The seconds that each object took in the last run."""
        assert self.schedule is not None
        names = self.owners()
        totals = dict.fromkeys(names, 0.0)
        for name, seconds in zip(names, self.schedule.seconds(), strict=True):
            totals[name] += seconds
        return totals
