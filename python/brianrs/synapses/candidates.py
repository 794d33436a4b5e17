"""The pairs of neurons that a rule connects, a chunk at a time."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.language.block import Block, Expectation
from brianrs.language.scope import Context, Scope
from brianrs.language.variables import BOOLEAN, INTEGER, Fixed, Lookup, Path
from brianrs.network.base import Slip
from brianrs.synapses.formula import Formula
from brianrs.synapses.limits import chunks
from brianrs.synapses.matches import FEWEST_PAIRS, Matches, find_matches
from brianrs.synapses.ranges import Counts, Indices, Ranges
from brianrs.synapses.row_scan import RowScan
from brianrs.synapses.rules import Rule
from brianrs.units.dimensions import DIMENSIONLESS

_INT32 = np.iinfo(np.int32)


class Pairs(NamedTuple):
    """Some of the pairs to connect."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    copies: int | Counts
    """The synapses for each pair."""
    progress: float
    """The share of the work that is done with these."""


class Candidates:
    """Works out a rule. Making one checks the rule's names, units and types."""

    def __init__(
        self,
        rule: Rule,
        copies: str | int,
        skip_if_invalid: bool,
        shape: tuple[int, int],
        scope_of_pairs: Callable[[Path, Path], Scope],
        context: Context,
        stream: _core.Stream,
        slip: Slip,
    ) -> None:
        self._slip = slip
        self._rule, self._skips, self._context, self._stream = rule, skip_if_invalid, context, stream
        self._rows, self._partners = _core.Array(np.int32), _core.Array(np.int32)
        self._values = _core.Array(np.int64)
        self._row_count, self._partner_count = self._oriented(*shape)
        self._row_name, self._partner_name = self._oriented("i", "j")
        self._scope = scope_of_pairs(*self._oriented((Lookup(self._rows),), (Lookup(self._partners),)))

        self._bounds = {name: self._bound(name, text) for name, text in rule.bounds.items()}
        self._size = None if rule.size is None else self._of_row(rule.size, "size")
        self._partner = None if rule.partner is None else self._formula(rule.partner, self._partner_name)
        if self._partner is not None and self._partner.reads_partner:
            message = (
                f"This gives {self._partner_name}, so it cannot use {self._partner_name} or that neuron's variables."
            )
            raise self._partner.where.error(ValueError, message)
        self._copies = self._formula(copies, "n") if isinstance(copies, str) else copies

        self._row_condition: Formula | None = None
        self._conditions: list[Formula] = []
        if rule.condition is not None:
            condition = self._formula(rule.condition, "condition", BOOLEAN)
            if condition.is_of_row:
                self._row_condition = condition
            else:
                self._conditions.append(condition)
        self._probability: Formula | float | None = None
        if not isinstance(rule.probability, str):
            self._probability = None if rule.probability == 1 else rule.probability
        elif rule.is_sample:
            self._probability = self._of_row(rule.probability, "p")
        elif (probability := self._formula(rule.probability, "p")).is_of_row:
            self._probability = probability
        else:
            self._conditions.append(probability.as_chance())
        formulas = [self._partner, self._copies, *self._conditions]
        self._uses_values = any(isinstance(formula, Formula) and formula.reads_variable for formula in formulas)

        self._scan: RowScan | None = None
        self._matches: Matches | None = None
        is_large = self._row_count * self._partner_count >= FEWEST_PAIRS
        if rule.condition is not None and self._row_condition is None and not rule.bounds and is_large:
            block = Block(self._scope, context, stream)
            self._matches = find_matches(block, rule.condition, self._rows, self._partners, self._partner_count)
        if self._conditions and not rule.bounds and self._matches is None:
            row = _core.Array(np.int32, 1)
            scope = scope_of_pairs(*self._oriented((Fixed(0), Lookup(row)), ()))
            conditions = [each.in_block(Block(scope, context, stream, each.is_chance)) for each in self._conditions]
            self._scan = RowScan(row, conditions, self._partner_count, stream)

    def _oriented(self, first: Any, second: Any) -> tuple[Any, Any]:
        """Source and target as row and partner, or the other way round."""
        return (second, first) if self._rule.rows_are_targets else (first, second)

    def _formula(self, text: str, role: str, expect: Expectation = DIMENSIONLESS) -> Formula:
        block = Block(self._scope, self._context, self._stream, relaxed=role == "p")
        if self._rule.variable is not None:
            block.define(self._rule.variable, block.program.load(self._values, block.program.element()), kind=INTEGER)
        return Formula(block, text, expect, f"{role}: {text}", self._partners, self._slip)

    def _of_row(self, text: str, role: str) -> Formula:
        formula = self._formula(text, role)
        if formula.reads_partner or formula.reads_variable:
            message = (
                f"The arguments of range and sample are computed once for each {self._row_name}, so they cannot use "
                f"{self._partner_name}, that neuron's variables or '{self._rule.variable}'. Use them after 'if'."
            )
            raise formula.where.error(ValueError, message)
        return formula

    def _bound(self, name: str, text: str) -> Formula:
        formula = self._of_row(text, name)
        if formula.kind != INTEGER and not self._rule.is_sample:
            message = f"The '{name}' argument of the range function was '{text}', but it needs to be an integer."
            raise formula.where.error(TypeError, f"{message} Use int(...) or '//'.")
        return formula

    def pairs(self, expect: Callable[[float], None]) -> Iterator[Pairs]:
        """The pairs in their order. `expect` hears of synapses to come, where their number can be foreseen."""
        rows_are_alike = not (self._bounds or self._row_condition or isinstance(self._probability, Formula))
        for block in chunks(self._row_count):
            ranges = self._ranges(np.arange(block.start, block.stop, dtype=np.int32))
            if isinstance(self._copies, int) and not self._conditions and not (self._skips and self._bounds):
                blocks_left = (self._row_count - block.start) / (block.stop - block.start) if rows_are_alike else 1
                expect(float(ranges.expected.sum(dtype=np.float64)) * self._copies * blocks_left)
            for (rows, values, partners), done in self._picks(ranges):
                progress = (block.start + done * (block.stop - block.start)) / self._row_count
                yield Pairs(*self._oriented(rows, partners), self._count_copies(rows, values, partners), progress)

    def _picks(self, ranges: Ranges) -> Iterator[tuple[tuple[Any, Any, Any], float]]:
        """The rows, values and partners that pass, each time with the share of `ranges` that is done."""
        if self._matches is not None:
            for part, done in self._matches.narrowed(ranges, self._rows).in_chunks():
                rows, places = part.pick(self._stream)
                yield self._select(rows, self._matches.partners[places]), done
        elif self._scan is not None and self._scan.suits(ranges):
            for part, done in self._scan.in_chunks(ranges):
                if (found := self._scan.pick(part)) is not None:
                    yield (*found, found[1]), done
                else:
                    yield from ((self._select(*piece.pick(self._stream)), done) for piece, _ in part.in_chunks())
        else:
            yield from ((self._select(*part.pick(self._stream)), done) for part, done in ranges.in_chunks())

    def _ranges(self, rows: Indices) -> Ranges:
        self._rows.assign(rows)
        if self._row_condition is not None:
            rows = rows[self._row_condition.holds(len(rows))]
            self._rows.assign(rows)
        low, high, step = (
            self._bounds[name].whole_numbers(len(rows)) if name in self._bounds else np.full(len(rows), default)
            for name, default in (("low", 0), ("high", self._partner_count), ("step", 1))
        )
        if not step.all():
            raise self._bounds["step"].where.error(ValueError, "The step of a range cannot be 0.")
        counts = (-((low - high) // step)).clip(0)
        if counts.max(initial=0) > _core.MAX_ELEMENTS:
            message = f"The range has {counts.max():,} values, but the limit is {_core.MAX_ELEMENTS:,}."
            raise self._bounds["high"].where.error(ValueError, message)
        ranges = Ranges(rows, low, step, counts, self._probabilities(len(rows)), self._sizes(rows, counts))
        return ranges.part(ranges.expected > 0)

    def _probabilities(self, count: int) -> NDArray[np.float64] | None:
        if not isinstance(self._probability, Formula):
            return None if self._probability is None else np.full(count, self._probability)
        return self._probability.numbers(count).clip(0, 1)

    def _sizes(self, rows: Indices, counts: Counts) -> Counts | None:
        if self._size is None:
            return None
        sizes = self._size.whole_numbers(len(rows))
        possible = sizes.clip(0, counts)
        if not self._skips and (wrong := np.flatnonzero(possible != sizes)).size:
            message = (
                f"For {self._row_name} = {rows[wrong[0]]}, a sample of {sizes[wrong[0]]} cannot be drawn from "
                f"{counts[wrong[0]]} values. With skip_if_invalid=True, the nearest possible size is used."
            )
            raise self._size.where.error(IndexError, message)
        return possible

    def _select(self, rows: Indices, values: NDArray[Any]) -> tuple[Any, Any, Any]:
        """The candidates that pass, with their partners."""
        partners = values
        if self._partner is not None:
            self._load(rows, values)
            partners = self._partner.whole_numbers(len(rows))
        is_valid = not self._bounds  # the whole other group
        for condition in self._conditions:
            # A condition on indices alone may be there to rule out those that do not exist.
            if condition.reads_partner_state and not is_valid:
                rows, values, partners = self._valid(rows, values, partners)
                is_valid = True
            self._load(rows, values, partners)
            rows, values, partners = _kept(condition.holds(len(rows)), rows, values, partners)
        return (rows, values, partners) if is_valid else self._valid(rows, values, partners)

    def _count_copies(self, rows: Indices, values: NDArray[Any], partners: NDArray[Any]) -> int | Counts:
        if not isinstance(self._copies, Formula):
            return self._copies
        self._load(rows, values, partners)
        copies = self._copies.whole_numbers(len(rows))
        if copies.min(initial=0) < 0:
            raise self._copies.where.error(ValueError, f"A pair cannot have {copies.min()} synapses.")
        return copies

    def _load(self, rows: Indices, values: NDArray[Any], partners: NDArray[Any] | None = None) -> None:
        self._rows.assign(rows)
        if self._uses_values:
            self._values.assign(values)
        if partners is not None:
            self._partners.assign(partners if partners.dtype == np.int32 else partners.clip(_INT32.min, _INT32.max))

    def _valid(self, rows: Indices, values: NDArray[Any], partners: NDArray[Any]) -> tuple[Any, Any, Any]:
        if not len(partners) or 0 <= partners.min() and partners.max() < self._partner_count:
            return rows, values, partners
        exists = (partners >= 0) & (partners < self._partner_count)
        if self._skips:
            return _kept(exists, rows, values, partners)
        first = exists.argmin()
        raise IndexError(
            f"In {self._scope.description}, {self._row_name} = {rows[first]} gives {self._partner_name} = "
            f"{partners[first]}: index outside allowed range from 0 to {self._partner_count - 1}. "
            "To leave such pairs out, pass skip_if_invalid=True."
        )


def _kept(
    passes: NDArray[np.bool_], rows: Indices, values: NDArray[Any], partners: NDArray[Any]
) -> tuple[Any, Any, Any]:
    places = np.flatnonzero(passes)
    kept_values = values.take(places)
    return rows.take(places), kept_values, kept_values if partners is values else partners.take(places)
