"""What finds a group's events, and what acts on them."""

from typing import Any

from brianrs import _core
from brianrs.groups.access import as_text
from brianrs.groups.population import Population
from brianrs.groups.runner import Runner
from brianrs.language.block import Block
from brianrs.language.code import ModelText
from brianrs.language.scope import Context
from brianrs.language.variables import BOOLEAN


class Thresholder(Runner):
    """Finds the neurons that meet an event's condition. With `refractory`, it makes them refractory."""

    _events: _core.Events
    """The neurons that had the event in the last step."""
    _condition: Any
    """The condition as it was given, which is checked only when a run is prepared."""

    def __init__(
        self, group: Population, event: str, condition: ModelText, when: str, refractory: bool = False
    ) -> None:
        super().__init__(group._scope, group.clock, when, group.order, f"{group.name}_{event}_thresholder*")
        self._events = group._events[event] = _core.Events(len(group))
        self._label = "threshold" if event == "spike" else f"event '{event}'"
        self._condition = condition
        self._refractory = refractory

    def _deactivated(self) -> None:
        self._events.set([])

    def _is_met(self, block: Block) -> int:
        """The node of the condition."""
        code = as_text(self._condition)
        if code is None:
            raise TypeError(
                f"The {self._label} of {self._scope.description} must be a condition in a string, "
                f"such as 'v > -50*mV', not {self._condition!r}."
            )
        return block.value(code, BOOLEAN, f"{self._label}: {code.strip()}")

    def _operations(self, context: Context) -> list[_core.Operation]:
        block, size = self._block(context), self._size(context)
        met = self._is_met(block)
        if not self._refractory:
            block.program.emit(self._events, met)
            return block.operations(size)
        block.program.emit(self._events, block.program.apply("and", met, block.read("not_refractory")))
        marker = self._block(context)
        marker.write("lastspike", marker.read("t"))
        marker.write("not_refractory", marker.program.constant(0))
        return block.operations(size) + marker.operations((self._events, 0, size))


class Resetter(Runner):
    """Executes statements for the neurons that had an event, refractory or not."""

    def __init__(self, group: Population, event: str, code: str, when: str, order: int) -> None:
        super().__init__(group._scope, group.clock, when, order, f"{group.name}_{event}_resetter*")
        self._spikes = group._spikes(event)
        self._code = code

    def _operations(self, context: Context) -> list[_core.Operation]:
        block = self._block(context)
        block.execute(self._code, conditional=False, shared_writes=False)
        return block.operations(self._spikes) if block.written else []


def condition_of(thresholder: Thresholder) -> Any:
    """The condition, as it was given."""
    return thresholder._condition


def set_condition(thresholder: Thresholder, condition: str) -> None:
    """Replace the condition. The group must note the change first."""
    thresholder._condition = condition
