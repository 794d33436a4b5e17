"""`Synapses`."""

import logging
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.callers import user_namespace
from brianrs.export.frames import to_dataframe
from brianrs.groups.extents import extents_state, without_extents
from brianrs.groups.group import Group
from brianrs.groups.indexing import Selector
from brianrs.groups.links import LinkedVariable
from brianrs.groups.model import StateUpdater, declare
from brianrs.integrate.stepping import DEFAULT_METHODS, EVENT_DRIVEN, Methods, check_method, may_be_registered_later
from brianrs.language.block import Block
from brianrs.language.checks import check_equations
from brianrs.language.code import ModelText
from brianrs.language.equations import Equations, read_model
from brianrs.language.scope import Context
from brianrs.language.variables import TIME, DTypes
from brianrs.network.base import State
from brianrs.network.clocks import BaseClock
from brianrs.network.interface import description_of, note_change
from brianrs.network.notebook import html_summary
from brianrs.settings.recorder import recorder
from brianrs.synapses import model as model_rules
from brianrs.synapses import snapshot
from brianrs.synapses.base import SynapticGroup
from brianrs.synapses.connecting import plan_connection
from brianrs.synapses.delays import DelayLine
from brianrs.synapses.disconnecting import chosen_for_removal
from brianrs.synapses.pathway import SynapticPathway
from brianrs.synapses.pathway_arguments import Codes, PathwayPlan, plan_pathways
from brianrs.synapses.summed import SummedVariableUpdater
from brianrs.synapses.variables import DEGREES, SynapticVariables, index_variables, scope_of_pairs
from brianrs.synapses.wiring import Renumber, Wiring
from brianrs.units.hints import QuantityLike, Time

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Synapses(SynapticGroup):
    """Synapses from the neurons of `source` to those of `target`. They start with none: `connect` makes them.

    In the model and the statements, `v_pre` and `v_post` are variables of the two neurons, and a plain `v` is the
    target's. `i` and `j` are their indices.

    Args:
        source: A group, a subgroup or other synapses.
        target: The same; by default `source`.
        model: The equations of each synapse. Differential equations take the flag `(event-driven)` or
            `(clock-driven)`, and `x_post = ... (summed)` sets the target's `x` to a sum over its synapses.
        on_pre: Statements for a spike of the source, or several by the names of their pathways.
        on_post: The same for a spike of the target.
        delay: One delay for all synapses of the pathway `pre`, or delays by the names of pathways. For a delay
            that differs between synapses, leave it out and set `delay` after `connect`.
        on_event: The event that pathways follow, or events by the names of pathways.
        multisynaptic_index: The name for a variable that numbers the synapses between the same two neurons.
        namespace: Values for outside names. They come before those of the script.
        dtype: The NumPy type of all float variables, or types by name.
        dt: The length of a step for clock-driven equations, if it is not that of `defaultclock`.
        clock: A clock to share with other objects, instead of `dt`.
        order: The place of the clock-driven update among others in its slot.
        method: The method for clock-driven equations, or several, of which the first that fits is used.
        method_options: Options for the method.
        name: A name for messages and snapshots.
        pre: The older name of `on_pre`.
        post: The older name of `on_post`.
        connect: Refused, as in Brian 2: call `connect`.
        codeobj_class: Accepted for Brian's sake; nothing is compiled.
    """

    add_to_magic_network = True
    _delay_of = "pre"
    _only_checks = True

    def __init__(
        self,
        source: Group,
        target: Group | None = None,
        model: str | Equations | None = None,
        on_pre: Codes = None,
        pre: Codes = None,
        on_post: Codes = None,
        post: Codes = None,
        connect: None = None,
        delay: Time | Mapping[str, Time] | None = None,
        on_event: str | Mapping[str, str] = "spike",
        multisynaptic_index: str | None = None,
        namespace: dict[str, Any] | None = None,
        dtype: DTypes = None,
        codeobj_class: object = None,
        dt: Time | None = None,
        clock: BaseClock | None = None,
        order: int = 0,
        method: Methods = DEFAULT_METHODS,
        method_options: Mapping[str, Any] | None = None,
        name: str = "synapses*",
    ) -> None:
        super().__init__(dt=dt, clock=clock, order=order, namespace=namespace, name=name)
        owner = self._description
        target = source if target is None else target
        for role, group in (("source", source), ("target", target)):
            if not isinstance(group, Group):
                advice = " Give the equations as model=...." if isinstance(group, str | Equations) else ""
                raise TypeError(f"The {role} of {owner} must be a group, not {type(group).__name__}.{advice}")
            self.add_dependency(group)
        if connect is not None:
            raise TypeError(f"{owner} takes no argument 'connect'. Call its method connect afterwards.")
        plans = plan_pathways(on_pre, pre, on_post, post, delay, on_event, owner, self._slip)
        if not (self._forgives and may_be_registered_later(method)):
            check_method(method, method_options)
        self._equations = read_model("" if model is None else model, owner)
        model_rules.check_model(self._equations, source, target, owner)

        wiring = self._wiring = Wiring(owner, source, target)
        wiring.lines = {plan.name: DelayLine(wiring.pre.indices, plan.delay) for plan in plans}
        self._declare(dtype, multisynaptic_index)
        self._pathways = [self._add_pathway(plan) for plan in plans]
        self._state_updater = self._add_state_updater(method, method_options)
        wiring.columns = [array for name, array in self._arrays.items() if not self._variables[name].shared]
        self._summed_updaters = {
            line.varname: self._adopt(SummedVariableUpdater(self._scope, wiring, line, self.name))
            for line in model_rules.flagged(self._equations, model_rules.SUMMED)
        }
        model_rules.check_sums(self._equations, source, target, owner)
        self._follow_ends()
        self._seal()

    def _declare(self, dtype: DTypes, multisynaptic_index: str | None) -> None:
        wiring = self._wiring
        self._variables.update(index_variables(wiring.pre.indices, wiring.post.indices))
        self._scope.variables = SynapticVariables(wiring, self._variables)
        self._scope.hints = {"lastupdate": model_rules.LASTUPDATE_HINT}
        own = Equations(line for line in self._equations.values() if model_rules.SUMMED not in line.flags)
        self._own_equations = declare(self, own, 0, dtype)
        if model_rules.flagged(own, EVENT_DRIVEN):
            self._add_stored("lastupdate", np.float64, 0, dim=TIME)
        self._multisynaptic_index = multisynaptic_index
        if multisynaptic_index is not None:
            model_rules.check_index_name(multisynaptic_index, self._scope, self.source, self.target)
            wiring.repeats = self._add_stored(multisynaptic_index, np.int32, 0, constant=True, read_only=True).array

    def _add_pathway(self, plan: PathwayPlan) -> SynapticPathway:
        if plan.name not in ("pre", "post") and (plan.name in self._variables or hasattr(type(self), plan.name)):
            raise ValueError(f"{self._description} has something called '{plan.name}', so no pathway can be.")
        pathway = SynapticPathway(self, self._own_equations, plan.name, plan.side, plan.code, plan.event)
        object.__setattr__(self, plan.name, pathway)
        return self._adopt(pathway)

    def _add_state_updater(self, method: Methods, options: Mapping[str, Any] | None) -> StateUpdater | None:
        equations = self._own_equations
        clock_driven = sorted(name for name in equations.diff_eq_names if EVENT_DRIVEN not in equations[name].flags)
        if undecided := [name for name in clock_driven if model_rules.CLOCK_DRIVEN not in equations[name].flags]:
            message = (
                f"{self._description} updates {', '.join(undecided)} at every synapse in every step. If it is needed "
                "only at spikes, the flag (event-driven) is much faster; otherwise, say (clock-driven)."
            )
            self._scope.log_once(message, "clock_driven", logging.INFO)
        return self._adopt(StateUpdater(self, equations, method, options)) if clock_driven else None

    @property
    def source(self) -> Group:
        """The presynaptic group."""
        return self._wiring.pre.group

    @property
    def target(self) -> Group:
        """The postsynaptic group."""
        return self._wiring.post.group

    @property
    def N_pre(self) -> int:
        """The size of the source."""
        return len(self.source)

    @property
    def N_post(self) -> int:
        """The size of the target."""
        return len(self.target)

    @property
    def N_outgoing_pre(self) -> NDArray[np.int32]:
        """For each neuron of the source, the number of its synapses."""
        return self._wiring.pre.degrees().view(False).copy()

    @property
    def N_incoming_post(self) -> NDArray[np.int32]:
        """For each neuron of the target, the number of its synapses."""
        return self._wiring.post.degrees().view(False).copy()

    def _repr_html_(self) -> str:
        rows: list[tuple[str, object]] = [("from", description_of(self.source)), ("to", description_of(self.target))]
        rows += [("model", self._equations), *((f"on {each.objname}", each.code) for each in self._pathways)]
        return html_summary(f"{self._description} with {len(self)} synapses", rows)

    @property
    def equations(self) -> Equations:
        """The model."""
        return self._equations

    @property
    def events(self) -> dict[str, str]:
        """The event that each pathway follows."""
        return {pathway.objname: pathway.event for pathway in self._pathways}

    @property
    def multisynaptic_index(self) -> str | None:
        """The name of the variable that numbers the synapses between the same two neurons."""
        return self._multisynaptic_index

    @property
    def state_updater(self) -> StateUpdater | None:
        """The object that advances the clock-driven equations, if there are any."""
        return self._state_updater

    @property
    def summed_updaters(self) -> dict[str, SummedVariableUpdater]:
        """For each summed variable, the object that sets it."""
        return dict(self._summed_updaters)

    @property
    def namespace(self) -> Any:
        """Values for outside names in the model. They come before those of the run or of the script."""
        return self._scope.namespace

    @namespace.setter
    def namespace(self, namespace: Mapping[str, Any] | None) -> None:
        vars(Group)["namespace"].fset(self, namespace)
        for pathway in vars(self).get("_pathways", ()):
            pathway.namespace = self._scope.namespace

    def connect(
        self,
        condition: ModelText | bool | None = None,
        i: QuantityLike | ModelText | None = None,
        j: QuantityLike | ModelText | None = None,
        p: float | ModelText = 1.0,
        n: int | ModelText = 1,
        skip_if_invalid: bool = False,
        namespace: Mapping[str, Any] | None = None,
        level: int = 0,
    ) -> None:
        """Add synapses, whose variables start at 0. Without arguments, connect all pairs. A failure adds none.

        Args:
            condition: Which pairs to connect, such as `"i != j"`.
            i: Indices of sources to pair with those in `j`, or an expression or generator as for `j`.
            j: Indices of targets, or for each source an expression, as in `"i + 1 if i < 9"`, or a generator,
                as in `"k for k in range(i)"` and `"k for k in sample(N_post, size=10) if k != i"`.
            p: The probability for each pair: a number or an expression.
            n: How many synapses each pair gets: a number or an expression.
            skip_if_invalid: Leave out indices that do not exist and cut samples that are too large, without error.
            namespace: Values for outside names, instead of the caller's.
            level: How many calls above the caller those names are.
        """
        if self._erased:
            raise RuntimeError(f"{self._description} was erased by clear(). Make it anew.")
        namespace = user_namespace(level) if namespace is None else namespace
        if (program := recorder.current()) is not None:
            return program.call(Synapses.connect, self, condition, i, j, p, n, skip_if_invalid, namespace=namespace)
        self._changed()
        context = Context(namespace)
        names = partial(scope_of_pairs, self._scope, self._variables, self._wiring)
        add = plan_connection(self._wiring, names, context, condition, i, j, p, n, skip_if_invalid, self._slip)
        try:
            with self._wiring.growing() as growth:
                add(growth)
        except IndexError as error:
            self._failed_to_connect(error)
            raise

    def _failed_to_connect(self, error: IndexError) -> None:
        """Called when a rule has led to a neuron that does not exist. A subclass may raise another error."""

    def disconnect(
        self,
        condition: Selector | None = None,
        i: Selector | None = None,
        j: Selector | None = None,
        *,
        synapses: Selector | None = None,
        namespace: Mapping[str, Any] | None = None,
        level: int = 0,
    ) -> None:
        """Remove synapses, between runs. The others keep their order, their values and the spikes on their way.

        Args:
            condition: Which to remove: a condition such as `"w < 0.1"`, a choice such as `S[0, :]`, or True for all.
            i: Indices of sources: alone, all their synapses; with `j`, those of the pairs, as in `connect`.
            j: Indices of targets.
            synapses: The indices of the synapses themselves, or a mask with a value for each.
            namespace: Values for outside names, instead of the caller's.
            level: How many calls above the caller those names are.
        """
        self._prepare_removal()
        names = user_namespace(level) if namespace is None else namespace
        self._keep_only(~chosen_for_removal(self, condition, i, j, synapses, names))

    def _prepare_removal(self) -> None:
        self._changed()
        for follower in self._followers.living():
            if isinstance(follower, Synapses):
                follower._prepare_removal()
            else:
                note_change(follower)

    def _keep_only(self, keep: NDArray[np.bool_]) -> None:
        recorder.cannot_repeat("disconnect")
        if not keep.all():
            renumber = self._wiring.keep_only(keep)
            for follower in self._followers.living():
                follower._follow_removal((self, *self._pathways), renumber)

    def _follow_ends(self) -> None:
        for group in (self.source, self.target):
            if isinstance(group, SynapticGroup):
                group._followers.add(self)

    def _follow_removal(self, owners: tuple[Group, ...], renumber: Renumber) -> None:
        """Synapses onto synapses go when their source or target does."""
        keep = np.ones(len(self), bool)
        for end in (self._wiring.pre, self._wiring.post):
            if any(end.group is owner for owner in owners):
                end.indices.assign(renumber(end.indices.view(False)))
                keep &= end.indices.view(False) >= 0
        self._wiring.note_change(renumbered=False)
        self._keep_only(keep)

    def plot(self, var: str | None = None, ax: "Axes | None" = None, **style: Any) -> Any:
        """Draw which neurons are connected, or the variable `var` as a matrix. Returns the Matplotlib axes."""
        from brianrs.plotting.connectivity import plot_connectivity

        ends = self._wiring.pre.indices.view(False), self._wiring.post.indices.view(False)
        values = None if var is None else self._values(var)
        return plot_connectivity(*ends, self._wiring.shape, values, var or "", ax, **style)

    def to_dataframe(self, variables: Iterable[str] | None = None) -> Any:
        """A pandas table with a row for each synapse: `i`, `j` and `variables`, in SI units.

        By default these are the stored variables that differ between synapses, and `delay`.
        """
        if variables is None:
            variables = [name for name in self._arrays if not self._variables[name].shared]
            variables += ["delay"] * ("pre" in self._wiring.lines)
        names = ["i", "j", *([variables] if isinstance(variables, str) else variables)]
        columns = {name: self._values(name) for name in names}
        return to_dataframe({name: np.broadcast_to(values, len(self), subok=True) for name, values in columns.items()})

    def _link(self, name: str, link: LinkedVariable) -> None:
        if isinstance(link.index, str) and link.index not in self._variables:
            raise ValueError(f"The index '{link.index}' for '{name}' must be a variable of {self._description} itself.")
        super()._link(name, link)

    def _state_names(self) -> Iterable[str]:
        return [*self._variables, *DEGREES, *["delay"] * ("pre" in self._wiring.lines)]

    def _operations(self, context: Context) -> list[_core.Operation]:
        self._check_connected()
        self._wiring.check_ends()
        check_equations(Block(self._scope, context, self._stream), self._own_equations)
        return []

    def _check_connected(self) -> None:
        if self._active and not self._wiring.was_connected:
            error = TypeError(
                f"{self._description} has no synapses, since connect was never called. "
                "Call it, or leave the object out by setting its 'active' to False."
            )
            if self._pathways:
                raise error
            self._slip(error, "It runs without any.")

    def _before_run(self) -> None:
        self._check_connected()

    def _state(self) -> State:
        return super()._state() | snapshot.wiring_state(self._wiring) | extents_state(self.source, self.target)

    def _check_state(self, state: State) -> None:
        present = super()._state() | snapshot.wiring_state(self._wiring)
        snapshot.check_state(self._wiring, self._arrays, without_extents(state, self.source, self.target), present)

    def _set_state(self, state: State) -> None:
        super()._set_state(state)
        snapshot.set_wiring_state(self._wiring, state)

    def _reinit(self, states: bool) -> None:
        names = self._own_equations.diff_eq_names if states else set()
        for name in names | ({"lastupdate"} & self._arrays.keys()):
            self._arrays[name].fill(0)

    def _erase(self) -> None:
        super()._erase()
        self._wiring.erase()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._follow_ends()
