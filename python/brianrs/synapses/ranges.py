"""The ranges that the rows of a rule run through or draw from."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.synapses.limits import CHUNK

Indices = NDArray[np.int32]
Counts = NDArray[np.int64]


class Ranges(NamedTuple):
    """For each row: `counts` values from `low` in steps of `step`, and which of them to pick, if not all."""

    rows: Indices
    low: Counts
    step: Counts
    counts: Counts
    probabilities: NDArray[np.float64] | None
    sizes: Counts | None

    @property
    def expected(self) -> NDArray[Any]:
        """The mean number of picks in each row."""
        if self.sizes is not None:
            return self.sizes
        return self.counts if self.probabilities is None else self.counts * self.probabilities

    def part(self, index: Any) -> "Ranges":
        return Ranges(*(None if values is None else values[index] for values in self))  # type: ignore[arg-type]

    def in_chunks(self) -> Iterator[tuple["Ranges", float]]:
        """Parts with about a chunk of picks, each with the share of all picks that is done after it."""
        ends = np.cumsum(self.expected, dtype=np.float64)
        start = 0
        while start < len(ends):
            before = ends[start - 1] if start else 0.0
            stop = max(int(ends.searchsorted(before + CHUNK, side="right")), start + 1)
            part, picks = self.part(slice(start, stop)), ends[stop - 1] - before
            if stop - start > 1 or picks <= CHUNK or self.sizes is not None:
                yield part, ends[stop - 1] / ends[-1]
            else:
                count = int(part.counts[0])
                length = int(np.ceil(count * CHUNK / picks))
                for first in range(0, count, length):
                    last = min(first + length, count)
                    piece = part._replace(low=part.low + first * part.step, counts=np.array([last - first]))
                    yield piece, (before + picks * last / count) / ends[-1]
            start = stop

    def pick(self, stream: _core.Stream) -> tuple[Indices, NDArray[Any]]:
        """The row and the value of each pick, in order."""
        if self.probabilities is None and self.sizes is None:
            picked, places = self.counts, _places_in_rows(self.counts)
        else:
            picked, places = _core.sample_ranges(stream, self.counts, self.probabilities, self.sizes)
        values = places if (self.step == 1).all() else places * np.repeat(self.step, picked)
        if self.low.any():
            values = values + np.repeat(self.low, picked)
        return np.repeat(self.rows, picked), values


def _places_in_rows(counts: Counts) -> Indices:
    """0, 1, 2, ... anew in each row."""
    if (counts == counts[0]).all():
        return np.tile(np.arange(counts[0], dtype=np.int32), len(counts))
    starts = (np.cumsum(counts) - counts).astype(np.int32)
    return np.arange(counts.sum(), dtype=np.int32) - np.repeat(starts, counts)
