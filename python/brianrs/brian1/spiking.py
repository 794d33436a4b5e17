"""What a group of Brian 1 does in a step: integrate, fire, reset, and hold."""

import math
import operator
import weakref
from collections.abc import Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.brian1 import script_values
from brianrs.brian1.base import is_overridden
from brianrs.brian1.formulas import Formula, variable
from brianrs.brian1.fundamentalunits import seconds
from brianrs.brian1.hints import ThresholdOrReset, VariableName
from brianrs.brian1.lowering import key
from brianrs.brian1.reading import Reader
from brianrs.brian1.reset import Refractoriness, Reset, as_reset
from brianrs.brian1.threshold import EmpiricalThreshold, Threshold, as_threshold
from brianrs.brian1.threshold_and_reset import Assignments
from brianrs.brian1.variables import WithVariables
from brianrs.groups.population import Population
from brianrs.language.block import Block
from brianrs.language.scope import Context
from brianrs.language.variables import ClockStep, Fixed, Stored
from brianrs.network import streams
from brianrs.network.interface import ticker_of
from brianrs.units.hints import QuantityLike

_LAST_SPIKE = "_last_spike"
_FIRST = "_of_first_neuron"
_RULE_SETTINGS = ("state", "threshold_state", "resetvaluestate", "period", "refractory")
_NEARLY_HALF = 0.5 - 1e-9
"""A neuron's own period is rounded to the nearest step, whereas a common one is cut down."""


class Spiking(WithVariables, Population):
    """The state and the operations behind `NeuronGroup`."""

    _updater: Any = None  # a `StateUpdater` that takes the step in Python
    _held_values: NDArray[np.float64] | None = None
    _periods: str | None = None  # the variable with each neuron's own refractory period, if it has one
    _holds_early = False  # whether the update does the work of the reset, as `holding` decides
    _rule_settings: list[Any] | None = None

    def _set_up_spikes(
        self,
        threshold: ThresholdOrReset | None,
        reset: ThresholdOrReset | None,
        refractory: QuantityLike | str,
        max_refractory: float | None,
        level: int,
        check_units: bool,
    ) -> None:
        self._events["spike"] = _core.Events(len(self))
        self._rules: dict[tuple[Any, float], Any] = {}
        self._variables["_step"] = ClockStep(self._clock)
        self._add_stored(_LAST_SPIKE, np.float64, len(self)).array.fill(-math.inf)
        self._next_step, self._first_dt = self._clock.timestep, self._clock.dt_
        if isinstance(refractory, str):
            if max_refractory is None:
                raise ValueError("A refractory period that is a variable needs max_refractory.")
            self._periods = key(self._name_of(refractory))
        elif np.size(refractory) > 1:
            self._periods = "_periods"
            if np.shape(refractory) != (len(self),):
                raise ValueError(f"refractory= needs one period, or one for each of the {len(self)} neurons.")
            self._translator.copies.append(copy := script_values.Copy(script_values.ScriptValue(refractory).get))
            self._variables["_periods"] = Stored(copy.array)
            max_refractory = np.max(refractory) if max_refractory is None else max_refractory
        self._refractory = seconds(max_refractory if self._periods else refractory, "The refractory period")
        self._threshold = as_threshold(threshold, self, level, check_units)
        self._resetfun = as_reset(reset, self, level, check_units, self._refractory)
        self._rule_settings = self._present_rule_settings()
        self._add_step("resets", self._reset_operations)
        self._reset_operations(Context())  # for the errors
        self._update_operations(Context())

    def _parameter(self, owner: object, attribute: str) -> Formula:
        """The value of a threshold or a reset. Scripts change those between runs, and in network operations."""
        return Reader(lambda _: None, {"owner": owner}).expression(f"owner.{attribute}")

    def _of_first_neuron(self, name: VariableName) -> Formula:
        self._variables[key(_FIRST)] = self._variables[key(self._name_of(name))].through(Fixed(0))
        return variable(_FIRST)

    def _reading_of(self, rule: Threshold | Reset) -> Any:
        """The condition or the assignments. They are read once, since each reading adds to what the engine copies."""
        if (place := (rule, self._clock.dt_)) not in self._rules:
            read = rule._condition if isinstance(rule, Threshold) else rule._assignments
            self._rules[place] = read(self)
        return self._rules[place]

    def _execute_now(self, assignments: Assignments, neurons: Sized) -> None:
        self._immediate.execute(assignments, neurons, self._clock.t_)

    def _age(self, block: Block) -> int:
        """The steps since each neuron's last spike."""
        return block.program.apply("sub", block.read("_step"), block.read(_LAST_SPIKE))

    def _ages(self) -> NDArray[np.float64]:
        now = self._clock.timestep if self._run_by is not None else self._next_step - 1
        return now - self._arrays[_LAST_SPIKE].view(False)

    def _own_steps(self, block: Block) -> int:
        """Each neuron's own period in steps, unrounded."""
        assert self._periods is not None
        return block.program.apply("div", block.read(self._periods), block.program.constant(self._clock.dt_))

    def _step_before(self, block: Block, steps: int) -> int:
        """The same for all neurons, so comparing a last spike with it is cheaper than finding its age."""
        return block.program.apply("sub", block.read("_step"), block.program.constant(steps))

    def _is_ready(self, block: Block) -> int | None:
        """Whether a neuron may fire, or None if all always may."""
        apply, dt = block.program.apply, self._clock.dt_
        has_own = self._periods and isinstance(self._resetfun, Refractoriness)
        waits = [self._refractory / dt - 0.5] if self._refractory and not has_own else []
        if isinstance(self._threshold, EmpiricalThreshold):
            waits.append(self._threshold.refractory / dt - 1e-9)
        ready = apply("le", block.read(_LAST_SPIKE), self._step_before(block, math.ceil(max(waits)))) if waits else None
        if not has_own:
            return ready
        own = apply("ge", self._age(block), apply("sub", self._own_steps(block), block.program.constant(0.5)))
        return own if ready is None else apply("and", own, ready)

    def _held(self, reset: Refractoriness) -> NDArray[np.intp]:
        dt = self._clock.dt_
        steps = np.minimum(self._periods_now() / dt + _NEARLY_HALF, float(reset.period) / dt)
        return np.flatnonzero(self._ages() <= steps)

    def _periods_now(self) -> Any:
        if self._periods is None:
            return math.inf
        block = self._block(Context())
        return block.evaluate(len(self), block.read(self._periods))

    def _condition(self) -> Formula | None:
        """The threshold, or None if Python has to be asked."""
        is_built_in = isinstance(self._threshold, Threshold) and not is_overridden(self._threshold, "__call__")
        return self._reading_of(self._threshold) if is_built_in else None

    def _assignments(self) -> Assignments | None:
        """The reset, or None if Python does it."""
        is_built_in = isinstance(self._resetfun, Reset) and not is_overridden(self._resetfun, "__call__")
        return self._reading_of(self._resetfun) if is_built_in and not is_overridden(self, "reset") else None

    def _foreign_arrays(self) -> list[_core.Array] | None:
        in_python = self._condition() is None or self._assignments() is None or is_overridden(self, "update")
        return None if in_python or self._updater is not None or self._translator.calls_python else []

    def _held_array(self) -> _core.Array | None:
        """The variable that is held for one period after each spike, if the update could do that."""
        reset = self._resetfun
        if type(reset) is not Refractoriness or self._periods:
            return None
        condition = self._condition()
        if condition is None or condition.operation == "constant":
            return None
        return self._arrays[key(self._stored_name(reset.state))]

    def _hold(self, block: Block, fires: int | None = None) -> None:
        """Put the held variable back in the neurons whose last spike is recent enough, or that fire now."""
        ((name, value),), apply = self._reading_of(self._resetfun), block.program.apply
        steps = math.floor(float(self._resetfun.period) / self._clock.dt_)
        is_held = apply("ge", block.read(_LAST_SPIKE), self._step_before(block, steps))
        if self._periods:
            own = apply("add", self._own_steps(block), block.program.constant(_NEARLY_HALF))
            is_held = apply("and", is_held, apply("le", self._age(block), own))
        if fires is not None and steps >= 0:
            is_held = apply("or", is_held, fires)
        block.write(key(name), apply("select", is_held, self._translator.node(block, value), block.read(key(name))))

    def _update_operations(self, context: Context) -> list[_core.Operation]:
        by_updater = [] if self._updater is None else [self._callback(self._ask_updater)]
        return by_updater + self._step_and_threshold(context)

    def _ask_updater(self) -> None:
        self._updater(self)
        script_values.renew_copies()

    def _step_and_threshold(self, context: Context) -> list[_core.Operation]:
        events, size = self._events["spike"], len(self)
        if self._clock.dt_ != self._first_dt and self._dynamics.is_linear and not self._dynamics.is_static:
            self._warn_once(
                "dt",
                f"dt has changed since {self._description} was made. It takes the new steps, whereas Brian 1 would "
                "advance its linear equations by the old dt in each of them.",
            )
        block = self._dynamics.block(self._translator, context, self._stream, self._clock.dt_)
        condition = self._condition()
        operations = []
        if condition is None:  # Python has to see the new values
            operations = [] if self._dynamics.is_static else block.operations(size)
            block = self._block(context)
            fires = block.program.call(_Asker(self))
        elif condition.operation == "constant" and not condition.value:
            return [] if self._dynamics.is_static else block.operations(size)
        else:
            if condition.needs_python or key(_FIRST) in self._variables:  # all neurons take their step first
                operations = [] if self._dynamics.is_static else block.operations(size)
                block = self._block(context)
            fires = self._translator.node(block, condition)
        if (is_ready := self._is_ready(block)) is not None:
            fires = block.program.apply("and", fires, is_ready)
        block.program.emit(events, fires)
        if self._holds_early and context.in_run and self._held_array() is not None:
            self._hold(block, fires)
        return operations + block.operations(size) + self._note_spikes(context)

    def _note_spikes(self, context: Context) -> list[_core.Operation]:
        block = self._block(context)
        block.write(_LAST_SPIKE, block.read("_step"))
        return block.operations(self._spikes())

    def _reset_operations(self, context: Context) -> list[_core.Operation]:
        if (assignments := self._assignments()) is None:
            return [self._callback(self._reset_in_python)]
        block = self._block(context)
        if not isinstance(self._resetfun, Refractoriness):
            self._translator.execute(block, assignments)
            return block.operations(self._spikes()) if assignments else []
        if self._holds_early and self._held_array() is not None:
            return []
        self._hold(block)
        return block.operations(len(self))

    def _operations(self, context: Context) -> list[_core.Operation]:
        operations = self._update_operations(context)
        if not is_overridden(self, "update"):
            return operations
        self._in_update = operations
        return [self._callback(self._update_in_python)]

    def _update_in_python(self) -> None:
        self.update()
        script_values.renew_copies()

    def _reset_in_python(self) -> None:
        self.reset()
        script_values.renew_copies()

    def update(self) -> None:
        """Integrate over one step and apply the threshold. A subclass may override it."""
        if self._run_by is not None:
            for operation in self._in_update if is_overridden(self, "update") else self._update_operations(Context()):
                operation.run_once()
            return
        operations, drawing = self._update_operations(Context()), streams.drawing([self])
        streams.give_keys(drawing, [self])
        self._before_run()
        for operation in operations:
            operation.run_once()
        self._next_step += 1
        streams.note_draws(drawing)

    def reset(self) -> None:
        """Reset the neurons that fired. A subclass may override it."""
        self._resetfun(self)

    def _before_run(self) -> None:
        super()._before_run()
        # Refractoriness goes on where it was, whatever has been done to the clock since.
        if jump := ticker_of(self._clock).step - self._next_step:
            last_spikes = self._arrays[_LAST_SPIKE].view()
            if jump < 0 and self._refractory and last_spikes.max() > self._clock.timestep:
                self._warn_once(
                    "clock",
                    f"The clock of {self._description} was put back without its reinit(). Its neurons go on firing, "
                    "whereas in Brian 1 they would be refractory until the time of their last spikes.",
                )
            last_spikes += jump
            self._next_step += jump

    def _present_rule_settings(self) -> list[Any]:
        settings = [self._threshold, self._resetfun, self._refractory]
        for rule in settings[:2]:
            settings += map(getattr(rule, "__dict__", {}).get, _RULE_SETTINGS)
        return settings

    def _follow_rules(self) -> None:
        """Read the threshold and the reset again if the script has replaced them, or their variable or period."""
        if (known := self._rule_settings) is None or all(
            map(operator.is_, now := self._present_rule_settings(), known)
        ):
            return
        if not all(map(_is_same_setting, now, known)):
            self._changed()
            self._rules = {}
        self._rule_settings = now

    @property
    def _refractory_time(self) -> float:
        """Brian 1's name for the time in which a neuron cannot fire again."""
        return self._refractory

    @_refractory_time.setter
    def _refractory_time(self, period: float) -> None:
        self._setting_changed("refractory")
        self._refractory = seconds(period, "The refractory period")

    def _after_run(self) -> None:
        vars(self)["_next_step"] = ticker_of(self._clock).step

    def _retime(self, old_dt: float, new_dt: float) -> None:
        last = self._arrays[_LAST_SPIKE].view()
        last[:] = self._next_step - np.round((self._next_step - last) * (old_dt / new_dt))

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        self._arrays[_LAST_SPIKE].fill(-math.inf)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_in_update", None)
        return state


def _is_same_setting(new: object, old: object) -> bool:
    if isinstance(new, float) and isinstance(old, float):
        return float(new) == float(old)
    return new is old or (type(new) is type(old) and isinstance(new, str | int) and new == old)


class _Asker:
    """Asks a group's threshold in Python, without keeping the group alive."""

    def __init__(self, group: Spiking) -> None:
        self._group: Any = weakref.ref(group)

    def __call__(self, indices: NDArray[Any]) -> NDArray[np.float64]:
        group, fires = self._group(), np.zeros(len(indices))
        fires[np.asarray(group._threshold(group), np.intp)] = 1
        script_values.renew_copies()
        return fires
