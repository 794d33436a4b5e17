"""What a script has done since the device was activated: the first state of each object, and the steps."""

import atexit
import contextlib
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from brianrs.callers import VisibleNames, is_inside_a_constructor
from brianrs.groups.group import Group
from brianrs.groups.interface import own_arrays
from brianrs.inputs.timed_array import TimedArray
from brianrs.network import randomness
from brianrs.network.base import BrianObject
from brianrs.network.interface import (
    clock_of,
    description_of,
    dt_of,
    is_erased,
    refuse_while_running,
    serial_of,
    simulated_as,
    state_of,
)
from brianrs.network.network import Network, simulate
from brianrs.network.options import RunOptions
from brianrs.network.repeating import outdate, put_back_first_state, time_reached
from brianrs.network.running import Run
from brianrs.network.scopes import scopes
from brianrs.settings.devices import RunArguments
from brianrs.settings.recorder import recorder
from brianrs.settings.supervision import Supervisor, supervised
from brianrs.standalone import arguments
from brianrs.standalone.keeping import Shelf, taken_out
from brianrs.standalone.steps import Reads, RecordedCall, Simulation
from brianrs.units.hints import Time


class _Listener:
    """The `Supervisor` during a step. That of a sweep's trial hears everything too."""

    def __init__(self, namespace: Mapping[str, Any] | None, on_run: Callable[[Any], None] | None = None) -> None:
        self.reads = Reads()
        self._namespace, self._on_run = namespace, on_run
        self._outer: Supervisor | None = supervised.by
        self._run: Any = None

    def looks_up(self, names: Mapping[str, Any], name: str) -> None:
        if self._run is None or not self._run.stepping:  # an operation looks its names up again
            self.reads.note(names, name, names is self._namespace)
        if self._outer is not None:
            self._outer.looks_up(names, name)

    def begins(self, run: Any) -> None:
        if self._outer is not None:
            self._outer.begins(run)
        if self._on_run is not None and self._run in (None, run):
            self._run = run
            self._on_run(run)

    def ends(self, run: Any) -> None:
        if self._outer is not None:
            self._outer.ends(run)


@contextlib.contextmanager
def _unrecorded(listener: Supervisor | None) -> Iterator[None]:
    before = recorder.thread.is_busy, supervised.by
    recorder.thread.is_busy, supervised.by = True, listener
    try:
        yield
    finally:
        recorder.thread.is_busy, supervised.by = before


class Program:
    """It takes steps until it is built. `after_run` is called after each `run` of the script."""

    def __init__(self, after_run: Callable[[], None]) -> None:
        self.is_open = True
        self.profiles = False  # each run that does not say
        self.owed_in: int | None = None  # the process in which the results that are there count as the next run's
        self._after_run = after_run
        self._obstacle: str | None = None
        self._steps: list[RecordedCall | Simulation] = []
        self._arguments_at: int | None = None
        self._shelf = Shelf()
        self._first_states: dict[int, tuple[Callable[[], BrianObject | None], dict[str, Any]]] = {}
        self._last_serial = max((serial_of(obj) for obj in scopes.everything.living()), default=-1)
        self._variable_counts: dict[int, int] = {}
        self._warnings: list[Callable[[], None]] = []

    # Taking steps

    def call(
        self, function: Callable[..., object], *values: object, namespace: Mapping[str, Any] | None = None
    ) -> None:
        """Call a function now and in each repetition. It is given a `namespace` only if there is one."""
        options = {} if namespace is None else {"namespace": namespace}
        listener = _Listener(namespace)
        with _unrecorded(listener):
            if is_inside_a_constructor():
                function(*values, **options)
                return
            objects = [simulated_as(value) for value in values[:1] if isinstance(value, BrianObject)]
            self._meet(objects)
            kept = self._shelf.keep(values)
            function(*values, **options)
        reads = None if namespace is None else listener.reads
        self._steps.append(
            RecordedCall(function, kept, reads, {clock_of(obj): dt_of(clock_of(obj)) for obj in objects})
        )

    def simulate(self, network: Network, duration: Time, options: RunOptions, names: VisibleNames) -> None:
        """Run a network now and in each repetition."""
        found: list[Simulation] = []
        options = options._replace(profile=self.profiles) if options.profile is None else options

        def note(run: Run) -> None:
            self._meet(run.objects)
            found[:] = [Simulation(network, list(run.objects), duration, options)]

        listener, time = _Listener(options.checked_namespace(names), note), time_reached(network)
        try:
            with _unrecorded(listener):
                simulate(network, duration, options, names)
        except BaseException:
            if time_reached(network) != time:
                self.give_up("a run of the script did not come to its end")
            raise
        found[0].reads = listener.reads
        self._steps.append(found[0])
        self._after_run()

    def mark_arguments(self) -> None:
        if self._arguments_at is not None:
            raise RuntimeError("apply_run_args has been called already, and run_args are applied only once.")
        self._arguments_at = len(self._steps)

    def give_up(self, obstacle: str) -> None:
        """Let go of everything. The script goes on, and only `repeat` will complain."""
        self.is_open, self._obstacle = False, self._obstacle or obstacle
        self._steps, self._first_states, self._shelf = [], {}, Shelf()
        self.release_warnings()

    def _meet(self, objects: Iterable[BrianObject]) -> None:
        """Keep the state of these objects and of all new ones, since a step may write to another object's variables."""
        new = [obj for obj in scopes.everything.living() if serial_of(obj) > self._last_serial]
        self._last_serial = max((serial_of(obj) for obj in new), default=self._last_serial)
        for obj in new:
            with contextlib.suppress(AttributeError):  # its constructor has failed
                self._keep_first_state(obj)
        for obj in objects:
            self._keep_first_state(obj)

    def _keep_first_state(self, obj: BrianObject) -> None:
        known = self._first_states.get(id(obj))
        is_known, count = known is not None and known[0]() is obj, len(own_arrays(obj)) if isinstance(obj, Group) else 0
        if is_known and self._variable_counts[id(obj)] == count:  # a package may add variables later
            return
        state, self._variable_counts[id(obj)] = known[1] if known and is_known else {}, count
        for key, values in state_of(obj).items():
            if key not in state:
                state[key] = self._shelf.keep(np.asarray(values))
        self._first_states[id(obj)] = weakref.ref(obj), state

    # Warnings about results that `run_args` may yet replace, such as those of a time constant that is still 0

    def holds_back(self, warn: Callable[[], None]) -> bool:
        if not self.is_open:
            return False
        if not self._warnings:
            atexit.register(self.release_warnings)
        self._warnings.append(warn)
        return True

    def release_warnings(self, wanted: bool = True) -> None:
        warnings, self._warnings = self._warnings, []
        if warnings:
            atexit.unregister(self.release_warnings)
        for warn in warnings if wanted else ():
            warn()

    # Repeating

    def repeat(self, run_args: RunArguments | None, with_output: bool, folder: Callable[[], str]) -> None:
        if self._obstacle is not None:
            raise RuntimeError(
                f"device.run cannot repeat this simulation, because {self._obstacle}. With build_on_run=False, "
                "it repeats the assignments, connections and runs that come before device.build."
            )
        states = [(obj, state) for known, state in self._first_states.values() if (obj := known()) is not None]
        simulations = [step for step in self._steps if isinstance(step, Simulation)]
        read = [value for step in self._steps if step.reads is not None for value in step.reads.values()]
        timed_arrays = [value for value in read if isinstance(value, TimedArray)]
        given = arguments.read_arguments(run_args or {}, [obj for obj, _ in states], timed_arrays, folder)
        for obj, _ in states:
            refuse_while_running(obj)
            if is_erased(obj):
                raise RuntimeError(f"{description_of(obj)} was erased by clear(), so it cannot run. Make it anew.")
        self.release_warnings(wanted=False)
        place = self._arguments_at
        if place is None:
            place = self._steps.index(simulations[0]) if simulations else len(self._steps)
        with _unrecorded(supervised.by), _own_random_numbers(), contextlib.ExitStack() as afterwards:
            _rewind(states, simulations)
            for step in [*self._steps[:place], None, *self._steps[place:]]:
                if step is None:
                    arguments.apply(given, afterwards)
                    outdate(obj for obj, _ in states)  # an earlier run may have built on a TimedArray's old values
                elif isinstance(step, Simulation):
                    step.repeat(with_output)
                else:
                    step.repeat()

    def __getstate__(self) -> dict[str, Any]:
        states = [(obj, state) for known, state in self._first_states.values() if (obj := known()) is not None]
        return vars(self) | {
            "is_open": False,
            "_after_run": None,
            "_warnings": [],
            "owed_in": None,
            "_first_states": states,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _objects=[obj for obj, _ in state["_first_states"]])
        self._first_states = {id(obj): (weakref.ref(obj), first) for obj, first in state["_first_states"]}


def _rewind(states: list[tuple[BrianObject, dict[str, Any]]], simulations: list[Simulation]) -> None:
    for simulation in reversed(simulations):
        simulation.setup.rewind()
    for obj, state in states:
        put_back_first_state(obj, {key: taken_out(values) for key, values in state.items()})


@contextlib.contextmanager
def _own_random_numbers() -> Iterator[None]:
    """As in a program of its own: new numbers unless a step is `seed`, and no effect on the script's NumPy."""
    outer = randomness.current_seed()
    randomness.seed_thread(outer.next_key("device.run") if outer.of_trial else None, outer.of_trial)
    state = np.random.get_state(legacy=False)
    try:
        yield
    finally:
        np.random.set_state(state)
        randomness.take_over(outer)
