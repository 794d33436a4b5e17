"""The expressions in a call of `connect`."""

from typing import TypeAlias

from brianrs import _core
from brianrs.language.block import Block, Expectation
from brianrs.language.errors import Where
from brianrs.language.terms import variables_read, walk
from brianrs.language.variables import Index, Lookup

Lowered: TypeAlias = float | tuple[_core.Program, int]
"""An expression as the engine takes it: a number, or a program and its node."""


class Formula:
    """An expression of a rule, checked, with what it depends on. `partners` stands for the partner's index."""

    def __init__(self, block: Block, text: str, expect: Expectation, line: str, partners: _core.Array) -> None:
        self.where = Where(block.scope.description, line)
        self.text = text
        term = block.term(text, expect, line)
        self.kind = term.kind
        node = block.value(term)
        self.lowered: Lowered = block.finish(), node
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
