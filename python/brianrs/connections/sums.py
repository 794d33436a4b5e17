"""The input that is on its way to the targets of a `DelayConnection`."""

from __future__ import annotations

import numpy as np

from brianrs import _core
from brianrs.connections import wiring
from brianrs.connections.propagation import check_pending, retimed
from brianrs.groups.population import Population
from brianrs.language.scope import Context
from brianrs.network.base import BrianObject, State

KEYS = ["sum_waits", "sum_targets", "sum_amounts"]


class Sums:
    """A ring with a sum for each target and each step up to the longest delay, in steps of the target's clock."""

    def __init__(self, target: Population, state: str, limit: float, round_down: bool) -> None:
        self.target, self.state, self.limit, self.round_down = target, state, limit, round_down
        self.ring = _core.SumRing(len(target))
        self.dt: float = target.clock.dt_
        self._longest()

    def _longest(self) -> int:
        steps = self.limit / self.target.clock.dt_ + 0.5
        if not steps <= _core.MAX_DELAY_STEPS:
            raise ValueError(f"max_delay is {self.limit:g} s, which is more than {_core.MAX_DELAY_STEPS} steps.")
        return int(steps)

    def fit(self) -> None:
        """Give the ring its size for the present dt."""
        dt, longest = self.target.clock.dt_, self._longest()
        if dt != self.dt or self.ring.longest < longest:
            waits, targets, amounts = self.ring.pending()
            self.ring.reset(longest, retimed(waits, self.dt, dt), targets, amounts)
            self.dt = dt

    def operations(self, context: Context) -> list[_core.Operation]:
        """The arrival of the sums that are due."""
        self.fit()
        receiver, after = wiring.receiver(self.target, self.state, context)
        return [self.ring.operation(receiver), *after]

    def saved(self) -> State:
        return dict(zip(KEYS, self.ring.pending(), strict=True)) | {"sum_dt": np.array([self.dt])}

    def check(self, state: State) -> None:
        waits, targets, amounts = (state[key] for key in KEYS)
        check_pending(waits, targets, len(self.target))
        dt = state["sum_dt"][0]
        if len(amounts) != len(waits) or not 0 < dt < np.inf:
            raise ValueError("the sums in the snapshot are not sound")
        try:
            _core.SumRing(len(self.target)).reset(int(waits.max(initial=0)), waits[:0], targets[:0], amounts[:0])
        except MemoryError:
            raise ValueError("the sums in the snapshot wait too long to fit in memory") from None

    def load(self, state: State) -> None:
        self.ring.reset(0, *(np.array(state[key]) for key in KEYS))
        self.dt = float(state["sum_dt"][0])

    def clear(self, keep_size: bool = True) -> None:
        nothing = np.zeros(0, np.int64)
        self.ring.reset(self.ring.longest if keep_size else 0, nothing, nothing, np.zeros(0))


class Arrivals(BrianObject):
    """Hands the sums over in the steps of the target, where those are not the source's."""

    invalidates_magic_network = False

    def __init__(self, sums: Sums, order: int, name: str) -> None:
        super().__init__(clock=sums.target.clock, when="connections", order=order, name=name)
        self._sums = sums

    def _operations(self, context: Context) -> list[_core.Operation]:
        return self._sums.operations(context)
