"""A rule of `connect` with its names, units and types checked, in the form that the engine works out."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from brianrs import _core
from brianrs.language.block import Block, Expectation
from brianrs.language.scope import Context, Scope
from brianrs.language.variables import BOOLEAN, INTEGER, Lookup, Path
from brianrs.network.randomness import new_stream
from brianrs.synapses.formula import Formula, Lowered
from brianrs.synapses.matches import FEWEST_PAIRS, find_matches
from brianrs.synapses.rules import Rule
from brianrs.units.dimensions import DIMENSIONLESS

_T = TypeVar("_T")


class LoweredRule:
    """The rule that `_core.connect` takes."""

    def __init__(
        self,
        rule: Rule,
        copies: str | int,
        skip_if_invalid: bool,
        shape: tuple[int, int],
        scope_of_pairs: Callable[[Path, Path], Scope],
        context: Context,
    ) -> None:
        self._rule, self._context, self._stream = rule, context, _core.Stream()
        self.skips_invalid = skip_if_invalid
        self.names = rows, _, partners = _core.Array(np.int32), _core.Array(np.int64), _core.Array(np.int32)
        self.rows, self.partners = self.oriented(*shape)
        self.row_name, self.partner_name = self.oriented("i", "j")
        self._scope = scope_of_pairs(*self.oriented((Lookup(rows),), (Lookup(partners),)))
        self.formulas: dict[str, Formula] = {}
        """Those that the user wrote, by the engine's names for their roles."""

        self.bounds: tuple[Lowered, Lowered, Lowered]
        self.bounds = self._bound("low", 0), self._bound("high", self.partners), self._bound("step", 1)
        self.amount: Lowered = 1.0
        self.amount_is_size = rule.size is not None
        if rule.size is not None:
            self.amount = self._of_row("amount", rule.size, "size").lowered
        self.partner = None if rule.partner is None else self._partner(rule.partner)
        self.copies: Lowered = self._formula("copies", copies, "n").lowered if isinstance(copies, str) else copies

        self.row_condition: Lowered = 1.0
        self.condition: Lowered | None = None
        self.condition_reads_partner = False
        if rule.condition is not None:
            condition = self._formula("condition", rule.condition, "condition", BOOLEAN)
            if condition.is_of_row:
                self.row_condition = condition.lowered
            else:
                self.condition, self.condition_reads_partner = condition.lowered, condition.reads_partner_state
        self.chance: Lowered | None = None
        if isinstance(rule.probability, str):
            self._lower_probability(rule.probability)
        elif rule.probability is not None:
            self.amount = rule.probability

        if rule.condition and self.condition and not rule.bounds and self.rows * self.partners >= FEWEST_PAIRS:
            block = Block(self._scope, context, self._stream)
            if matches := find_matches(block, rule.condition, self.names, (self.rows, self.partners)):
                self.bounds, self.partner = (matches.low, matches.high, 1), matches.partner
        draws = self._stream.is_used or self.amount_is_size or rule.probability not in (None, 0, 1)
        self.key = new_stream().key if draws else 0

    def oriented(self, first: _T, second: _T) -> tuple[_T, _T]:
        """Source and target as row and partner, or the other way round."""
        return (second, first) if self._rule.rows_are_targets else (first, second)

    def _formula(self, role: str, text: str, label: str, expect: Expectation = DIMENSIONLESS) -> Formula:
        _, values, partners = self.names
        block = Block(self._scope, self._context, self._stream, relaxed=label == "p")
        if self._rule.variable is not None:
            block.define(self._rule.variable, block.program.load(values, block.program.element()), kind=INTEGER)
        formula = self.formulas[role] = Formula(block, text, expect, f"{label}: {text}", partners)
        return formula

    def _of_row(self, role: str, text: str, label: str) -> Formula:
        formula = self._formula(role, text, label)
        if formula.reads_partner or formula.reads_variable:
            message = (
                f"The arguments of range and sample are computed once for each {self.row_name}, so they cannot use "
                f"{self.partner_name}, that neuron's variables or '{self._rule.variable}'. Use them after 'if'."
            )
            raise formula.where.error(ValueError, message)
        return formula

    def _bound(self, name: str, default: int) -> Lowered:
        if (text := self._rule.bounds.get(name)) is None:
            return default
        formula = self._of_row(name, text, name)
        if formula.kind != INTEGER and not self._rule.is_sample:
            message = f"The '{name}' argument of the range function was '{text}', but it needs to be an integer."
            raise formula.where.error(TypeError, f"{message} Use int(...) or '//'.")
        return formula.lowered

    def _partner(self, text: str) -> Lowered:
        formula = self._formula("partner", text, self.partner_name)
        if formula.reads_partner:
            message = (
                f"This gives {self.partner_name}, so it cannot use {self.partner_name} or that neuron's variables."
            )
            raise formula.where.error(ValueError, message)
        return formula.lowered

    def _lower_probability(self, text: str) -> None:
        formula = (self._of_row if self._rule.is_sample else self._formula)("amount", text, "p")
        if self._rule.is_sample or formula.is_of_row:
            self.amount = formula.lowered
        else:
            self.chance = formula.lowered
