"""`NeuronGroup`."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from brianrs.groups.events import Resetter, Thresholder
from brianrs.groups.model import StateUpdater, declare
from brianrs.groups.population import Population, checked_size
from brianrs.groups.refractoriness import RefractoryUpdater, checked_refractory, declare_refractoriness, forget_spikes
from brianrs.groups.texts import EventTexts
from brianrs.integrate.stepping import Methods
from brianrs.language.code import ModelText
from brianrs.language.definitions import DIFFERENTIAL_EQUATION, PARAMETER, SUBEXPRESSION
from brianrs.language.equations import Equations, read_model
from brianrs.language.variables import DTypes
from brianrs.network.clocks import BaseClock
from brianrs.network.notebook import html_summary
from brianrs.units.hints import Time

logger = logging.getLogger("brianrs")

_FLAGS = {
    DIFFERENTIAL_EQUATION: ("unless refractory",),
    PARAMETER: ("constant", "shared", "linked"),
    SUBEXPRESSION: ("shared", "constant over dt"),
}
_EVENT_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")


class NeuronGroup(Population):
    """`N` neurons that follow the same equations.

    Args:
        N: The number of neurons.
        model: The equations, as a string or `Equations`.
        method: The method of integration, or several, of which the first that fits is used.
        method_options: Options for the method.
        threshold: The condition for a spike, such as `"v > -50*mV"`.
        reset: Statements for the neurons that spiked, such as `"v = -60*mV"`.
        refractory: How long a neuron cannot spike again: a time, a string that gives a time, or a string with a
            condition that keeps it refractory. Variables with the flag `(unless refractory)` stand still meanwhile.
        events: Further events: their conditions by name. See `run_on_event`.
        namespace: Values for outside names. They come before those of the script.
        dtype: The NumPy type of all float variables, or types by name.
        dt: The length of a step, if it is not that of `defaultclock`.
        clock: A clock to share with other objects, instead of `dt`.
        order: The group's place among others within each slot.
        name: A name for messages and snapshots.
        codeobj_class: Accepted for Brian's sake; nothing is compiled.
    """

    _thresholder_class = Thresholder
    """What finds each event."""
    _equations: Equations
    """The model."""
    _state_updater: StateUpdater
    """What integrates it."""
    _thresholders: dict[str, Thresholder]
    """What finds the events, by their names."""

    def __init__(
        self,
        N: int,
        model: str | Equations,
        method: Methods = ("exact", "euler", "heun"),
        method_options: Mapping[str, Any] | None = None,
        threshold: ModelText | None = None,
        reset: ModelText | None = None,
        refractory: Time | ModelText | bool = False,
        events: Mapping[str, Any] | None = None,
        namespace: dict[str, Any] | None = None,
        dtype: DTypes = None,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        order: int = 0,
        name: str = "neurongroup*",
        codeobj_class: object = None,
    ) -> None:
        super().__init__(dt=dt, clock=clock, order=order, namespace=namespace, name=name)
        owner = self._description
        self._set_size(checked_size(N, owner, slip=self._slip))
        self._equations = read_model(model, owner)
        self._equations.check_flags(_FLAGS, owner=owner)
        for variable in self._equations:
            if variable.endswith(("_pre", "_post")):
                raise ValueError(f"{owner} cannot have a variable '{variable}': synapses need '_pre' and '_post'.")
        period = checked_refractory(refractory, owner, self._slip)
        self._conditions = self._checked_events(events, threshold)
        awake = None if period is None else declare_refractoriness(self)
        if awake is None and any("unless refractory" in line.flags for line in self._equations.values()):
            logger.getChild("no_refractory").warning(
                "The model of %s says (unless refractory), but the group has no refractory=.", owner
            )
        equations = declare(self, self._equations, self._size, dtype, awake)
        self._state_updater = self._adopt(
            StateUpdater(self, equations, method, method_options)
            if period is None
            else RefractoryUpdater(self, equations, method, method_options, period)
        )
        self._thresholders = {}
        self._resetters: dict[str, Resetter] = {}
        for event, condition in self._conditions.items():
            is_spike = event == "spike"
            when = "thresholds" if is_spike else "after_thresholds"
            thresholder = self._thresholder_class(self, event, condition, when, is_spike and awake is not None)
            self._thresholders[event] = self._adopt(thresholder)
        if isinstance(self._state_updater, RefractoryUpdater):
            self._state_updater._spike_events = self._events.get("spike")
        if reset is not None:
            self.run_on_event("spike", reset, when="resets")
        self._seal()

    def _checked_events(self, events: Mapping[str, Any] | None, threshold: ModelText | None) -> dict[str, Any]:
        if events is not None and not isinstance(events, Mapping):
            raise TypeError(f"events of {self._description} must be a dictionary of conditions, not {events!r}.")
        conditions = dict(events or {})
        for event in conditions:
            if not isinstance(event, str) or not _EVENT_NAME.fullmatch(event):
                raise TypeError(f"{event!r} cannot name an event of {self._description}: use letters, digits and '_'.")
        if threshold is not None:
            if "spike" in conditions:
                raise ValueError(f"{self._description} has both a threshold and an event 'spike'. Give one of them.")
            conditions["spike"] = self._text(threshold, "The threshold")
        return conditions

    @property
    def equations(self) -> Equations:
        """The model."""
        return self._equations

    user_equations = equations

    @property
    def events(self) -> dict[str, Any]:
        """The condition of each event. The threshold is the event `spike`. Entries can be set between runs."""
        return EventTexts(self._conditions, self._replace_condition)

    def _replace_condition(self, event: str, condition: ModelText) -> None:
        condition = self._text(condition, f"The condition of the event '{event}'")
        self._changed()
        self._conditions[event] = self._thresholders[event]._condition = condition

    @property
    def event_codes(self) -> dict[str, str]:
        """The statements of each event that has some. Entries can be set between runs."""
        return EventTexts({event: resetter._code for event, resetter in self._resetters.items()}, self._replace_code)

    def _replace_code(self, event: str, code: ModelText) -> None:
        code = self._text(code, f"The code for the event '{event}'")
        self._changed()
        self._resetters[event]._code = code

    @property
    def method_choice(self) -> Any:
        """The method of integration, or those to try in turn."""
        return self._state_updater.method_choice

    @property
    def state_updater(self) -> StateUpdater:
        """The object that advances the equations, in the slot `groups`."""
        return self._state_updater

    @property
    def thresholder(self) -> dict[str, Thresholder]:
        """For each event, the object that tests its condition."""
        return dict(self._thresholders)

    @property
    def resetter(self) -> dict[str, Resetter]:
        """For each event with statements, the object that executes them."""
        return dict(self._resetters)

    def run_on_event(
        self, event: str, code: ModelText, when: str = "after_resets", order: int | None = None
    ) -> Resetter:
        """Execute statements for the neurons that had an event, as a reset does for spikes."""
        self._spikes(event)
        if event in self._resetters:
            raise ValueError(f"{self._description} already has statements for the event '{event}'.")
        code = self._text(code, "The reset" if event == "spike" else f"The code for the event '{event}'")
        order = self._checked_order(self.order if order is None else order)
        self._resetters[event] = self._adopt(Resetter(self, event, code, when, order))
        return self._resetters[event]

    def set_event_schedule(self, event: str, when: str = "after_thresholds", order: int | None = None) -> None:
        """Choose the slot in which an event's condition is tested."""
        self._spikes(event)
        thresholder = self._thresholders[event]
        order = self._checked_order(self.order if order is None else order)
        thresholder.when, thresholder.order = when, order

    def _reinit(self, states: bool) -> None:
        super()._reinit(states)
        if states:
            for name, array in self._arrays.items():
                if not self._variables[name].constant:
                    array.fill(0)
        if isinstance(self._state_updater, RefractoryUpdater):
            forget_spikes(self)

    def _repr_html_(self) -> str:
        rows: list[tuple[str, object]] = [("model", self._equations)]
        for event, condition in self.events.items():
            rows += [(f"{event} if", condition), (f"on {event}", self.event_codes.get(event, ""))]
        return html_summary(f"{self._description} of {self._size} neurons", rows)
