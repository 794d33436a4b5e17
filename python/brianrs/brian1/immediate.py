"""Formulas that Python has the engine compute at once, outside the schedule. Scripts do that in every step."""

from collections.abc import Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.brian1.formulas import Formula
from brianrs.brian1.lowering import TIME_ASKED, Translator
from brianrs.brian1.threshold_and_reset import Assignments
from brianrs.language.block import Block
from brianrs.language.scope import Context, Scope
from brianrs.network.randomness import new_stream


class Immediate:
    """Keeps the program of each formula for the elements of a scope."""

    def __init__(self, scope: Scope, translator: Translator) -> None:
        self._scope, self._translator = scope, translator
        self._values: dict[Formula, tuple[_core.Operation, _core.Stream, _core.Array]] = {}
        self._effects: dict[tuple[Any, ...], tuple[_core.Program, _core.Stream]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Immediate, (self._scope, self._translator)

    def values(self, formula: Formula, size: int, t: float) -> NDArray[np.float64]:
        """The value for each element."""
        if formula not in self._values:
            block = Block(self._scope, Context(), stream := _core.Stream())
            value = self._translator.node(block, formula, TIME_ASKED)
            block.program.store(results := _core.Array(np.float64), block.program.element(), value)
            self._values[formula] = _core.Operation.kernel(block.finish(), results), stream, results
        operation, stream, results = self._values[formula]
        if len(results) != size:
            results.resize(size)
        self._catch_up(stream, t)
        operation.run_once()
        return results.view(False).copy()

    def execute(self, assignments: Assignments, elements: Sized, t: float) -> None:
        """Make the assignments for some elements."""
        if (known := tuple(assignments)) not in self._effects:
            block = Block(self._scope, Context(), stream := _core.Stream())
            self._translator.execute(block, assignments, TIME_ASKED)
            self._effects[known] = block.finish(), stream
        if len(elements):
            program, stream = self._effects[known]
            self._catch_up(stream, t)
            program.run(np.asarray(elements, np.intp))

    def _catch_up(self, stream: _core.Stream, t: float) -> None:
        self._translator.time_asked.fill(t)
        for copy in self._translator.copies:
            if copy.during_runs:
                copy.renew()
        if stream.is_used:
            stream.key, stream.draws = new_stream().key, 0
