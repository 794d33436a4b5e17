"""What `Synapses` and their pathways have in common: their elements are synapses."""

import contextlib
from collections.abc import Collection
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.groups import access
from brianrs.groups.group import Group
from brianrs.groups.indexing import Elements, Selector, is_all, listed
from brianrs.groups.interface import values_in
from brianrs.groups.owner import Follower, Value
from brianrs.groups.states import Table
from brianrs.language.syntax import parse_statements
from brianrs.language.variables import TIME
from brianrs.settings.devices import default_threads
from brianrs.synapses.delays import CommonDelay, check_delays
from brianrs.synapses.selection import SynapticSubgroup, synapse_elements
from brianrs.synapses.wiring import Followers, Wiring

_WORTH_PACKING = 1 << 20  # synapses


class SynapticGroup(Group):
    """A group of synapses. Index its variables by `[synapse]`, `[i, j]`, `[i, j, k]` or a condition."""

    _wiring: Wiring
    _delay_of: str
    """The pathway that `delay` belongs to."""

    def __len__(self) -> int:
        return len(self._wiring)

    def __getitem__(self, index: Selector) -> SynapticSubgroup:
        """The synapses for an index or a condition, to be used as an index later or by a monitor."""
        elements = access.select(self, index)
        return SynapticSubgroup(self._wiring, np.array(listed(elements, len(self))).ravel())

    @property
    def _followers(self) -> Followers:
        """Where an object that holds indices of these synapses adds itself. It needs `_follow_removal`."""
        return self._wiring.followers

    def _add_follower(self, follower: Follower) -> None:
        self._followers.add(follower)

    def _origin_of_choices(self) -> Wiring:
        return self._wiring

    def _elements(self, index: Selector) -> Elements:
        return synapse_elements(self._wiring, index)

    def _sound_indices(self) -> Collection[_core.Array]:
        return self._wiring.pre.indices, self._wiring.post.indices

    def _before_write(self, name: str, index: Selector, value: Value) -> None:
        variable = self._scope.variables[name]
        if not (self._wiring.was_connected or variable.shared):
            raise TypeError(f"{self._description} has no synapses yet, so '{name}' cannot be set. Call connect first.")
        is_one_number = False
        if name == "delay":
            self._refuse_while_running(can_wait=True)
            self._wiring.lines[self._delay_of].checked_for = None
            if access.as_text(value) is None:
                seconds = access.numbers_of(value, None, f"'delay' of {self._description}")
                if getattr(value, "dim", TIME) is TIME:  # else the unit is the first thing to complain of
                    check_delays(seconds, self._description, slip=self._slip)
                is_one_number = seconds.size == 1 and is_all(index) and len(self) > 0
        if is_all(index) and len(self) >= _WORTH_PACKING and (access.as_text(value) or getattr(value, "size", 1) > 1):
            self._pack_ends()
        if not is_one_number:
            self._prepare_to_write(name)

    def _pack_ends(self) -> None:
        """Put `i` and `j` into the narrow forms that a run will want, before a variable takes up its memory."""
        wiring = self._wiring
        if len(wiring.lines) == 1 and self._run_by is None:
            with contextlib.suppress(IndexError, MemoryError):  # the run will say so, if it still holds
                _core.pack_ends(wiring.pre.indices, len(wiring.pre.group), wiring.post.indices, default_threads())

    def _prepare_to_write(self, name: str) -> None:
        """Give each synapse its own delay, if that is what the name means."""
        if isinstance(variable := self._scope.variables.get(name), CommonDelay):
            self._refuse_while_running(can_wait=True)
            self._revision += 1
            variable.line.give_one_each()

    def set_states(self, values: Table, units: bool = True, format: str = "dict", level: int = 0) -> None:
        """Set variables from a dictionary or, with `format="pandas"`, from a table. If one is wrong, none is set."""
        # Now, since a failure is undone from copies of the arrays, which must keep their lengths.
        for name in values.keys() if hasattr(values, "keys") else ():
            self._prepare_to_write(str(name).removesuffix("_"))
        super().set_states(values, units, format, level)

    def _before_view(self, name: str) -> None:
        if len(self) and self._run_by is None:
            self._prepare_to_write(name)

    def _prepare_to_execute(self, code: str) -> None:
        """Check the syntax of statements, and give each synapse its own delay if they set it."""
        for statement in parse_statements(code, self._description):
            self._prepare_to_write(statement.target)

    def _adopt(self, runner: Any) -> Any:
        if code := getattr(runner, "abstract_code", None):
            self._prepare_to_execute(code)
        return super()._adopt(runner)

    def _values(self, name: str) -> Any:
        """A variable with its unit, for reading only."""
        return values_in(self.state(name))


def wiring_of(group: SynapticGroup) -> Wiring:
    """Who is connected to whom, and the arrays that grow with that."""
    return group._wiring
