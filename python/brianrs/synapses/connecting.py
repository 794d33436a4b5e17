"""`connect`: from its arguments to new synapses."""

from collections.abc import Callable
from typing import Any

from brianrs import _core
from brianrs.language.scope import Context, Scope
from brianrs.language.variables import Path
from brianrs.network.base import Slip
from brianrs.network.randomness import new_stream
from brianrs.settings.devices import default_threads
from brianrs.synapses.limits import CHUNK, chunks
from brianrs.synapses.lowering import LoweredRule
from brianrs.synapses.observer import Observer
from brianrs.synapses.rules import (
    Rule,
    checked_multiplicity,
    checked_probability,
    condition_rule,
    generator_rule,
    text_or_value,
)
from brianrs.synapses.selection import listed_pairs
from brianrs.synapses.wiring import Growth, Wiring


def plan_connection(
    wiring: Wiring,
    scope_of_pairs: Callable[[Path, Path], Scope],
    context: Context,
    condition: Any,
    i: Any,
    j: Any,
    p: Any,
    n: Any,
    skip_if_invalid: bool,
    slip: Slip,
) -> Callable[[Growth], None]:
    """Check the arguments of `connect`, and return the function that adds their synapses."""
    owner = wiring.description
    condition, i, j = map(text_or_value, (condition, i, j))
    p, n = checked_probability(p, owner, slip), checked_multiplicity(n, owner)
    if i is None and j is None:
        rule = condition_rule(condition, p, owner)
    elif condition is not None:
        raise ValueError(f"connect of {owner} takes a condition, or i and j, but not both.")
    elif isinstance(i, str) or isinstance(j, str):
        rule = _generator(i, j, p, owner)
    else:
        return _plan_listed(wiring, i, j, p, n, skip_if_invalid)
    lowered = LoweredRule(rule, n, bool(skip_if_invalid), wiring.shape, scope_of_pairs, context)

    def add(growth: Growth) -> None:
        ends = lowered.oriented(wiring.pre.indices, wiring.post.indices)
        _core.connect(lowered, (0, lowered.rows), ends, default_threads(), Observer(lowered, owner, growth, slip))

    return add


def _generator(i: Any, j: Any, p: str | float, owner: str) -> Rule:
    if i is not None and j is not None:
        raise TypeError(f"In connect of {owner}, an expression for one of i and j leaves no room for the other.")
    if p != 1:
        raise ValueError(
            f"In connect of {owner}, p does not go with an expression for i or j. "
            "Write 'k for k in sample(N_post, p=...)', or 'i if rand() < ...'."
        )
    return generator_rule(j if i is None else i, i is not None, owner)


def _plan_listed(
    wiring: Wiring, i: Any, j: Any, p: str | float, n: str | int, skip_if_invalid: bool
) -> Callable[[Growth], None]:
    owner = wiring.description
    if i is None or j is None:
        raise ValueError(f"connect of {owner} needs both i and j, unless one is an expression, as in j='i'.")
    if isinstance(p, str) or isinstance(n, str):
        raise TypeError(f"With indices for i and j, connect of {owner} needs numbers for p and n, not expressions.")
    if skip_if_invalid:
        raise ValueError(f"In connect of {owner}, skip_if_invalid is for expressions, not for listed indices.")
    sources, targets = listed_pairs(wiring, i, j, f"connect of {owner}")

    def add(growth: Growth) -> None:
        growth.expect(len(sources) * p * n)
        stream = new_stream() if p < 1 else None
        for part in chunks(len(sources), size=CHUNK if p < 1 else 16 * CHUNK):  # plain copies are shared among threads
            chosen: Any = part
            if stream is not None:
                chosen = _core.sample_ranges(stream, [part.stop - part.start], [p])[1] + part.start
            growth.add(sources[chosen], targets[chosen], n, part.stop / len(sources))

    return add
