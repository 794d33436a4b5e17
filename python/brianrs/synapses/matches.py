"""Conditions such as `i == index_post`, whose pairs are found by sorting rather than by a look at each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.language.block import Block
from brianrs.language.terms import Term, variables_read, walk
from brianrs.language.variables import Lookup
from brianrs.synapses.formula import Lowered

FEWEST_PAIRS = 1 << 20


class Matches(NamedTuple):
    """For each row the range of a table of partners, in which an expression of the partner equals one of the row."""

    low: Lowered
    high: Lowered
    partner: Lowered


def find_matches(
    block: Block, condition: str, names: tuple[_core.Array, _core.Array, _core.Array], shape: tuple[int, int]
) -> Matches | None:
    """If the condition is such an equality, or has one among the parts that `and` joins.

    `names` stand for the row, the value of its range and the partner. `shape` counts rows and partners.
    """
    rows, values, partners = names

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
                    rows.assign(np.arange(shape[0], dtype=np.int32))
                    partners.assign(np.arange(shape[1], dtype=np.int32))
                    order = np.argsort(keys := block.evaluate(shape[1], key), kind="stable")
                    keys, sought = keys[order], block.evaluate(shape[0], wanted)
                    low, high = keys.searchsorted(sought, "left"), keys.searchsorted(sought, "right")
                    return Matches(_entry(low, rows), _entry(high, rows), _entry(order, values))
    return None


def _entry(table: NDArray[np.intp], place: _core.Array) -> Lowered:
    program, entries = _core.Program(), _core.Array(np.int32)
    entries.assign(table.astype(np.int32))
    return program, program.load(entries, program.load(place, program.element()))
