"""The time after a spike in which a neuron cannot spike again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.groups.access import as_text
from brianrs.groups.group import Group
from brianrs.groups.model import StateUpdater
from brianrs.integrate.stepping import Methods
from brianrs.language.block import Block
from brianrs.language.equations import Equations
from brianrs.language.errors import Where, in_units
from brianrs.language.scope import Context
from brianrs.language.terms import Term, number
from brianrs.language.variables import BOOLEAN, TIME, ClockTime, Number, Stored
from brianrs.network.base import Slip
from brianrs.settings import prefs

NEVER_SPIKED = -1e4
"""`lastspike` before the first spike, in seconds: Brian's value. Minus infinity would turn products into NaN."""
_LEAST_TO_QUEUE = 256
"""From this many neurons on, a queue of the refractory ones is quicker than a look at each in every step."""


def checked_refractory(refractory: Any, owner: str, slip: Slip) -> str | float | None:
    """The text of an expression or a condition, a time in seconds, or None."""
    if refractory is False or refractory is None:
        return None
    if (code := as_text(refractory)) is not None:
        return code
    is_zero = isinstance(refractory, int | float) and refractory == 0
    if not is_zero and (getattr(refractory, "dim", None) is not TIME or np.size(refractory) != 1):
        raise TypeError(
            f"refractory of {owner} must be one time, such as 2*ms, or a string with a time or a condition, "
            f"not {refractory!r}. For a time of its own in each neuron, name a parameter of the model."
        )
    period = float(np.asarray(refractory).item())
    if not period >= 0:
        slip(ValueError(f"refractory of {owner} cannot be negative, but is {refractory}."), "It counts as 0.")
        return 0.0
    return period


def declare_refractoriness(group: Group) -> Stored:
    """Add `lastspike` and `not_refractory`, and return the second."""
    group._add_stored("lastspike", np.float64, len(group), dim=TIME)
    awake = group._add_stored("not_refractory", bool, len(group))
    forget_spikes(group)
    return awake


def forget_spikes(group: Group) -> None:
    group._arrays["lastspike"].fill(NEVER_SPIKED)
    group._arrays["not_refractory"].fill(1)


class _LegacyTiming(Number):
    """The preference as a number, so that operations are built again when it changes."""

    def get(self) -> float:
        return float(prefs["legacy.refractory_timing"])


class RefractoryUpdater(StateUpdater):
    """Works out `not_refractory` before it advances the state."""

    _spike_events: _core.Events | None = None
    """The group's spikes, if it has a threshold."""

    def __init__(
        self,
        group: Group,
        equations: Equations,
        method: Methods,
        options: Mapping[str, Any] | None,
        refractory: str | float,
    ) -> None:
        super().__init__(group, equations, method, options)
        self._refractory = refractory

    def _before_advancing(self, block: Block) -> list[_core.Operation]:
        apply, term = block.program.apply, self._term(block)
        if term.kind == BOOLEAN:
            block.write("not_refractory", apply("or", block.read("not_refractory"), apply("not", block.value(term))))
            return []
        is_legacy = block.context.number(_LegacyTiming())
        is_plain = term.operation == "number" and term.payload <= -NEVER_SPIKED / 2
        time = self._scope.variables["t"]
        advances = isinstance(time, ClockTime) and block.context.advances(time.clock)
        if is_plain and advances and not is_legacy and self._size(block.context) >= _LEAST_TO_QUEUE:
            return [self._refractory_queue(block.context, term.payload)]
        period = block.value(term)
        elapsed, dt = apply("sub", block.read("t"), block.read("lastspike")), block.read("dt")
        if is_legacy:
            over = apply("gt", elapsed, period)
        else:
            over = apply("ge", apply("timestep", elapsed, dt), apply("timestep", period, dt))
        if not is_plain:
            # However long the time is, it does not keep a neuron from its first spike.
            over = apply("or", over, apply("eq", block.read("lastspike"), block.program.constant(NEVER_SPIKED)))
        block.write("not_refractory", over)
        return []

    def _term(self, block: Block) -> Term:
        """The period or the condition."""
        if not isinstance(self._refractory, str):
            return number(self._refractory)
        line = f"refractory: {self._refractory.strip()}"
        term = block.term(self._refractory, line=line)
        if term.kind != BOOLEAN and term.dim is not TIME and self._scope.check_units:
            message = f"This must be a time or a condition, but is a number that is {in_units(term.dim)}."
            raise Where(self._scope.description, line).error(TypeError, message)
        return term

    def _refractory_queue(self, context: Context, period: float) -> _core.Operation:
        lastspike, awake, time, dt = (
            self._scope.variables[name] for name in ("lastspike", "not_refractory", "t", "dt")
        )
        assert isinstance(lastspike, Stored) and isinstance(awake, Stored)
        assert isinstance(time, ClockTime) and isinstance(dt, Number)
        size = self._size(context)
        spikes = (self._spike_events or _core.Events(size), 0, size)
        ticker = context.ticker(time.clock)
        return _core.Operation.refractory_queue(
            lastspike.array, awake.array, spikes, ticker, period, context.number(dt)
        )


def period_of(updater: RefractoryUpdater) -> float | str:
    """The refractory period in seconds, or its text."""
    return updater._refractory


def set_period(updater: RefractoryUpdater, period: float | str) -> None:
    """Replace the refractory period by a checked one. The group must note the change first."""
    updater._refractory = period
