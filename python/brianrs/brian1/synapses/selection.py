"""Neurons and synapses by Brian 1's indices, and text that is computed for pairs of neurons."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brianrs.brian1.evaluation import compute
from brianrs.brian1.formulas import Formula, variable
from brianrs.brian1.hints import Neurons
from brianrs.brian1.reading import Reader
from brianrs.connections.wiring import offset_in
from brianrs.groups.population import Population


def neurons_of(index: Neurons, group: Population) -> tuple[NDArray[np.intp], int]:
    """The neurons that an index chooses, and the one that text calls 0: the first of a subgroup, else of the group."""
    if not isinstance(index, Population):
        return np.atleast_1d(np.arange(len(group))[slice(None) if index is None else index]), 0
    start = offset_in(index, group, "group")
    return np.arange(start, start + len(index)), start


def members(ends: NDArray[Any], neurons: NDArray[np.intp], size: int) -> NDArray[np.bool_]:
    """Which synapses end at one of these neurons."""
    chosen = np.zeros(size, bool)
    chosen[neurons] = True
    return chosen[ends]


def in_order_of(places: NDArray[np.intp], ends: NDArray[Any], neurons: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    """Some synapses, sorted by where their end is in a list of neurons."""
    rank = np.zeros(size, np.intp)
    rank[neurons] = np.arange(len(neurons))
    return places[np.argsort(rank[ends[places]], kind="stable")]


class PairText:
    """An expression in `i`, `j` and `n`, the number of pairs. `rand()` gives each pair its own number."""

    def __init__(self, text: str, names: Mapping[str, Any]) -> None:
        known = {name: variable(name, integer=True) for name in "ijn"}
        self.formula: Formula = Reader(known.get, names, draws=True).expression(text)

    def values(self, i: ArrayLike, j: NDArray[Any]) -> NDArray[Any]:
        given = {"i": i, "j": j, "n": len(j)}
        draws = {"uniform": np.random.rand, "normal": np.random.randn}
        found = compute(
            self.formula, lambda leaf: draws[leaf.value](len(j)) if leaf.operation == "draw" else given[leaf.value]
        )
        return np.broadcast_to(found, j.shape)
