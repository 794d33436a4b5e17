"""Spike-timing-dependent plasticity on a `Connection`, with traces that are kept for each neuron."""

import itertools
import logging
import math
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.clock import Clock
from brianrs.brian1.connections import Connection, DelayConnection
from brianrs.brian1.delays import Postponed, whole_steps
from brianrs.brian1.equations import Equations, ModelSource
from brianrs.brian1.formulas import Formula, apply, constant, variable
from brianrs.brian1.fundamentalunits import TIME, quantity, seconds
from brianrs.brian1.lowering import Translator, key
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.reading import Reader
from brianrs.brian1.statemonitors import RecentStateMonitor
from brianrs.brian1.syntax import bound_names, identifiers, split_statements
from brianrs.brian1.threshold_and_reset import Assignments
from brianrs.callers import visible_names
from brianrs.connections.entries import Entries
from brianrs.connections.interface import max_delay_of
from brianrs.groups.interface import own_variables, spikes_of
from brianrs.language.block import Block
from brianrs.language.scope import Context, Scope
from brianrs.language.variables import Lookup, Stored

__all__ = ["STDP", "ExponentialSTDP"]

_WEIGHT = variable("w")


def _separated(equations: Equations, codes: tuple[str, str]) -> list[Equations]:
    """The equations of what each side's code assigns to, with all that is coupled to that."""
    lines = equations._all_lines()
    sides = []
    for code in codes:
        names = {name for name, _ in split_statements(code)} & lines.keys()
        for _ in lines:
            for name, line in lines.items():
                if names & (coupled := {name, *identifiers(line.text) & lines.keys()}):
                    names |= coupled
        sides.append(Equations())
        sides[-1]._lines = {name: line for name, line in lines.items() if name in names}
    if sorted([*sides[0]._lines, *sides[1]._lines]) != sorted(lines):
        raise ValueError(
            "The equations of STDP must fall into two separate sets: the variables that 'pre' changes, and those "
            "that 'post' changes. For other rules, use Synapses."
        )
    return sides


class STDP(Member):
    """Changes the weights `w` of `C` by the statements `pre` and `post`, and keeps them from `wmin` to `wmax`.

    `eqs` holds traces, of which each side changes its own: `stdp.A_pre`, or `pre_group` and `post_group`. Spikes
    count `delay_pre` and `delay_post` after they are fired; by default the two add up to the connection's delay,
    and it is all presynaptic. With a delay at each synapse, each delay is presynaptic.
    """

    _listed_among = "operations"

    def __init__(
        self,
        C: Connection,
        eqs: ModelSource,
        pre: str,
        post: str,
        wmin: float = 0,
        wmax: float = math.inf,
        level: int = 0,
        clock: Clock | None = None,
        delay_pre: float | None = None,
        delay_post: float | None = None,
    ) -> None:
        names = bound_names(f"{pre}\n{post}", visible_names(level))
        self._set_up(C, Equations(eqs, level), (pre, post), names, (wmin, wmax), clock, (delay_pre, delay_post))

    def _set_up(
        self,
        C: Connection,
        equations: Equations,
        codes: tuple[str, str],
        names: dict[str, Any],
        bounds: tuple[Any, Any],
        clock: Clock | None,
        delays: tuple[Any, Any],
    ) -> None:
        Member.__init__(self, clock=C.clock, when="connections", name="stdp*")
        steps = _delays_in_steps(C, *delays)
        self.pre_group, self.post_group = groups = [
            self._contain(NeuronGroup(len(side), model, clock=clock or side.clock))
            for side, model in zip((C.source, C.target), _separated(equations, codes), strict=True)
        ]
        self.G_pre_monitors: dict[str, RecentStateMonitor] = {}
        self.G_post_monitors: dict[str, RecentStateMonitor] = {}
        if isinstance(C, DelayConnection):
            for group, monitors in zip(groups, (self.G_pre_monitors, self.G_post_monitors), strict=True):
                for name in group._model.stored:
                    duration = quantity((steps[0] + 1) * self._clock.dt_, TIME)
                    monitors[name] = self._contain(RecentStateMonitor(group, name, duration, group.clock))

        def meaning(name: str) -> Formula | None:
            return _WEIGHT if name == "w" else groups[0]._model.meaning(name) or groups[1]._model.meaning(name)

        lowest, highest = (constant(float(bound)) for bound in bounds)
        limit = "w", apply("min", apply("max", _WEIGHT, lowest), highest)
        for is_pre, code, delay in zip((True, False), codes, steps, strict=True):
            assignments = [*Reader(meaning, names, draws=True).statements(code), limit]
            past = self.G_post_monitors if is_pre else self.G_pre_monitors
            self._contain(_Side(C, is_pre, groups, assignments, delay, past))

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return []

    def __getattr__(self, name: str) -> Any:
        if (group := self._group_with(name)) is not None:
            return group.state(name)
        return object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        if (group := self._group_with(name)) is not None:
            return setattr(group, name, value)
        object.__setattr__(self, name, value)

    def _group_with(self, name: str) -> NeuronGroup | None:
        groups = (vars(self).get(side) for side in ("pre_group", "post_group"))
        return next((group for group in groups if group is not None and name in group._model.lines), None)


def _delays_in_steps(C: Connection, pre: float | None, post: float | None) -> tuple[int, int]:
    if isinstance(C, DelayConnection):
        if pre is not None or post is not None:
            raise ValueError("delay_pre and delay_post are only for a connection with one delay for all synapses.")
        # A presynaptic spike waits until it has reached every synapse.
        return whole_steps(max_delay_of(C), C.clock, "max_delay") + 1, 0
    if pre is None and post is None:
        return C.delay, 0
    total = C.delay * C.clock.dt_
    pre = total - seconds(post, "delay_post") if pre is None else seconds(pre, "delay_pre")
    post = total - pre if post is None else seconds(post, "delay_post")
    if min(pre, post) < 0:
        raise AttributeError("delay_pre or delay_post is longer than the connection's delay. Give both.")
    return whole_steps(pre, C.source.clock, "delay_pre"), whole_steps(post, C.target.clock, "delay_post")


class _Side(Member):
    """What the spikes of the sources, or of the targets, do to their traces and their synapses."""

    def __init__(
        self,
        connection: Connection,
        is_pre: bool,
        groups: list[NeuronGroup],
        assignments: Assignments,
        delay: int,
        past: dict[str, RecentStateMonitor],
    ) -> None:
        self._neurons = connection.source if is_pre else connection.target
        super().__init__(clock=self._neurons.clock, when="connections", name="stdp_pre*" if is_pre else "stdp_post*")
        self._connection, self._is_pre, self._delay, self._past = connection, is_pre, delay, past
        self._groups, self._own = groups, groups[not is_pre]
        self._variables: dict[str, Any] = {}
        self._translator = Translator(Scope(self._description, self._variables), self._variables, self._clock, None)
        own_delay = 0 if isinstance(connection, DelayConnection) else delay
        # Statements keep their order, in runs that are either for neurons or for synapses.
        self._runs: list[tuple[Assignments, Postponed | _core.SpikeRing]] = []
        for for_neurons, run in itertools.groupby(assignments, lambda each: each[0] in self._own._model.lines):
            self._runs.append((list(run), Postponed(self._neurons, own_delay) if for_neurons else _core.SpikeRing()))
            for name, formula in self._runs[-1][0] if for_neurons else ():
                read = {part.value for part in formula.parts() if part.operation == "variable"}
                if foreign := read - self._own._model.lines.keys():
                    raise ValueError(f"'{name}' is kept for each neuron, so it cannot depend on '{foreign.pop()}'.")

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return None if any(formula.needs_python for run, _ in self._runs for _, formula in run) else []

    def _operations(self, context: Context) -> list[_core.Operation]:
        operations = []
        for assignments, waiting in self._runs:
            if isinstance(waiting, Postponed):
                operations += waiting.operations(self._block_for_neurons(context, assignments))
            else:
                entries = Entries(self._connection, "rows" if self._is_pre else "columns")
                waiting.set_delay(self._delay)
                program = self._block_for_synapses(context, assignments, entries).finish()
                operations += entries.operations(program, spikes_of(self._neurons), waiting if self._delay else None)
        return operations

    def _block(self, context: Context, variables: dict[str, Any]) -> Block:
        assert self._translator is not None
        self._variables.update(variables)
        return Block(self._translator.scope, context, self._stream)

    def _block_for_neurons(self, context: Context, assignments: Assignments) -> Block:
        assert self._translator is not None
        block = self._block(context, _stored(self._own))
        self._translator.execute(block, assignments)
        return block

    def _block_for_synapses(self, context: Context, assignments: Assignments, entries: Entries) -> Block:
        assert self._translator is not None
        variables = {"w": Stored(entries.weights).through(Lookup(entries.places))}
        for group, indices in zip(self._groups, (entries.rows, entries.columns), strict=True):
            variables |= {name: each.through(Lookup(indices)) for name, each in _stored(group).items()}
        block = self._block(context, variables)
        program, dt = block.program, self._clock.dt_
        for name, monitor in self._past.items():
            # The other side's trace as it was when this spike and that one met at the synapse.
            # The order of the arithmetic decides to which side whole numbers of steps fall, and is Brian 1's.
            ago = program.load(entries.delays, program.element())
            if self._is_pre:
                ago = program.apply("sub", program.constant(self._delay / (1 / dt)), ago)
            rows_back = program.apply("floor", program.apply("mul", ago, program.constant(1 / monitor.clock.dt_)))
            neuron = program.load(entries.columns if self._is_pre else entries.rows, program.element())
            block.define(key(name), monitor._past_value(program, rows_back, neuron))
        self._translator.execute(block, assignments)
        return block

    def _reinit(self, states: bool) -> None:
        for _, waiting in self._runs:
            if isinstance(waiting, Postponed):
                waiting.forget_spikes()
            else:
                waiting.set_pending(np.zeros(0, np.int64), np.zeros(0, np.int64))


def _stored(group: NeuronGroup) -> dict[str, Any]:
    return {key(name): own_variables(group)[key(name)] for name in group._model.lines if group._model.stored_as(name)}


class ExponentialSTDP(STDP):
    """STDP by which a postsynaptic spike `s` after a presynaptic one changes the weight by `Ap*exp(-s/taup)`.

    One that comes `s` before it changes the weight by `Am*exp(-s/taum)`.

    Args:
        interactions: `'all'` pairs count, or with `'nearest'` only each side's last spike. With `'nearest_post'`
            that holds for the postsynaptic side alone. `'nearest_pre'` acts like `'nearest'`, as in Brian 1.4.4.
        update: With `'additive'`, changes are shares of `wmax`. With `'multiplicative'`, a fall is a share of `w`
            and a rise one of `wmax - w`. `'mixed'` has additive rises and multiplicative falls.
    """

    def __init__(
        self,
        C: Connection,
        taup: float,
        taum: float,
        Ap: float,
        Am: float,
        interactions: str = "all",
        wmin: float = 0,
        wmax: float | None = None,
        update: str = "additive",
        delay_pre: float | None = None,
        delay_post: float | None = None,
        clock: Clock | None = None,
    ) -> None:
        if wmax is None:
            raise AttributeError("ExponentialSTDP needs wmax, the largest weight.")
        signs = {"all": ("+=", "+="), "nearest": ("=", "="), "nearest_pre": ("=", "="), "nearest_post": ("+=", "=")}
        if interactions not in signs:
            raise AttributeError(f"interactions is one of {list(signs)}, not {interactions!r}.")
        if update not in ("additive", "multiplicative", "mixed"):
            raise AttributeError(f"update is 'additive', 'multiplicative' or 'mixed', not {update!r}.")
        if update == "mixed" and not min(Ap, Am) < 0 < max(Ap, Am):
            raise AttributeError("A mixed update needs one of Ap and Am to be positive, and the other negative.")
        if interactions == "nearest_pre":
            logging.getLogger("brianrs").warning("interactions='nearest_pre' acts like 'nearest', as in Brian 1.4.4.")

        def size_and_scale(share: float) -> tuple[float, str]:
            """What a spike adds to its trace, and by what the trace is multiplied to change the weight."""
            if update == "additive" or (update == "mixed" and share > 0):
                return float(share) * float(wmax), "1"
            return float(share), "w" if share < 0 else "(wmax - w)"

        (pre_size, pre_scale), (post_size, post_scale) = size_and_scale(Ap), size_and_scale(Am)
        taup, taum = quantity(seconds(taup, "taup"), TIME), quantity(seconds(taum, "taum"), TIME)
        equations = Equations("dA_pre/dt = -A_pre/taup : 1\ndA_post/dt = -A_post/taum : 1", taup=taup, taum=taum)
        pre = f"A_pre {signs[interactions][0]} Ap; w += {post_scale} * A_post"
        post = f"A_post {signs[interactions][1]} Am; w += {pre_scale} * A_pre"
        names = {"Ap": pre_size, "Am": post_size, "wmax": float(wmax)}
        self._set_up(C, equations, (pre, post), names, (wmin, wmax), clock, (delay_pre, delay_post))
