"""Random spikes: as a group of sources, or as their summed effect on a variable."""

from typing import Any

import numpy as np

from brianrs import _core
from brianrs.groups import access
from brianrs.groups.events import Thresholder, condition_of, set_condition
from brianrs.groups.group import Group
from brianrs.groups.indexing import ALL
from brianrs.groups.interface import scope_of
from brianrs.groups.owner import Value
from brianrs.groups.population import Population, checked_size
from brianrs.groups.runner import Runner
from brianrs.groups.texts import EventTexts
from brianrs.inputs.binomial import BinomialFunction
from brianrs.language.block import Block
from brianrs.language.code import ModelText
from brianrs.language.scope import Context
from brianrs.language.variables import FLOAT, TIME, Subexpression
from brianrs.network.clocks import BaseClock, EventClock
from brianrs.network.interface import description_of
from brianrs.settings import prefs
from brianrs.units.dimensions import Dimension
from brianrs.units.hints import QuantityLike, Time
from brianrs.units.quantity import with_dimensions

_RATE = TIME**-1
_CONDITION = "rand() < rates*dt"


class _Dice(Thresholder):
    def _is_met(self, block: Block) -> int:
        if self._condition != _CONDITION:
            return super()._is_met(block)
        apply = block.program.apply
        return apply("lt", block.random("uniform"), apply("mul", block.read("rates"), block.read("dt")))


class PoissonGroup(Population):
    """`N` sources that spike at random, each with the probability `rates * dt` in each step.

    `rates` is one rate or one for each source, which can be set later as `group.rates`. Or it is an expression
    that is computed in each step, such as `"stimulus(t)"`. The other arguments are as for `NeuronGroup`.
    """

    def __init__(
        self,
        N: int,
        rates: Value,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        when: str = "thresholds",
        order: int = 0,
        namespace: dict[str, Any] | None = None,
        name: str = "poissongroup*",
        codeobj_class: object = None,
    ) -> None:
        super().__init__(dt=dt, clock=clock, when=when, order=order, namespace=namespace, name=name)
        self._set_size(checked_size(N, self._description))
        if (code := access.as_text(rates)) is not None:
            self._variables["rates"] = Subexpression(code, self._scope, dim=_RATE)
        else:
            self._add_stored("rates", prefs["core.default_float_dtype"], self._size, dim=_RATE)
            access.write(self, "rates", ALL, rates)
        self._thresholder = self._adopt(_Dice(self, "spike", _CONDITION, when))
        self._seal()

    @property
    def events(self) -> dict[str, Any]:
        """The condition of the one event, `spike`. The entry can be set between runs."""
        return EventTexts({"spike": condition_of(self._thresholder)}, self._replace_condition)

    def _replace_condition(self, event: str, condition: ModelText) -> None:
        condition = self._text(condition, f"The condition of the event '{event}'")
        self._changed()
        set_condition(self._thresholder, condition)

    @property
    def thresholder(self) -> dict[str, Thresholder]:
        """The object that draws the spikes, under the name `spike`."""
        return {"spike": self._thresholder}

    def __repr__(self) -> str:
        rates = self._variables["rates"]
        shown = rates.code if isinstance(rates, Subexpression) else self.rates[:]
        return f"{type(self).__name__}({self._size}, rates={shown!r})"


class PoissonInput(Runner):
    """Gives each neuron of `target` its own `N` random inputs at `rate`, without making their spikes or synapses.

    In each step, `target_var` grows by `weight` times the number of inputs that spiked, which is binomial.
    `weight` is one value, or an expression in the target's variables.
    """

    add_to_magic_network = True
    invalidates_magic_network = True
    _approximates = False
    """Whether a normal distribution may stand in for the binomial one, as in Brian 2."""

    def __init__(
        self,
        target: Group,
        target_var: str,
        N: int,
        rate: QuantityLike,
        weight: Any,
        when: str = "synapses",
        order: int = 0,
        name: str = "poissoninput*",
    ) -> None:
        if not isinstance(target, Group):
            raise TypeError(f"The target of a PoissonInput must be a group, not {target!r}.")
        if isinstance(target.clock, EventClock):
            raise NotImplementedError(
                f"A PoissonInput needs steps of one length, which {description_of(target)} lacks."
            )
        super().__init__(scope_of(target), target.clock, when, order, name)
        owner = self._description
        self._target_var = target.state(target_var).name
        variable = access.writable(target, self._target_var)
        if variable.shared:
            raise ValueError(f"{owner} cannot add to '{target_var}', which all of {description_of(target)} share.")
        self._count = checked_size(N, owner)
        self._rate = _one_number(rate, _RATE, f"The rate of {owner}")
        if self._rate < 0:
            raise ValueError(f"The rate of {owner} cannot be negative, but is {rate}.")
        code = access.as_text(weight)
        self._weight = _one_number(weight, variable.dim, f"The weight of {owner}") if code is None else code
        self._dt = target.clock.dt_
        if self._rate * self._dt > 1 + 1e-9:
            raise ValueError(f"The rate of {owner} is {rate}, which is more than one spike in a step. Raise N instead.")
        self.add_dependency(target)

    @property
    def N(self) -> int:
        """The number of inputs to each neuron."""
        return self._count

    @property
    def rate(self) -> Any:
        """The rate of each input."""
        return with_dimensions(self._rate, _RATE)

    @property
    def target_var(self) -> str:
        """The name of the variable that the inputs add to."""
        return self._target_var

    @property
    def weight(self) -> Any:
        """What one spike adds."""
        if isinstance(self._weight, str):
            return self._weight
        return with_dimensions(self._weight, self._scope.variables[self._target_var].dim)

    def _operations(self, context: Context) -> list[_core.Operation]:
        block = self._block(context)
        if block.dt != self._dt:
            raise NotImplementedError(
                f"The dt of {self._scope.description} has changed since {self._description} was made. "
                "Set dt first, or make a new PoissonInput."
            )
        program, variable = block.program, self._scope.variables[self._target_var]
        if isinstance(self._weight, str):
            weight = block.value(self._weight, variable.dim, f"weight of {self.name}: {self._weight}")
        else:
            weight = program.constant(self._weight)
        chance = min(self._rate * self._dt, 1.0)
        may_approximate = self._approximates and variable.kind == FLOAT
        spikes = BinomialFunction(self._count, chance, may_approximate)._draw(program)
        total = program.apply("add", block.read(variable), program.apply("mul", spikes, weight))
        block.write(self._target_var, total if variable.kind == FLOAT else program.apply("trunc", total))
        return block.operations(self._size(context))


def _one_number(value: QuantityLike, dim: Dimension, what: str) -> float:
    numbers = access.numbers_of(value, dim, what)
    if numbers.size != 1:
        raise TypeError(f"{what} must be one value, not {numbers.size}.")
    if not np.isfinite(numbers).all():
        raise ValueError(f"{what} must be finite, but is {value}.")
    return float(numbers.item())
