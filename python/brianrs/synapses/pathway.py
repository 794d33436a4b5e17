"""Pathways: what a spike of the source or of the target does at a synapse."""

from brianrs import _core
from brianrs.groups.group import Group
from brianrs.groups.interface import own_variables, scope_of, spikes_of
from brianrs.groups.population import Population
from brianrs.integrate.stepping import EVENT_DRIVEN, advance_event_driven
from brianrs.language.block import Block
from brianrs.language.equations import Equations
from brianrs.language.scope import Context
from brianrs.network.interface import description_of, dt_of
from brianrs.synapses.base import SynapticGroup
from brianrs.synapses.model import flagged
from brianrs.synapses.variables import SynapticVariables


class SynapticPathway(SynapticGroup):
    """Statements that run at each synapse of a neuron that spiked, after the synapse's `delay`.

    It is an attribute of its `Synapses`, such as `pre` or `post`, and has their variables. It acts on the clock of
    the group that spikes, in the slot `synapses`, with the `order` -1 if that is the source and else 1.
    """

    add_to_magic_network = False
    invalidates_magic_network = False

    def __init__(
        self, synapses: SynapticGroup, equations: Equations, objname: str, prepost: str, code: str, event: str
    ) -> None:
        wiring = self._wiring = synapses._wiring
        self._sender, self._receiver = (wiring.pre, wiring.post) if prepost == "pre" else (wiring.post, wiring.pre)
        super().__init__(
            clock=self._sender.group.clock,
            when="synapses",
            order=-1 if prepost == "pre" else 1,
            namespace=synapses.namespace,
            name=f"{synapses.name}_{objname}",
        )
        self._delay_of, self._prepost, self._code, self._event = objname, prepost, code, event
        self._equations, self._model_clock = equations, synapses.clock
        self._line = wiring.lines[objname]
        self._scope.description = f"{description_of(synapses)}, pathway '{objname}'"
        self._scope.variables = SynapticVariables(wiring, own_variables(synapses), objname)
        self._scope.hints = scope_of(synapses).hints
        self._prepare_to_execute(code)
        self._spikes_heard()
        self._seal()

    @property
    def code(self) -> str:
        """The statements."""
        return self._code

    @property
    def event(self) -> str:
        """The name of the event that sets them off."""
        return self._event

    @property
    def objname(self) -> str:
        """The pathway's name as an attribute of its `Synapses`."""
        return self._delay_of

    @property
    def prepost(self) -> str:
        """Whose events it follows: "pre" for the source's, "post" for the target's."""
        return self._prepost

    @property
    def source(self) -> Group:
        """The group whose events it follows."""
        return self._sender.group

    @property
    def target(self) -> Group:
        """The other group."""
        return self._receiver.group

    def _spikes_heard(self) -> tuple[_core.Events, int, int]:
        sender = self._sender.group
        if not isinstance(sender, Population):
            raise ValueError(f"{self._scope.description} needs events, but {description_of(sender)} has none.")
        try:
            return spikes_of(sender, self._event)
        except ValueError as error:
            raise ValueError(f"{self._scope.description} cannot be made: {error}") from None

    def _operations(self, context: Context) -> list[_core.Operation]:
        block = Block(self._scope, context, self._stream)
        advance_event_driven(block, self._equations)
        block.execute(self._code, shared_writes=False)
        if flagged(self._equations, EVENT_DRIVEN):
            block.write("lastupdate", block.read("t"))
        self._check_delays()
        line, ends = self._line, (self._sender.indices, self._receiver.indices)
        return [
            _core.Operation.deliver(
                block.finish(), line.queue, self._spikes_heard(), *ends, line.seconds, dt_of(self._clock)
            )
        ]

    def _check_delays(self) -> None:
        line, dt = self._line, dt_of(self._clock)
        if line.checked_for != dt:
            line.check(dt, self._scope.description, self._slip)
            if dt != dt_of(self._model_clock) and line.seconds.view(False).any():
                self._scope.log_once(
                    f"The delays of {self._scope.description} are rounded to steps of {dt:g} s, those of "
                    f"{description_of(self.source)}, although the synapses have steps of "
                    f"{dt_of(self._model_clock):g} s.",
                    "synapses_dt_mismatch",
                )

    def _before_run(self) -> None:
        self._check_delays()

    def _retime(self, old_dt: float, new_dt: float) -> None:
        self._line.retime(old_dt, new_dt, self._scope.description)

    def _reinit(self, states: bool) -> None:
        self._line.forget_spikes()
