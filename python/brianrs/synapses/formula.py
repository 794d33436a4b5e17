"""The expressions in a call of `connect`."""

from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs import _core
from brianrs.language.block import Block, Expectation
from brianrs.language.errors import Where
from brianrs.language.terms import variables_read, walk
from brianrs.language.variables import Index, Lookup
from brianrs.network.base import Slip

_LARGEST_EXACT = 2.0**53


class Formula:
    """An expression of a rule, ready to be computed for the candidates that are loaded."""

    def __init__(
        self, block: Block, text: str, expect: Expectation, line: str, partners: _core.Array, slip: Slip
    ) -> None:
        self.where = Where(block.scope.description, line)
        self.text = text
        self._partners, self._slip = partners, slip
        self.is_chance = False
        term = block.term(text, expect, line)
        self.kind = term.kind
        self._block, self._node = block, block.value(term)
        parts, read = list(walk([term])), variables_read(term)
        of_partner = [variable for variable in read if variable.path[:1] == (Lookup(partners),)]
        self.reads_partner = bool(of_partner)
        self.reads_partner_state = any(type(each) is not Index or len(each.path) > 1 for each in of_partner)
        self.reads_variable = any(part.operation == "node" for part in parts)
        self.draws = any(part.operation == "call" and not part.payload.stateless for part in parts)

    @property
    def is_of_row(self) -> bool:
        """Whether it has one value for all the partners of a row."""
        return not (self.reads_partner or self.reads_variable or self.draws)

    def as_chance(self) -> Self:
        """Turn a probability into the condition that holds with it."""
        self.is_chance = True
        self._node = self._block.program.apply("sub", self._node, self._block.random("uniform"))
        return self

    def in_block(self, block: Block) -> "Formula":
        """The same condition or chance, for candidates that are laid out in another way."""
        twin = Formula(block, self.text, None, self.where.line, self._partners, self._slip)
        return twin.as_chance() if self.is_chance else twin

    def as_test(self) -> tuple[_core.Program, int]:
        """For `scan_pairs`."""
        return self._block.finish(), self._node

    def holds(self, over: int | NDArray[np.intp]) -> NDArray[np.bool_]:
        """Whether it holds for each of so many candidates, or of those listed."""
        return self.numbers(over) > 0 if self.is_chance else self.values(over, bool)

    def numbers(self, over: int | NDArray[np.intp]) -> NDArray[np.float64]:
        values = self.values(over)
        if np.isnan(values.min(initial=0)):
            self._slip(self.where.error(ValueError, f"'{self.text}' gives NaN."), "Those pairs are not connected.")
            return np.where(np.isnan(values), 0.0, values)
        return values

    def values(self, over: int | NDArray[np.intp], dtype: DTypeLike = np.float64) -> NDArray[Any]:
        return self._block.evaluate(over, self._node, dtype)

    def whole_numbers(self, count: int) -> NDArray[np.int64]:
        values = self.values(count)
        if not (np.abs(values) < _LARGEST_EXACT).all():
            raise self.where.error(
                ValueError, f"'{self.text}' gives NaN, infinity or a number too large to count with."
            )
        return values.astype(np.int64)
