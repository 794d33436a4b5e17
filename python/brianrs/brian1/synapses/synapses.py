"""Brian 1's `Synapses`, on the core's wiring and queues of spikes."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs import _core
from brianrs.brian1.clock import Clock, guess_clock
from brianrs.brian1.dynamics import split
from brianrs.brian1.equations import Equations, ModelSource
from brianrs.brian1.formulas import NOW, Formula, LinearParts, variable
from brianrs.brian1.fundamentalunits import TIME, quantity
from brianrs.brian1.hints import Neurons, StrPath, VariableName
from brianrs.brian1.lowering import key
from brianrs.brian1.model import Model
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.reading import Reader
from brianrs.brian1.survivors import Survivor
from brianrs.brian1.synapses.selection import PairText, in_order_of, members, neurons_of
from brianrs.brian1.synapses.synapticvariable import SynapticDelayVariable, SynapticVariable
from brianrs.brian1.syntax import bound_names, identifiers
from brianrs.brian1.threshold_and_reset import Assignments
from brianrs.brian1.variables import WithVariables
from brianrs.callers import visible_names
from brianrs.groups.group import Group
from brianrs.groups.interface import spikes_of, variables_of
from brianrs.language.scope import Context
from brianrs.language.variables import Length, Lookup
from brianrs.monitors.recorders import by_neuron
from brianrs.network.interface import clock_of
from brianrs.network.randomness import new_stream
from brianrs.synapses.delays import DelayLine, check_delays
from brianrs.synapses.wiring import Growth, Wiring

__all__ = ["Synapses", "SynapticEquations"]

_ZERO = quantity(0.0, TIME)


class SynapticEquations(Equations):
    """`Equations` for `Synapses`. One that ends in `(event-driven)` is solved only when a spike arrives."""


class Synapses(Survivor, WithVariables):
    """Synapses from `source` to `target`, each with the variables of `model`.

    The statements `pre` and `post` are executed when a spike of that side arrives; `pre` may be a list, each with
    its own delays. `v_pre` and `v_post` are variables of the neurons, and in statements `v` is the target's.
    The other arguments are those of `NeuronGroup`.

    `S[i, j] = True` makes synapses, where the indices may be slices, lists or subgroups. An integer makes several,
    a float is a probability, and text in `i` and `j` is a condition or a probability. `P.x = S.y` sums `y` into `x`.
    """

    _listed_among = "groups"

    def __init__(
        self,
        source: NeuronGroup,
        target: NeuronGroup | None = None,
        model: ModelSource | None = None,
        pre: str | Sequence[str] | None = None,
        post: str | None = None,
        max_delay: float = _ZERO,
        level: int = 0,
        clock: Clock | None = None,
        code_namespace: Mapping[str, Any] | None = None,
        unit_checking: bool = True,
        method: str | None = None,
        freeze: bool = False,
        implicit: bool = False,
        order: int = 1,
        compile: bool = False,
    ) -> None:
        self.source, self.target = source, source if target is None else target
        clock = guess_clock(source.clock if clock is None else clock)
        if not (clock is clock_of(source) is clock_of(self.target)):
            raise ValueError("Synapses need the same clock as their source and their target.")
        Group.__init__(self, clock=clock, when="after_connections", name="synapses*")
        self._wiring = wiring = Wiring(self._description, source, self.target)
        self._variables["N"] = Length(wiring.pre.indices)
        codes = {f"pre{k}": code for k, code in enumerate([pre] if isinstance(pre, str) else pre or ())}
        codes |= {} if post is None else {"post": post}
        equations, visible = Equations(model or "", level), visible_names(level)
        words = identifiers("\n".join([*codes.values(), *(line.text for line in equations._lines.values())]))
        if "lastupdate" in words or any(line.event_driven for line in equations._lines.values()):
            equations = Equations(["lastupdate : second", equations])
        self._declare(Model(equations, visible, unit_checking, freeze, self._of_neurons), None)
        wiring.columns += self._arrays.values()
        self._choose_dynamics(method, order, implicit)
        self._event_driven = self._linear_parts() if codes else {}
        self._pathways = {
            name: self._statements(code, bound_names(code, visible) | dict(code_namespace or {}))
            for name, code in codes.items()
        }
        wiring.lines.update({name: DelayLine(wiring.pre.indices, None) for name in ("pre0", *codes, "post")})

    def _of_neurons(self, name: str, bare: bool = False) -> Formula | None:
        """A variable of the source or the target. It joins the scope when it is first named."""
        ends = {"_pre": self._wiring.pre, "_post": self._wiring.post} | ({"": self._wiring.post} if bare else {})
        for suffix, end in ends.items():
            group: Any = end.group
            if name.endswith(suffix) and (inner := name.removesuffix(suffix)) in group._model.lines:
                self._variables[key(name)] = variables_of(group)[key(inner)].through(Lookup(end.indices))
                return variable(name, group.unit(inner).dim)
        return None

    def _statements(self, code: str, names: Mapping[str, Any]) -> Assignments:
        reader = Reader(lambda name: self._model.meaning(name) or self._of_neurons(name, bare=True), names, draws=True)
        assignments = reader.statements(code)
        for name, _ in assignments:
            if name in self._model.lines:
                self._stored_name(name)
        if "lastupdate" not in self._model.lines:
            return assignments
        return [*assignments, ("lastupdate", NOW)]

    def _linear_parts(self) -> dict[str, LinearParts]:
        """Of each event-driven equation."""
        parts = {}
        for name, formula in self._model.derivatives.items():
            if self._model.lines[name].event_driven:
                read = {part.value for part in formula.parts() if part.operation == "variable"} - {name}
                if read & self._model.derivatives.keys() or formula.uses("time", "noise"):
                    raise ValueError(f"The event-driven equation of '{name}' may only depend on itself and parameters.")
                parts[name] = split(formula, variable(name))
        return parts

    def _operations(self, context: Context) -> list[_core.Operation]:
        operations, wiring, dt = [], self._wiring, self._clock.dt_
        if not self._dynamics.is_static:
            operations += self._dynamics.block(self._translator, context, self._stream, dt).operations(len(self))
        for name, assignments in self._pathways.items():
            block, line = self._block(context), wiring.lines[name]
            self._translator.solve_event_driven(block, self._event_driven)
            self._translator.execute(block, assignments)
            near, far = (wiring.post, wiring.pre) if name == "post" else (wiring.pre, wiring.post)
            spikes = spikes_of(self.target if name == "post" else self.source)
            if name == "post":
                self._warn_of_repeats(assignments)
            operations.append(
                _core.Operation.deliver(block.finish(), line.queue, spikes, near.indices, far.indices, line.seconds, dt)
            )
        return operations

    def _warn_of_repeats(self, assignments: Assignments) -> None:
        for name, formula in assignments:
            is_of_target = name not in self._model.lines and key(name) in self._variables
            if is_of_target and any(part.operation == "variable" and part.value == name for part in formula.parts()):
                if np.bincount(self.postsynaptic).max(initial=0) > 1:
                    self._warn_once(
                        "repeats", f"post of {self._description} changes '{name}' for each synapse, and Brian 1 once."
                    )

    def _neuron_count(self) -> int:
        return len(self)

    def _reinit(self, states: bool) -> None:
        for line in self._wiring.lines.values():
            line.forget_spikes()
        for name in self._model.stored:
            if states or name == "lastupdate":
                self._arrays[key(name)].fill(0)

    def _retime(self, old_dt: float, new_dt: float) -> None:
        for line in self._wiring.lines.values():
            line.retime(old_dt, new_dt, self._description)

    def __len__(self) -> int:
        return len(self._wiring)

    def state(self, name: VariableName) -> SynapticVariable:  # type: ignore[override]
        """A variable, given by name or by number."""
        return SynapticVariable(self, self._name_of(name))

    def _assign_values(self, name: str, value: Any) -> None:
        self.state(name)[:] = value

    presynaptic = property(lambda self: self._wiring.pre.indices.view(False), doc="The source of each synapse.")
    postsynaptic = property(lambda self: self._wiring.post.indices.view(False), doc="The target of each synapse.")
    synapses_pre = property(lambda self: _by_neuron(self.presynaptic, len(self.source)), doc="Each source's synapses.")
    synapses_post = property(lambda self: _by_neuron(self.postsynaptic, len(self.target)), doc="Each target's.")

    def _presynaptic_delays(self) -> list[SynapticDelayVariable]:
        return [SynapticDelayVariable(self, line) for name, line in self._wiring.lines.items() if name != "post"]

    @property
    def delay(self) -> Any:
        """The presynaptic delays; a list of them if `pre` is a list."""
        delays = self._presynaptic_delays()
        return delays if len(delays) > 1 else delays[0]

    @delay.setter
    def delay(self, value: ArrayLike) -> None:
        if isinstance(self.delay, list):
            raise ValueError("Each presynaptic code has its own delays. Set them as S.delay[0][:] = ...")
        self.delay[:] = value

    delay_pre = delay

    @property
    def delay_post(self) -> SynapticDelayVariable:
        """The delays with which the target's spikes reach the synapses."""
        return SynapticDelayVariable(self, self._wiring.lines["post"])

    @delay_post.setter
    def delay_post(self, value: ArrayLike) -> None:
        self.delay_post[:] = value

    def synapse_index(self, i: Any) -> Any:
        """The synapses for an index `(i, j)` or `(i, j, k)`, as Brian 1 orders them. Others stay as they are.

        If one index is a slice they go by the other, if both are by the shorter or else by target.
        """
        if not isinstance(i, tuple):
            return i
        if len(i) not in (2, 3):
            raise IndexError("Synapses are indexed by synapse, by (source, target), or by (source, target, number).")
        sources, targets = neurons_of(i[0], self.source)[0], neurons_of(i[1], self.target)[0]
        chosen = members(self.presynaptic, sources, len(self.source))
        places = np.flatnonzero(chosen & members(self.postsynaptic, targets, len(self.target)))
        if isinstance(i[0], slice) and not (isinstance(i[1], slice) and len(sources) < len(targets)):
            places = in_order_of(places, self.postsynaptic, targets, len(self.target))
        elif isinstance(i[1], slice):
            places = in_order_of(places, self.presynaptic, sources, len(self.source))
        if len(i) == 2:
            return places
        if len(sources) == len(targets) == 1:
            return places[i[2]]
        pairs = self.presynaptic[places].astype(np.int64) * len(self.target) + self.postsynaptic[places]
        order = np.argsort(pairs, kind="stable")
        return np.concatenate(
            [np.atleast_1d(part[i[2]]) for part in np.split(places[order], np.flatnonzero(np.diff(pairs[order])) + 1)]
        )

    def __setitem__(self, index: tuple[Neurons, Neurons], value: float | str | np.integer[Any] | np.bool_) -> None:
        """Add synapses. Those that are there stay."""
        if not isinstance(index, tuple) or len(index) != 2:
            raise IndexError("Synapses are made as S[sources, targets] = ...")
        (sources, first_source), (targets, first_target) = map(neurons_of, index, (self.source, self.target))
        self._changed()
        with self._wiring.growing() as growth:
            if isinstance(value, str):
                text = PairText(value, visible_names())
                for source in sources:
                    found = text.values(source - first_source, targets - first_target)
                    chosen = targets[np.random.rand(len(targets)) < found if found.dtype.kind == "f" else found != 0]
                    growth.add(np.full(len(chosen), source), chosen)
            elif isinstance(value, float):
                _add_at_random(growth, sources, targets, value)
            elif isinstance(value, int | np.integer | np.bool_) and (value is not False and value >= 0):
                growth.expect(len(sources) * len(targets) * int(value))
                for source in np.tile(sources, int(value)):  # Brian 1's order: all pairs, and then all again
                    growth.add(np.full(len(targets), source), targets)
            else:
                raise ValueError(f"Synapses are made with True, a count, a probability or text, not with {value!r}.")

    def connect_random(self, pre: Neurons = None, post: Neurons = None, sparseness: float | None = None) -> None:
        """Connect each pair of neurons, by default of the whole groups, with the probability `sparseness`."""
        if sparseness is None:
            raise TypeError("connect_random needs sparseness, the probability of each pair.")
        self[pre, post] = float(sparseness)

    def connect_one_to_one(self, pre: Neurons = None, post: Neurons = None) -> None:
        """Connect the first neuron of `pre` to the first of `post`, and so on."""
        self.create_synapses(neurons_of(pre, self.source)[0], neurons_of(post, self.target)[0])

    def create_synapses(self, presynaptic: ArrayLike, postsynaptic: ArrayLike) -> None:
        """Add a synapse from each of these sources to the target at the same place."""
        sources, targets = (
            neurons_of(np.asarray(presynaptic), self.source)[0],
            neurons_of(np.asarray(postsynaptic), self.target)[0],
        )
        if len(sources) != len(targets):
            raise ValueError(f"There must be as many sources as targets, not {len(sources)} and {len(targets)}.")
        self._changed()
        with self._wiring.growing() as growth:
            growth.add(sources, targets)

    def compress(self) -> None:
        """Does nothing: synapses are always ready to run."""

    def save_connectivity(self, fn: StrPath | IO[Any]) -> None:
        """Write the sources, the targets and the delays in steps to a file or a path, in Brian 1's format."""
        with _opened(fn, "wb") as file:
            np.savez(
                file,
                presynaptic=self.presynaptic,
                postsynaptic=self.postsynaptic,
                _delay_pre=np.array([delays.data.copy() for delays in self._presynaptic_delays()]),
                _delay_post=self.delay_post.data.copy(),
            )

    def load_connectivity(self, fn: StrPath | IO[Any]) -> None:
        """Add the synapses that `save_connectivity` wrote, with their delays."""
        with _opened(fn, "rb") as file, np.load(file) as saved:
            sources, targets, pre, post = (
                saved[name] for name in ("presynaptic", "postsynaptic", "_delay_pre", "_delay_post")
            )
        delays, dt, first = [*self._presynaptic_delays(), self.delay_post], self._clock.dt_, len(self)
        if pre.shape != (len(delays) - 1, len(sources)) or post.shape != sources.shape:
            raise ValueError(f"The file must have a delay for each synapse and each of {len(delays) - 1} codes in pre.")
        steps = np.vstack([pre, post])
        check_delays(steps * dt, self._description, dt)
        self.create_synapses(sources, targets)
        for variable_of_delays, row in zip(delays, steps, strict=True):
            if row.any():
                variable_of_delays.data[first:] = row


@contextmanager
def _opened(file: StrPath | IO[Any], mode: str) -> Iterator[Any]:
    if isinstance(file, str | os.PathLike):
        with open(file, mode) as opened:
            yield opened
    elif isinstance(file, io.StringIO):  # in Python 2 it holds bytes
        yield (binary := io.BytesIO(file.read().encode("latin-1") if mode == "rb" else b""))
        if mode == "wb":
            file.write(binary.getvalue().decode("latin-1"))
    else:
        yield file


def _add_at_random(growth: Growth, sources: NDArray[np.intp], targets: NDArray[np.intp], chance: float) -> None:
    if not 0 <= chance <= 1:
        raise ValueError(f"A probability must lie from 0 to 1, but is {chance}.")
    growth.expect(len(sources) * len(targets) * chance)
    sizes, chances = np.full(len(sources), len(targets)), np.full(len(sources), float(chance))
    counts, picks = _core.sample_ranges(_core.Stream() if chance in (0, 1) else new_stream(), sizes, chances)
    growth.add(np.repeat(sources, counts), targets[picks])


def _by_neuron(ends: NDArray[Any], size: int) -> list[NDArray[np.intp]]:
    return by_neuron(ends, size, [np.arange(len(ends))])[0]
