"""Networks, operations and the plain `run`, with Brian 2's defaults and order of arguments."""

import logging
from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, cast

from brianrs import network as core
from brianrs.brian2.errors import wrapped
from brianrs.brian2.live import time_of
from brianrs.callers import VisibleNames
from brianrs.network.clocks import BaseClock
from brianrs.network.interface import description_of, parts_of, warn_once
from brianrs.network.magic import PlainRunNetwork
from brianrs.network.network import Filename, restore_from, simulate, store_in
from brianrs.network.operations import decorate
from brianrs.network.options import REPORT_PERIOD, RunOptions
from brianrs.network.per_thread import PerThreadContainer
from brianrs.network.reports import Reporter
from brianrs.network.streams import note_draws
from brianrs.settings import prefs
from brianrs.units.hints import Time


class Network(core.Network):
    """Holds groups, synapses, monitors and operations, and runs them. Its length is the number of its objects."""

    _report_parameters = (4,)
    _warned_of_change = False

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def id(self) -> Any:
        """What tells this network from any other, also from one of the same name."""
        from uuid import uuid4

        return uuid4()

    def run(  # type: ignore[override]
        self,
        duration: Time,
        report: Reporter | None = None,
        report_period: Time = REPORT_PERIOD,
        namespace: Mapping[str, Any] | None = None,
        profile: bool | None = None,
        level: int = 0,
        *,
        threads: int | None = None,
    ) -> None:
        """Simulate for `duration`. A function for `report` takes `(elapsed, complete, start, duration)`.

        The arguments mean what they do in `brianrs.Network.run`.
        """
        options = RunOptions(threads, report, report_period, namespace, profile)
        self._simulate(duration, options, VisibleNames(level + 1))

    def _before_change(self) -> None:
        """A run keeps the objects and the schedule that it began with, so a change can wait for the next."""
        if self._run is None or not self._run.is_in_this_thread():
            self._refuse_while_running()
        elif not self._warned_of_change:
            self._warned_of_change = True
            logging.getLogger("brianrs").warning(
                f"Network '{self.name}' was changed during a run. That holds from the next run."
            )

    def _store(self, name: str, filename: Filename, names: VisibleNames) -> None:
        if (run := self._run) is None or not (run.stepping and run.is_in_this_thread()):
            super()._store(name, filename, names)
            return
        now = copy(self._timeline)  # which a run brings up to date only at its end
        now.catch_up()
        note_draws(run.drawing)
        self._keep(run.objects, now, name, filename)

    def _failed_to_prepare(self, error: Exception) -> None:
        raise wrapped(error) from error

    def _switched(self, obj: core.BrianObject) -> None:
        if not any(obj in parts_of(other) for other in self._members()):
            warn_once(
                obj,
                "switched",
                f"'active' of {description_of(obj)} was set during a run, and holds at once. "
                "Brian ignores it until the next run.",
            )

    def _take_steps(self, *arguments: Any) -> None:
        try:
            super()._take_steps(*arguments)
        except Exception as error:
            logging.getLogger("brianrs").warning(
                f"{type(error).__name__} ended the run at t={self.t}. An error in a network operation lets its step "
                "finish, whereas Brian breaks off in the middle of it. stop() acts alike in both."
            )
            raise

    def _interrupted(self) -> None:
        if not prefs["core.stop_on_keyboard_interrupt"]:
            raise KeyboardInterrupt
        logging.getLogger("brianrs").warning(f"Ctrl-C ended the run early, at t={self.t}. The script goes on.")


class MagicNetwork(PlainRunNetwork, Network):
    """The class of `magic_network`, the network behind a plain `run`."""

    def __init__(self) -> None:
        raise ValueError("There is only one MagicNetwork, magic_network. For another network, use Network(collect()).")


magic_network = cast(MagicNetwork, PerThreadContainer(MagicNetwork.current))


def run(
    duration: Time,
    report: Reporter | None = None,
    report_period: Time = REPORT_PERIOD,
    namespace: Mapping[str, Any] | None = None,
    profile: bool | None = None,
    level: int = 0,
    *,
    threads: int | None = None,
) -> None:
    """Simulate the objects that have a name here, for `duration`. The arguments are those of `Network.run`."""
    options = RunOptions(threads, report, report_period, namespace, profile)
    simulate(MagicNetwork.current(), duration, options, VisibleNames(level + 1))


def store(name: str = "default", filename: Filename = None) -> None:
    """`Network.store` for the objects that have a name here."""
    store_in(MagicNetwork.current(), name, filename, VisibleNames(1))


def restore(name: str = "default", filename: Filename = None, restore_random_state: bool = False) -> None:
    """`Network.restore` for the objects that have a name here."""
    restore_from(MagicNetwork.current(), name, filename, restore_random_state, VisibleNames(1))


class NetworkOperation(core.NetworkOperation):
    """Calls `function` in each step, by default at its start. If it takes an argument, that is the time."""

    _default_when = "start"
    _forgives = True

    def __init__(
        self,
        function: Callable[..., object],
        dt: Time | None = None,
        clock: BaseClock | None = None,
        when: str = "start",
        order: int = 0,
        name: str = "networkoperation*",
    ) -> None:
        super().__init__(function, clock, when, dt=dt, order=order, name=name)

    def _wants_time(self, parameter: str) -> bool:
        return True

    def _time(self) -> Any:
        return time_of(self._clock)


def network_operation(*args: Any, **kwds: Any) -> Any:
    """Turn a function into a `NetworkOperation`: `@network_operation`, or `@network_operation(dt=1*ms)`."""
    return decorate(NetworkOperation, args, kwds)
