"""The multisynaptic index, which tells apart the synapses between one pair of neurons."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.synapses.limits import CHUNK, chunks

# Each band of sources costs a pass over all synapses, and holds its own in a few temporary arrays.
_MOST_BANDS = 32


def number_repeats(sources: NDArray[Any], targets: NDArray[Any], numbers: NDArray[Any], first_new: int) -> None:
    """Number the synapses from `first_new` on: each gets one more than the last before it between the same pair."""
    low, high = int(sources[first_new:].min()), int(sources[first_new:].max()) + 1
    bands = min((len(sources) - first_new) // CHUNK + 1, _MOST_BANDS)
    width = -(-(high - low) // bands)
    parts = [(part, sources[part].min(), sources[part].max()) for part in chunks(len(sources))]
    for start in range(low, high, width):
        stop = min(start + width, high)
        found = [
            np.flatnonzero((sources[part] >= start) & (sources[part] < stop)) + part.start
            for part, least, most in parts
            if least < stop and most >= start
        ]
        if found:
            _number_band(np.concatenate(found), sources, targets, numbers, first_new)


def _number_band(
    synapses: NDArray[Any], sources: NDArray[Any], targets: NDArray[Any], numbers: NDArray[Any], first_new: int
) -> None:
    pairs = sources[synapses].astype(np.int64) << 32 | targets[synapses]
    order = np.argsort(pairs, kind="stable")
    synapses, pairs = synapses[order], pairs[order]
    # Counting starts anew at the first synapse of a pair, and at each old one, which keeps its number.
    is_anchor = synapses < first_new
    is_anchor[:1] = True
    is_anchor[1:] |= pairs[1:] != pairs[:-1]
    places = np.arange(len(synapses))
    anchors = np.maximum.accumulate(np.where(is_anchor, places, 0))
    numbers[synapses] = numbers[synapses[anchors]] + (places - anchors)
