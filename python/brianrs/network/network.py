"""`Network`: runs objects, and stores and restores their state."""

import gc
import inspect
import math
import os
import time
from collections.abc import Mapping, Sequence
from typing import Any

from brianrs import _core
from brianrs.callers import VisibleNames
from brianrs.network import snapshots, streams
from brianrs.network.base import BrianObject, Objects, with_contents
from brianrs.network.clocks import as_time, plain_seconds, seconds, slack_at
from brianrs.network.container import Container
from brianrs.network.explanation import Explanation, explain
from brianrs.network.notebook import html_summary
from brianrs.network.options import REPORT_PERIOD, RunOptions
from brianrs.network.ordering import make_names_unique
from brianrs.network.plan import Plan, overrides
from brianrs.network.reports import Report, Reporter, make_report
from brianrs.network.running import Run, thread_count
from brianrs.network.timeline import Timeline
from brianrs.settings import prefs
from brianrs.settings.devices import note_run
from brianrs.settings.recorder import recorder
from brianrs.units.hints import Time

Filename = str | os.PathLike[str] | None

_WATCH_PERIOD = 2.0  # real seconds between two looks for NaN during a run


class Network(Container):
    """Holds groups, synapses, monitors and operations, and runs them. Its time starts at 0.

    It takes objects and containers of them, nested to any depth. Separate networks can run at the same time in
    separate Python threads. A network can be pickled and deep-copied between runs.
    """

    _report_parameters: Sequence[int] = (4, 2)
    """How many parameters a function for reports may take, the preferred number first."""

    def __init__(self, *objects: Objects, name: str = "network*") -> None:
        Container.__init__(self, name)
        self._snapshots: dict[str, snapshots.Kept] = {}
        self._profile: dict[str, float] | None = None
        if objects:
            self.add(objects)

    @property
    def t_(self) -> float:
        """`t` in seconds, without the unit. Before the first run it can be set, to start at a later time."""
        run = self._run
        if run is not None and run.stepping and run.plan is not None and (schedule := run.plan.schedule) is not None:
            if (now := schedule.now) < math.inf:
                return now
        return self._timeline.t

    @t_.setter
    def t_(self, t: float) -> None:
        self._refuse_while_running()
        objects, t = with_contents(self._members()), plain_seconds(t, "The time of a network")
        if t < 0:
            raise ValueError(f"The time of a network cannot be negative, but is {t}.")
        if self._timeline.automatic or any(obj._timeline is not None for obj in objects):
            raise RuntimeError("Only a Network that has not run can be given a time. Use restore() or reinit().")
        clocks = self._clocks(objects)
        slack = slack_at(t, min([clock._dt for clock in clocks], default=t))
        self._timeline.move_to(t, 0.0, {clock: clock._first_step_from(t, slack) for clock in clocks})

    @property
    def t(self) -> Any:
        """The time that the network has reached. Only `run`, `restore` and `reinit` change it."""
        return as_time(self.t_)

    def run(
        self,
        duration: Time,
        *positional: Any,
        threads: int | None = None,
        report: Reporter | None = None,
        report_period: Time = REPORT_PERIOD,
        namespace: Mapping[str, Any] | None = None,
        profile: bool | None = False,
        level: int = 0,
    ) -> None:
        """Simulate for `duration`, from where the last run ended.

        - `threads`: the most threads to use, by default all cores. The result is the same for any number.
        - `report`: `'text'`, `'stdout'`, `'stderr'`, `'bar'`, `'graphical'`, `'tkinter'`, a stream, or a function
          of `(elapsed, complete)` or `(elapsed, complete, start, duration)`, whose last call has `complete=1.0`.
        - `report_period`: the real time between two lines of text or two calls.
        - `namespace`: the names that models may use, in place of the caller's. They are read again at each run.
        - `profile`: whether to measure each object's time, for `profiling_summary`.
        - `level`: how many calls further up to look for names.

        By position, the arguments go in this order, and `threads` is there only if it is an integer.
        """
        options = RunOptions(threads, report, report_period, namespace, profile, level).with_positional(positional)
        self._simulate(duration, options, VisibleNames(options.level + 1))

    def prepare(self, namespace: Mapping[str, Any] | None = None, level: int = 0) -> None:
        """Check the models and get ready to run. `run` does this by itself."""
        names = VisibleNames(level + 1)
        namespace = RunOptions(namespace=namespace).checked_namespace(names)
        with Run(self) as run:
            plan, tickers = self._take_and_plan(run, names)
            plan.build(run.objects, tickers, namespace)

    def explain(self, namespace: Mapping[str, Any] | None = None, level: int = 0) -> Explanation:
        """How each object will run, and why nothing faster applies. Print the result.

        It describes the next run, with the variables, synapses and delays as they are now.
        """
        names = VisibleNames(level + 1)
        namespace = RunOptions(namespace=namespace).checked_namespace(names)
        with Run(self) as run:
            plan, tickers = self._take_and_plan(run, names)
            return explain(plan.build(run.objects, tickers, namespace), plan.owners(), run.objects)

    def update(self, namespace: Mapping[str, Any] | None = None, level: int = 0) -> None:
        """Take one step, of the clocks that are due next."""
        self._simulate(None, RunOptions(namespace=namespace), VisibleNames(level + 1), one_step=True)

    def stop(self) -> None:
        """End the run when its step ends. A callback or another thread may call this."""
        if (run := self._run) is not None:
            run.stop()

    def _interrupted(self) -> None:
        """Called after Ctrl-C, once the step has ended and the network is ready to go on."""
        raise KeyboardInterrupt

    def _switched(self, obj: BrianObject) -> None:
        """Called when `obj.active` has changed during a run."""

    def _failed_to_prepare(self, error: Exception) -> None:
        """Called when an object cannot get ready to run. A subclass may raise another error in its place."""

    def _gather(self, names: VisibleNames) -> list[BrianObject]:
        """The objects to work with now."""
        return self._members()

    def _take(self, run: Run, names: VisibleNames) -> None:
        """Hand the objects to `run`, which then has them to itself."""
        run.take(with_contents(self._gather(names)))
        self._refuse_strangers(run.objects)

    def _take_and_plan(self, run: Run, names: VisibleNames) -> tuple[Plan, list[_core.Ticker]]:
        """Take the objects for `run`, and give their plan and the tickers of its clocks."""
        self._take(run, names)
        plan = self._plan_for(run.objects)
        run.use(plan)
        return plan, self._timeline.align(plan.clocks)

    def _simulate(
        self, duration: Time | None, options: RunOptions, names: VisibleNames, one_step: bool = False
    ) -> None:
        """`run`, with the names that its caller sees."""
        if recorder.is_on and recorder.takes_run(self, duration, options, names, one_step):
            return
        length = None if one_step else seconds(duration, "The duration of a run")
        if length is not None and length < 0:
            raise ValueError(f"The duration of a run cannot be negative, but is {duration}.")
        threads, namespace = thread_count(options.threads), options.checked_namespace(names)
        report = None
        if options.report is not None:
            report = make_report(options.report, options.checked_period(), self._report_parameters, self.stop)
        if prefs["logging.warn_for_unused_objects"]:
            gc.collect()  # the warning comes when such an object is freed

        with Run(self) as run:
            run.catch_ctrl_c()
            plan, tickers = self._take_and_plan(run, names)
            if plan.hooked["before_run"]:
                try:
                    for place in plan.hooked["before_run"]:
                        run.objects[place].before_run(namespace)
                except Exception as error:
                    self._failed_to_prepare(error)
                    raise
                plan, tickers = self._take_and_plan(run, names)
            ends = self._timeline.next_steps() if length is None else self._timeline.ends(length)
            try:
                schedule = plan.build(run.objects, tickers, namespace)
            except Exception as error:
                self._failed_to_prepare(error)
                raise
            run.drawing = streams.drawing(run.objects)
            streams.give_keys(run.drawing, run.objects)
            plan.watch.begin()
            try:
                for place in plan.hooked["_before_run"]:
                    run.objects[place]._before_run()
                run.prepare(schedule, threads, bool(options.profile), report)
                if report is not None:
                    report.begin(self._timeline.t, length or 0.0)
                self._take_steps(run, plan, schedule, ends, length, threads, report, bool(options.profile))
            finally:
                self._wind_up(run, plan, report)
        if run.interrupted_at is not None:
            self._interrupted()

    def _take_steps(
        self,
        run: Run,
        plan: Plan,
        schedule: _core.Schedule,
        ends: list[int],
        length: float | None,
        threads: int,
        report: Report | None,
        profile: bool,
    ) -> None:
        """The part of a run in which time passes: each clock goes on to its step in `ends`."""
        timeline, start, watched = self._timeline, self._timeline.t, time.perf_counter()

        def progress(t: float) -> float:
            return min(max((t - start) / length, 0.0), math.nextafter(1, 0)) if length else 0.0

        def poll() -> None:
            nonlocal watched
            if report is not None:
                report.update(progress(schedule.now))
            if report is None or time.perf_counter() - watched >= _WATCH_PERIOD:
                watched = time.perf_counter()
                plan.watch.look(run.objects, schedule.now, is_last=False)

        self._adopt(run.objects)
        if length is None:
            timeline.catch_up()  # where it stays, if this is the last step of all
        finished, began = False, time.perf_counter()
        run.stepping = True
        for clock in plan.clocks:
            clock._view.running += 1
        try:
            if not run.stopped:
                period = _WATCH_PERIOD if report is None else report.period
                finished = schedule.run(ends, threads, profile, poll, period, 1 if length is None else None)
                if profile:
                    self._profile = plan.profile()
        finally:
            if length is None:
                timeline.catch_up()
            else:
                timeline.advance(length, ends)
            run.stepping = False
            for clock in plan.clocks:
                clock._view.running -= 1
        complete = 1.0 if finished else progress(timeline.t)
        note_run(time.perf_counter() - began, complete)
        if report is not None and run.interrupted_at is None:
            report.finish(complete)

    def _wind_up(self, run: Run, plan: Plan, report: Report | None) -> None:
        """Call every hook, even if one fails: a monitor may still have to write to its file."""
        streams.note_draws(run.drawing)
        calls = [report.close] if report is not None else []
        for hook in ("_after_run", "after_run"):
            calls += [getattr(run.objects[place], hook) for place in plan.hooked[hook]]
        failures = []
        for call in calls:
            try:
                call()
            except Exception as error:
                failures.append(error)
        plan.watch.look(run.objects, self._timeline.t, is_last=True)
        if failures:
            raise failures[0]

    def _adopt(self, objects: Sequence[BrianObject]) -> None:
        for obj in objects:
            if obj._timeline is not self._timeline:
                obj._timeline = self._timeline
                obj._identity.has_run = self._timeline.has_objects = True

    def reinit(self, states: bool = True) -> None:
        """Go back to time 0, and clear monitors, refractoriness and spikes on their way.

        The state variables of groups return to their first values too, unless `states` is false.
        """
        self._reinit(states, VisibleNames(1))

    def _reinit(self, states: bool, names: VisibleNames) -> None:
        recorder.cannot_repeat("reinit")
        with Run(self) as run:
            self._take(run, names)
            self._timeline.move_to(0.0, 0.0, dict.fromkeys(self._clocks(run.objects), 0))
            for obj in run.objects:
                obj._revision += 1
                obj._timeline = None
                if not overrides(obj, "reinit"):
                    obj._reinit(states)
                elif "states" in inspect.signature(obj.reinit).parameters:
                    obj.reinit(states=states)
                else:
                    obj.reinit()

    def store(self, name: str = "default", filename: Filename = None) -> None:
        """Keep the whole state under `name`, in memory or in a file. One file can hold several snapshots."""
        self._store(name, filename, VisibleNames(1))

    def _store(self, name: str, filename: Filename, names: VisibleNames) -> None:
        """`store`, with the names that its caller sees."""
        with Run(self) as run:
            self._take(run, names)
            make_names_unique(run.objects)
            self._timeline.align(self._clocks(run.objects))
            self._keep(run.objects, self._timeline, name, filename)

    def _keep(self, objects: Sequence[BrianObject], timeline: Timeline, name: str, filename: Filename) -> None:
        """Put a snapshot into memory or into a file."""
        snapshot = snapshots.take(objects, timeline, copy=filename is None)
        if filename is None:
            self._snapshots[name] = snapshots.Kept.of(snapshot, objects)
        else:
            from brianrs.network import snapshot_file  # zipfile is slow to import

            snapshot_file.write(filename, str(name), snapshot)

    def restore(self, name: str = "default", filename: Filename = None, restore_random_state: bool = False) -> None:
        """Go back to a snapshot. If it does not fit, nothing changes.

        The random numbers go on from where they are, unless `restore_random_state` is true. A file needs
        objects of the same names and models, but their synapses need not have been connected.
        """
        self._restore(name, filename, restore_random_state, VisibleNames(1))

    def _restore(self, name: str, filename: Filename, with_random: bool, names: VisibleNames) -> None:
        recorder.cannot_repeat("restore")
        with Run(self) as run:
            run.catch_ctrl_c()
            self._take(run, names)
            if filename is not None:
                from brianrs.network import snapshot_file

                make_names_unique(run.objects)
                label = f"snapshot {name!r} of {os.fsdecode(filename)!r}"
                snapshot = snapshot_file.read(filename, str(name))
                pairs = snapshots.match_by_name(snapshot, run.objects, label)
            elif name in self._snapshots:
                label, snapshot = f"snapshot {name!r}", self._snapshots[name].snapshot
                pairs = self._snapshots[name].match(run.objects, label)
            else:
                raise KeyError(f"There is no snapshot named {name!r}. The network has {list(self._snapshots)}.")
            snapshots.apply(snapshot, pairs, self._timeline, with_random, label)
            if self._timeline.t > 0:
                self._adopt(run.objects)
        if run.interrupted_at is not None:
            raise KeyboardInterrupt

    def get_states(
        self,
        units: bool = True,
        format: str = "dict",
        subexpressions: bool = False,
        read_only_variables: bool = True,
        level: int = 0,
    ) -> dict[str, Any]:
        """The result of each object's `get_states`, by the object's name."""
        options = {"subexpressions": subexpressions, "read_only_variables": read_only_variables}
        states = {}
        for obj in with_contents(self._gather(VisibleNames(level + 1))):
            if hasattr(type(obj), "get_states"):
                states[obj.name] = obj.get_states(None, units, format, **options, level=level)  # type: ignore[attr-defined]
        return states

    def set_states(self, values: Mapping[str, Any], units: bool = True, format: str = "dict", level: int = 0) -> None:
        """Call `set_states` on the objects that `values` names."""
        objects: dict[str, Any] = {obj.name: obj for obj in with_contents(self._gather(VisibleNames(level + 1)))}
        for name in values:
            if not hasattr(type(objects.get(name)), "set_states"):
                raise KeyError(f"Network '{self.name}' has no object with variables that is named '{name}'.")
        for name, states in values.items():
            objects[name].set_states(states, units=units, format=format, level=level)

    @property
    def profiling_info(self) -> list[tuple[str, Any]]:
        """Each object's name and time in the last run with `profile=True`, the longest first."""
        if self._profile is None:
            raise ValueError(f"Network '{self.name}' has not been profiled. Run it with profile=True.")
        return [(name, as_time(taken)) for name, taken in sorted(self._profile.items(), key=lambda item: -item[1])]

    def get_profiling_info(self) -> list[tuple[str, Any]]:
        """The same as `profiling_info`."""
        return self.profiling_info

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} at t={self.t}, with {', '.join(obj.name for obj in self._members()) or 'nothing'}>"
        )

    def _repr_html_(self) -> str:
        return html_summary(f"Network at t={self.t}", [(obj.name, type(obj).__name__) for obj in self._members()])

    def __getstate__(self) -> dict[str, Any]:
        if self._run is not None:
            raise RuntimeError(f"Network '{self.name}' is running, so it cannot be copied now.")
        streams.promise_keys(with_contents(self._members()))
        return self.__dict__ | {"_plan": None, "_objects": self._members()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _objects={id(obj): obj for obj in state["_objects"]})


# For the faces, whose plain functions have other arguments, and must say whose names the network sees.


def simulate(network: Network, duration: Time | None, options: RunOptions, names: VisibleNames) -> None:
    """`Network.run`."""
    network._simulate(duration, options, names)


def store_in(network: Network, name: str, filename: Filename, names: VisibleNames) -> None:
    """`Network.store`."""
    network._store(name, filename, names)


def restore_from(network: Network, name: str, filename: Filename, with_random: bool, names: VisibleNames) -> None:
    """`Network.restore`."""
    network._restore(name, filename, with_random, names)
