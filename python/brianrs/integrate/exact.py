"""The exact solution of linear equations whose coefficients do not change within a step.

Most models need only closed forms. The rest take a matrix exponential, which the engine computes numerically.
Neither divides by a difference of rates, so equal time constants are no special case.
"""

from __future__ import annotations

from brianrs.integrate.method import StateUpdateMethod
from brianrs.integrate.system import System
from brianrs.language.linear import Linear, decompose
from brianrs.language.terms import ZERO, Term, apply, walk

MAX_COUPLED = 200
"""The largest matrix whose exponential the engine computes."""


class _Exact(StateUpdateMethod):
    _name = "exact"
    _options = ("simplify",)  # Brian's switch for its symbolic algebra, which has no effect on the solution

    def _step(self, system: System) -> list[Term]:
        system.refuse_noise(self._name)
        forms = {}
        for row, form in enumerate(decompose(system.drifts, set(system.states))):
            if form is None:
                raise system.refusal(row, "'exact' needs equations that are linear in the variables. Use 'rk4'.")
            refuse_changing_coefficients(system, row, self._name)
            factors = {state: factor for state, factor in form.factors.items() if not factor.equals(0)}
            forms[system.states[row]] = Linear(factors, form.rest)
        values = _solve(system, forms, system.states)
        # While some states stand still, those that they drive follow other equations.
        for gate in dict.fromkeys(gate for gate in system.gates if gate is not None):
            still = [state for state, its in zip(system.states, system.gates, strict=True) if its is gate]
            driven = [x for x in system.states if x not in still and not _acting_on(forms, x).keys().isdisjoint(still)]
            held = {x: _hold(form, still) for x, form in forms.items() if x not in still}
            for state, value in _solve(system, held, driven).items():
                values[state] = apply("select", gate, values[state], value)
        return [values[state] for state in system.states]


def refuse_changing_coefficients(system: System, row: int, method: str) -> None:
    """Raise if an equation depends on the time within a step, or draws random numbers."""
    calls = [term for term in walk([system.drifts[row]]) if term.operation == "call"]
    if any(not call.payload.stateless for call in calls):
        raise system.refusal(row, f"'{method}' cannot integrate random functions. Use a (constant over dt) line.")
    if system.changes_within_step(system.drifts[row]):
        raise system.refusal(
            row,
            f"'{method}' needs coefficients that keep their value through a step, but these depend on 't'. "
            "Use another method, or move that part to a (constant over dt) line.",
        )


def solve_alone(x: Term, form: Linear, dt: Term, apart: bool = False) -> Term:
    """`x` after `dt`, if `dx/dt = a*x + form.rest`. With `apart`, its decay and its input are always separate terms."""
    exponent = form.factors.get(x, ZERO) * dt
    if exponent.equals(0):
        return x + form.rest * dt
    if form.rest.equals(0):
        return x * apply("exp", exponent)
    if apart or exponent.shared:  # if shared, both functions are computed once for all elements
        return x * apply("exp", exponent) + form.rest * (dt * apply("exprel", exponent))
    return x + (exponent * x + form.rest * dt) * apply("exprel", exponent)


def _hold(form: Linear, still: list[Term]) -> Linear:
    """The form with some states taken as constants."""
    rest = sum((form.factors[x] * x for x in still if x in form.factors), form.rest)
    return Linear({x: factor for x, factor in form.factors.items() if x not in still}, rest)


def _acting_on(forms: dict[Term, Linear], state: Term) -> dict[Term, None]:
    """A state and all that act on it, directly or not, in a reproducible order."""
    reached = {state: None}
    pending = [state]
    while pending:
        new = [source for source in forms[pending.pop()].factors if source not in reached]
        reached.update(dict.fromkeys(new))
        pending += new
    return reached


def _solve(system: System, forms: dict[Term, Linear], wanted: list[Term]) -> dict[Term, Term]:
    dt = system.dt
    values: dict[Term, Term] = {}
    reaches = {state: _acting_on(forms, state) for state in wanted}
    coupled = []
    for x in wanted:
        sources = [source for source in reaches[x] if source is not x]
        only_decay = all(forms[y].factors.keys() <= {y} and forms[y].rest.equals(0) for y in sources)
        is_shared = dt.shared and all(a.shared for y in reaches[x] for a in forms[y].factors.values())
        if not sources or (only_decay and (not is_shared or system.propagators is None)):
            values[x] = sum((_response(forms, x, y, dt) for y in sources), solve_alone(x, forms[x], dt))
        else:
            coupled.append(x)
    # The widest reach first: its matrix serves all the states in it.
    for top in sorted(coupled, key=lambda state: -len(reaches[state])):
        if top not in values:
            rows = [x for x in coupled if x in reaches[top] and x not in values]
            values.update(_propagate(system, forms, list(reaches[top]), {x: reaches[x] for x in rows}))
    return values


def _response(forms: dict[Term, Linear], x: Term, y: Term, dt: Term) -> Term:
    """What a freely decaying `y` adds to `x` in a step. The larger rate is factored out, so nothing overflows."""
    own, other = forms[x].factors.get(x, ZERO) * dt, forms[y].factors.get(y, ZERO) * dt
    overlap = apply("exp", apply("max", own, other)) * apply("exprel", -apply("abs", own - other))
    return y * (forms[x].factors[y] * dt * overlap)


def _propagate(
    system: System, forms: dict[Term, Linear], states: list[Term], rows: dict[Term, dict[Term, None]]
) -> dict[Term, Term]:
    """The new values of `rows`, by the exponential of the matrix that couples `states`."""
    if system.propagators is None:
        raise NotImplementedError("Writing 'exact' as statements: these equations need a matrix exponential.")
    if len(states) > MAX_COUPLED:
        reason = f"'exact' solves at most {MAX_COUPLED} equations that are coupled to each other. Use 'rk4'."
        raise system.refusal(system.states.index(states[0]), reason)
    matrix = [forms[x].factors.get(y, ZERO) * system.dt for x in states for y in states]
    first, second = system.propagators(matrix)
    values = {}
    for x, reach in rows.items():
        start = states.index(x) * len(states)
        entries = [(y, start + column) for column, y in enumerate(states) if y in reach]
        # The inputs come first: where they are the same for all elements, the engine adds them up once.
        inputs = sum((forms[y].rest * (second[entry] * system.dt) for y, entry in entries), ZERO)
        values[x] = sum((first[entry] * y for y, entry in entries), inputs)
    return values


exact = _Exact()
"""The exact solution, for linear equations without noise."""
linear = exact
"""Another name for `exact`."""
