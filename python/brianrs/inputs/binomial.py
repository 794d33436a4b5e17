"""`BinomialFunction`."""

import math
import numbers

from brianrs import _core
from brianrs.language.block import Block
from brianrs.language.functions import Function
from brianrs.network.names import Nameable
from brianrs.network.randomness import new_stream
from brianrs.units.dimensions import fail_for_dimension_mismatch

_LEAST_MEAN_FOR_NORMAL = 5


class BinomialFunction(Function, Nameable):
    """A function without arguments for models: the number of successes among `n` tries with the chance `p`.

    With `approximate`, it draws from the normal distribution of the same mean and variance when both `n*p` and
    `n*(1 - p)` exceed 5. The values are then not whole numbers.
    """

    def __init__(self, n: int, p: float, approximate: bool = True, name: str = "_binomial*") -> None:
        Nameable.__init__(self, name)
        fail_for_dimension_mismatch(p, None, "p of a BinomialFunction is a probability, and has no unit")
        if not isinstance(n, numbers.Real) or not 0 <= n <= 2**53 or n % 1 != 0:
            raise ValueError(f"n of a BinomialFunction must be a whole number from 0 to 2**53, but is {n!r}.")
        if not 0 <= float(p) <= 1:
            raise ValueError(f"p of a BinomialFunction must lie between 0 and 1, but is {p}.")
        self._n: float = float(n)
        self._p: float = float(p)
        self._normal: bool = bool(approximate) and self._n * min(self._p, 1 - self._p) > _LEAST_MEAN_FOR_NORMAL
        kind = "float" if self._normal else "integer"
        Function.__init__(
            self, None, arg_units=[], return_unit=1, return_type=kind, stateless=False, auto_vectorise=True
        )

    def _draw(self, program: _core.Program) -> int:
        constant, mean = program.constant, self._n * self._p
        if not self._normal:
            return program.random("binomial", constant(self._n), constant(self._p))
        spread = program.apply("mul", program.random("normal"), constant(math.sqrt(mean * (1 - self._p))))
        return program.apply("add", spread, constant(mean))

    def _lower(self, block: Block, arguments: list[int]) -> int:
        return self._draw(block.program)

    def __call__(self) -> float:
        """One draw."""
        program = _core.Program(new_stream())
        return float(program.evaluate(1, self._draw(program))[0])
