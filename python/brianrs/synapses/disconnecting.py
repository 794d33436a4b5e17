"""`disconnect`: from its arguments to the synapses that go."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.groups import access
from brianrs.groups.indexing import ALL, Selector
from brianrs.network.interface import description_of
from brianrs.synapses.base import SynapticGroup
from brianrs.synapses.limits import chunks
from brianrs.synapses.selection import SynapticSubgroup, listed_neurons, listed_pairs
from brianrs.synapses.wiring import Wiring


def chosen_for_removal(
    group: SynapticGroup,
    condition: Selector | None,
    i: Selector | None,
    j: Selector | None,
    synapses: Selector | None,
    namespace: Mapping[str, Any],
) -> NDArray[np.bool_]:
    """For each synapse, whether the arguments name it."""
    wiring, call = group._wiring, f"disconnect of {description_of(group)}"
    ways = (condition is not None) + (i is not None or j is not None) + (synapses is not None)
    if ways == 0:
        raise TypeError(f"{call} needs a condition, i and j, or synapses=. To remove all, pass True.")
    if ways > 1:
        raise ValueError(f"{call} takes only one of: a condition, i and j, or synapses=.")
    if i is not None and j is not None:
        return _of_pairs(wiring, *listed_pairs(wiring, i, j, call))
    index: Any
    if i is not None:
        index = listed_neurons(i, wiring.pre, f"In {call}, i"), ALL
    elif j is not None:
        index = ALL, listed_neurons(j, wiring.post, f"In {call}, j")
    elif synapses is not None:
        index = synapses
    elif isinstance(condition, bool | np.bool_ | SynapticSubgroup) or access.as_text(condition) is not None:
        index = condition
    elif np.asarray(condition).dtype.kind == "b":
        index = condition
    else:
        raise TypeError(f"{call} cannot tell whose indices these are. Write i=..., j=... or synapses=....")
    if i is None and j is None and isinstance(index, tuple) and all(map(np.isscalar, index)):
        index = list(index)  # or two of them would be read as a source and a target
    chosen = np.zeros(len(wiring), bool)
    chosen[access.select(group, index, namespace)] = True
    return chosen


def _of_pairs(wiring: Wiring, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[np.bool_]:
    def keys(i: NDArray[Any], j: NDArray[Any]) -> NDArray[np.int64]:
        return i.astype(np.int64) << 32 | j.astype(np.int64)

    wanted = np.append(np.sort(keys(sources, targets)), -1)  # the last is for keys above all others
    i, j = wiring.pre.indices.view(False), wiring.post.indices.view(False)
    chosen = np.zeros(len(wiring), bool)
    for part in chunks(len(wiring)):
        present = keys(i[part], j[part])
        chosen[part] = wanted[wanted[:-1].searchsorted(present)] == present
    return chosen
