"""Objects that execute a group's model text in each step."""

from brianrs import _core
from brianrs.language.block import Block
from brianrs.language.scope import Context, Scope
from brianrs.language.variables import BOOLEAN, Number
from brianrs.network.base import BrianObject
from brianrs.network.clocks import BaseClock
from brianrs.units.hints import Time


class Runner(BrianObject):
    """The base of all that acts on a group's variables. It holds the group's scope, but not the group."""

    add_to_magic_network = False
    invalidates_magic_network = False
    _scope: Scope
    """The names of the group that it works on."""

    def __init__(
        self, scope: Scope, clock: BaseClock | None, when: str, order: int, name: str, dt: Time | None = None
    ) -> None:
        super().__init__(dt=dt, clock=clock, when=when, order=order, name=name)
        self._scope = scope

    def _block(self, context: Context, relaxed: bool = False) -> Block:
        """An empty program over the group's elements, which draws from this object's stream."""
        return Block(self._scope, context, self._stream, relaxed)

    def _size(self, context: Context) -> int:
        """The group's present size. Operations are built again when it changes."""
        size = self._scope.variables["N"]
        assert isinstance(size, Number)
        return int(context.number(size))


class CodeRunner(Runner):
    """Executes statements for all elements of a group. `run_regularly` and `run_at` return one."""

    def __init__(
        self, scope: Scope, code: str, clock: BaseClock | None, when: str, order: int, name: str, dt: Time | None = None
    ) -> None:
        super().__init__(scope, clock, when, order, name, dt)
        self._code = code

    @property
    def abstract_code(self) -> str:
        """The statements."""
        return self._code

    def _operations(self, context: Context) -> list[_core.Operation]:
        block = self._block(context)
        block.execute(self._code)
        return block.operations(self._size(context))


class Stopper(Runner):
    """Ends the run when a condition holds for any element. `stop_when` returns one."""

    def __init__(self, scope: Scope, condition: str, clock: BaseClock, when: str, order: int, name: str) -> None:
        super().__init__(scope, clock, when, order, name)
        self._condition = condition

    def _operations(self, context: Context) -> list[_core.Operation]:
        block, size = self._block(context), self._size(context)
        events = _core.Events(size)
        block.program.emit(events, block.value(self._condition, BOOLEAN, f"stop_when: {self._condition}"))
        return [*block.operations(size), _core.Operation.stop_on(events)]
