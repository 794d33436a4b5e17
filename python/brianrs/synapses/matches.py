"""Conditions such as `i == index_post`, whose pairs are found by sorting rather than by a look at each."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.language.block import Block
from brianrs.language.terms import Term, variables_read, walk
from brianrs.language.variables import Lookup
from brianrs.synapses.ranges import Ranges

FEWEST_PAIRS = 1 << 20


class Matches:
    """The pairs for which an expression of the row equals one of the partner. Only they can meet the condition."""

    def __init__(self, of_rows: Callable[[int], NDArray[np.float64]], keys: NDArray[np.float64]) -> None:
        self._of_rows = of_rows
        self.partners = np.argsort(keys, kind="stable").astype(np.int32)
        """The partner for each value of `narrowed` ranges."""
        self._keys = keys[self.partners]

    def narrowed(self, ranges: Ranges, rows: _core.Array) -> Ranges:
        rows.assign(ranges.rows)
        wanted = self._of_rows(len(ranges.rows))
        low, high = self._keys.searchsorted(wanted, "left"), self._keys.searchsorted(wanted, "right")
        ranges = ranges._replace(low=low, counts=high - low)
        return ranges.part(ranges.expected > 0)


def find_matches(block: Block, condition: str, rows: _core.Array, partners: _core.Array, count: int) -> Matches | None:
    """If the condition is such an equality, or has one among the parts that `and` joins."""

    def reads_only(term: Term, side: _core.Array, other: _core.Array) -> bool:
        ends = [variable.path[:1] for variable in variables_read(term)]
        is_plain = not any(part.operation == "call" and not part.payload.stateless for part in walk([term]))
        return is_plain and (Lookup(side),) in ends and (Lookup(other),) not in ends

    parts = [block.term(condition, quiet=True)]
    while parts:
        part = parts.pop()
        if part.operation == "and":
            parts += part.operands
        elif part.operation == "eq":
            for of_row, of_partner in (part.operands, part.operands[::-1]):
                if reads_only(of_row, rows, partners) and reads_only(of_partner, partners, rows):
                    wanted, key = block.value(of_row), block.value(of_partner)
                    partners.assign(np.arange(count, dtype=np.int32))
                    return Matches(lambda size: block.evaluate(size, wanted), block.evaluate(count, key))  # noqa: B023
    return None
