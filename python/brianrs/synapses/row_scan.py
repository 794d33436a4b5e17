"""Conditions on all pairs, which the engine works out a row at a time.

That is many times cheaper for each pair than a list of candidates, but visits also those that `p` would not pick.
"""

from collections.abc import Iterator

import numpy as np

from brianrs import _core
from brianrs.settings.devices import default_threads
from brianrs.synapses.formula import Formula
from brianrs.synapses.limits import CHUNK
from brianrs.synapses.ranges import Indices, Ranges

_FEWEST_PARTNERS = 16  # a row has a cost of its own
_FEWEST_PARTNERS_WITH_P = 1000
_LEAST_PROBABILITY = 0.125  # below it, drawing first and testing only the picks is cheaper
_MOST_PAIRS = 1 << 23  # of one call of the engine, which Ctrl-C cannot interrupt


class RowScan:
    """Picks the partners that meet `conditions`, which take the row's index from the one element of `row`."""

    def __init__(self, row: _core.Array, conditions: list[Formula], partners: int, stream: _core.Stream) -> None:
        self._row, self._partners, self._stream = row, partners, stream
        self._tests = [condition.as_test() for condition in conditions]
        self._share_picked = 1.0

    def suits(self, ranges: Ranges) -> bool:
        if ranges.probabilities is None or not len(ranges.rows):
            return self._partners >= _FEWEST_PARTNERS
        return self._partners >= _FEWEST_PARTNERS_WITH_P and bool(ranges.probabilities.mean() >= _LEAST_PROBABILITY)

    def in_chunks(self, ranges: Ranges) -> Iterator[tuple[Ranges, float]]:
        """As `Ranges.in_chunks`, with more rows at a time where few pairs were picked."""
        start = 0
        while start < len(ranges.rows):
            pairs = min(CHUNK / max(self._share_picked, 1e-9), _MOST_PAIRS)
            stop = min(start + max(int(pairs / self._partners), 1), len(ranges.rows))
            yield ranges.part(slice(start, stop)), stop / len(ranges.rows)
            start = stop

    def pick(self, ranges: Ranges) -> tuple[Indices, Indices] | None:
        """The row and the partner of each pair that meets the conditions and is drawn.

        None leaves these rows to a list of candidates, which computes `p` only where the condition holds.
        """
        rows = ranges.rows
        try:
            found = _core.scan_pairs(
                self._tests, self._row, rows, ranges.probabilities, self._partners, self._stream, default_threads()
            )
        except (IndexError, OverflowError, ValueError):
            return None
        if found is None:
            return None
        counts, partners = found
        self._share_picked = len(partners) / len(rows) / self._partners
        return np.repeat(rows, counts), partners
