"""Conditions on all partners of a row at once.

With the partners as the elements, their variables are read in order and the row's are read once. That is several
times cheaper for each pair than a list of candidates, but has a cost for each row.
"""

import numpy as np

from brianrs import _core
from brianrs.synapses.formula import Formula
from brianrs.synapses.ranges import Indices, Ranges

_FEWEST_PARTNERS = 6000
_LEAST_PROBABILITY = 0.25  # below it, drawing first and testing only the picks is cheaper


class RowScan:
    """Picks the partners that meet `conditions`, which take the row's index from the one element of `row`."""

    def __init__(self, row: _core.Array, conditions: list[Formula], partners: int, stream: _core.Stream) -> None:
        self._row, self._conditions, self._partners, self._stream = row, conditions, partners, stream

    def suits(self, ranges: Ranges) -> bool:
        is_dense = ranges.expected.mean() >= _LEAST_PROBABILITY * self._partners
        return bool(is_dense and ranges.counts[0] == self._partners >= _FEWEST_PARTNERS)

    def pick(self, ranges: Ranges) -> tuple[Indices, Indices]:
        """The row and the partner of each pair that meets the conditions and is drawn."""
        found = [self._meeting_conditions(row) for row in ranges.rows.tolist()]
        counts, partners = np.array([len(each) for each in found]), np.concatenate(found, dtype=np.int32)
        if ranges.probabilities is None:
            return np.repeat(ranges.rows, counts), partners
        picked, places = _core.sample_ranges(self._stream, counts, ranges.probabilities)
        return np.repeat(ranges.rows, picked), partners[np.repeat(np.cumsum(counts) - counts, picked) + places]

    def _meeting_conditions(self, row: int) -> np.ndarray:
        self._row.set(0, row)
        partners = np.flatnonzero(self._conditions[0].holds(self._partners))
        for condition in self._conditions[1:]:
            partners = partners[condition.holds(partners)]
        return partners
