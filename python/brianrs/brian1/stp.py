"""Short-term plasticity on a `Connection`."""

from brianrs import _core
from brianrs.brian1.base import Member
from brianrs.brian1.connections import Connection, DelayConnection
from brianrs.brian1.delays import Postponed
from brianrs.brian1.equations import Equations
from brianrs.brian1.fundamentalunits import seconds
from brianrs.brian1.neurongroup import NeuronGroup
from brianrs.brian1.reading import Reader
from brianrs.connections.interface import set_modulation
from brianrs.language.scope import Context

__all__ = ["STP"]

_AT_A_SPIKE = """
elapsed = maximum(t - last, 0)
x = 1 + (x - 1) * exp(-elapsed / taud)
u = U + (u - U) * exp(-elapsed / tauf)
ux = u * x
x *= 1 - u
u += U * (1 - u)
last = t
"""


class STP(Member):
    """Depression and facilitation after Markram, Wang and Tsodyks (1998), which scale the weights by `u*x`.

    `x` recovers to 1 with `taud`, and `u` to `U` with `tauf`. A spike then takes `u*x` from `x`, and adds
    `U*(1 - u)` to `u`. The group `vars` has `ux`, `x` and `u` as of each source's last spike.
    """

    _listed_among = "operations"

    def __init__(self, C: Connection, taud: float, tauf: float, U: float) -> None:
        if isinstance(C, DelayConnection):
            raise AttributeError("STP needs a connection with one delay for all synapses.")
        values = {"taud": seconds(taud, "taud"), "tauf": seconds(tauf, "tauf"), "U": float(U)}
        if min(values["taud"], values["tauf"]) <= 0:
            raise ValueError("taud and tauf of STP must be positive.")
        super().__init__(clock=C.clock, when="before_connections", name="stp*")
        model = Equations(["ux : 1", "x : 1", "u : 1", "last : second"])
        self.vars = self._contain(NeuronGroup(len(C.source), model, init=(U, 1, U, 0), clock=C.clock))
        self._assignments = Reader(self.vars._model.meaning, values).statements(_AT_A_SPIKE)
        set_modulation(C, self.vars, "ux")
        self._connection = C
        self._postponed = Postponed(C.source, 0)

    def _operations(self, context: Context) -> list[_core.Operation]:
        self._postponed.steps = self._connection.delay
        block = self.vars._block(context)
        self.vars._translator.execute(block, self._assignments)
        return self._postponed.operations(block)

    def _foreign_arrays(self) -> list[_core.Array] | None:
        return []

    def _reinit(self, states: bool) -> None:
        self._postponed.forget_spikes()
