"""The keywords of the matrix structures."""

import math
import operator
from collections.abc import Collection
from typing import Any

from brianrs import _core

SPARSE = ("column_access", "use_minimal_indices")
DYNAMIC = ("nnzmax", "dynamic_array_const")


def checked_room(nnzmax: int | None = None, dynamic_array_const: float = 2) -> tuple[int, float]:
    """The first capacity of a dynamic matrix, and the factor by which it grows."""
    capacity = 0 if nnzmax is None else operator.index(nnzmax)
    if not 0 <= capacity <= _core.MAX_ELEMENTS:
        raise ValueError(f"nnzmax must lie from 0 to {_core.MAX_ELEMENTS}, but is {nnzmax}.")
    if not 1 < dynamic_array_const < math.inf:
        raise ValueError(f"dynamic_array_const must be above 1, but is {dynamic_array_const}.")
    return capacity, float(dynamic_array_const)


def checked_options(options: dict[str, Any], accepted: Collection[str] = ()) -> dict[str, Any]:
    """The accepted options. Those of another structure change no result, so a script can switch structures."""
    if unknown := options.keys() - {*SPARSE, *DYNAMIC}:
        raise TypeError(f"Unknown keyword '{min(unknown)}'. A matrix takes {', '.join(SPARSE + DYNAMIC)}.")
    checked_room(**{name: options[name] for name in DYNAMIC if name in options})
    return {name: value for name, value in options.items() if name in accepted}
