"""The blocks that `connect` and its relatives put into a matrix: first which entries, then their values."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.connections.exchange import as_matrix, from_rows, is_sparse, row_arrays, sampled
from brianrs.connections.functions import RowFunction, global_generators_seeded
from brianrs.connections.values import Entries, Rule
from brianrs.network.randomness import new_stream
from brianrs.units.dimensions import DIMENSIONLESS

_PROBABILITY = Rule("The probability", DIMENSIONLESS)


@contextmanager
def random_key(seed: int | None, is_needed: bool) -> Iterator[int]:
    """The key for one call's random numbers. With a seed, it also holds for what the user's functions draw."""
    if seed is None:
        yield new_stream().key if is_needed else 0
        return
    try:
        key = int(np.random.SeedSequence(operator.index(seed)).generate_state(1, np.uint64)[0])
    except (TypeError, ValueError) as error:
        raise type(error)(f"A seed must be an integer from 0 up, not {seed!r}.") from None
    with global_generators_seeded(key):
        yield key


def is_certain(p: object) -> bool:
    """Whether a probability leaves nothing to chance."""
    return isinstance(p, int | float) and p in (0, 1)


def _probabilities(values: Any) -> Any:
    if not np.all((values >= 0) & (values <= 1)):
        worst = values if np.ndim(values) == 0 else values[~((values >= 0) & (values <= 1))][0]
        raise ValueError(f"A probability must lie from 0 to 1, but is {worst}.")
    return values


def random_pattern(shape: tuple[int, int], p: Any, fixed: bool, key: int) -> _core.Matrix:
    """Each pair with its probability, or with `fixed` the same number of sources for each target."""
    rows, columns = shape
    if not callable(p) and np.ndim(p) == 0:
        chance = _probabilities(_PROBABILITY.number(p))
        if not fixed:
            return _core.Matrix.random(_core.Stream(key), rows, columns, chance)
        # 0.29 * 100 is just below 29.
        return _core.Matrix.random_columns(_core.Stream(key), rows, columns, math.floor(chance * rows * (1 + 1e-15)))
    if fixed:
        raise TypeError("With fixed=True, the probability must be one number.")
    generator, targets = np.random.default_rng([key, 0]), np.arange(columns)
    if callable(p):
        function = RowFunction(p, _PROBABILITY, rows * columns)
        chances: Any = (function(i, targets) for i in range(rows))
    else:
        chances = np.broadcast_to(_PROBABILITY.shaped(p, shape), shape)
    offsets, picks = [0], _core.Array(np.int32)
    for row in chances:
        picks.extend(np.flatnonzero(generator.random(columns) < _probabilities(row)))
        offsets.append(len(picks))
    return from_rows(columns, offsets, picks.view(False))


def diagonal_pattern(size: int) -> _core.Matrix:
    return from_rows(size, np.arange(size + 1), np.arange(size))


def with_values(pattern: _core.Matrix, value: Entries, rule: Rule) -> _core.Matrix:
    """The entries of `pattern`, with values from a number, a matrix or a function."""
    if not callable(value):
        return sampled(value, rule, pattern)
    function = RowFunction(value, rule, pattern.entries)
    array = _core.Array(np.float64, pattern.entries)
    values, (offsets, columns) = array.view(), row_arrays(pattern)
    for i in np.flatnonzero(np.diff(offsets)).tolist():
        span = slice(offsets[i], offsets[i + 1])
        values[span] = function(i, columns[span])
    return pattern.with_values(array)


def whole_block(shape: tuple[int, int], weight: Entries, rule: Rule) -> _core.Matrix:
    """The entries of a sparse matrix, or else one for every pair."""
    if callable(weight):
        return with_values(_core.Matrix.full(*shape), weight, rule)
    return as_matrix(weight, rule, shape, keep_zeros=True)


def is_range(delay: object) -> bool:
    """Whether a delay is a pair (min, max)."""
    return isinstance(delay, tuple | list) and len(delay) == 2 and all(np.ndim(end) == 0 for end in delay)


def with_delays(weights: _core.Matrix, delay: Any, rule: Rule, key: int | None, strict: bool) -> _core.Matrix:
    """The entries of `weights`, with delays in any of their forms.

    A sparse matrix of delays may leave out some of the entries, which then have no delay, or cover more than
    them. Both at once is an error, and with `strict` so is either.
    """
    if isinstance(delay, bool | np.bool_):
        raise TypeError(f"A delay must be a time, not {delay}.")
    if is_range(delay):
        shortest, longest = map(rule.number, delay)
        if shortest > longest:
            raise ValueError(f"A range of delays is (min, max), but {delay!r} starts with the larger.")
        array = _core.Array(np.float64, weights.entries)
        values = np.random.default_rng([new_stream().key if key is None else key, 1]).random(out=array.view())
        values *= longest - shortest
        values += shortest
        np.minimum(values, longest, out=values)
        return weights.with_values(array)
    if not is_sparse(delay):
        return with_values(weights, delay, rule)
    delays = as_matrix(delay, rule, weights.shape)
    missing, stray = weights.first_missing_from(delays), delays.first_missing_from(weights)
    if (missing or stray) if strict else (missing and stray):
        fault = f"{missing} has a weight but no delay" if missing else f"{stray} has a delay but no weight"
        raise ValueError(f"The weights and the delays must have the same entries, but {fault}.")
    return delays.sampled(weights)
