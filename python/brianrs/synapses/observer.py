"""What the engine turns to while it works out a rule: for memory, and for the words of an error."""

from brianrs import _core
from brianrs.network.base import Slip
from brianrs.synapses.lowering import LoweredRule
from brianrs.synapses.wiring import Growth


class Observer:
    """The observer that `_core.connect` takes."""

    def __init__(self, rule: LoweredRule, owner: str, growth: Growth, slip: Slip) -> None:
        self._rule, self._owner, self._growth, self._slip = rule, owner, growth, slip

    def expect(self, more: float) -> None:
        self._growth.expect(more)

    def make_room(self, length: float, done: float) -> float:
        return self._growth.make_room(length, done)

    def note_nan(self) -> None:
        text = self._rule.formulas["amount"].text
        self._slip(self._error("amount", f"'{text}' gives NaN."), "Those pairs are not connected.")

    def not_whole(self, role: str) -> Exception:
        text = self._rule.formulas[role].text
        return self._error(role, f"'{text}' gives NaN, infinity or a number too large to count with.")

    def zero_step(self) -> Exception:
        return self._error("step", "The step of a range cannot be 0.")

    def long_range(self, count: int) -> Exception:
        return self._error("high", f"The range has {count:,} values, but the limit is {_core.MAX_ELEMENTS:,}.")

    def impossible_size(self, row: int, size: int, count: int) -> Exception:
        message = (
            f"For {self._rule.row_name} = {row}, a sample of {size} cannot be drawn from {count} values. "
            "With skip_if_invalid=True, the nearest possible size is used."
        )
        return self._error("amount", message, IndexError)

    def no_such_partner(self, row: int, partner: int) -> Exception:
        rule = self._rule
        return IndexError(
            f"In {self._owner}, {rule.row_name} = {row} gives {rule.partner_name} = {partner}: index outside allowed "
            f"range from 0 to {rule.partners - 1}. To leave such pairs out, pass skip_if_invalid=True."
        )

    def negative_copies(self, copies: int) -> Exception:
        return self._error("copies", f"A pair cannot have {copies} synapses.")

    def _error(self, role: str, message: str, kind: type[Exception] = ValueError) -> Exception:
        return self._rule.formulas[role].where.error(kind, message)
