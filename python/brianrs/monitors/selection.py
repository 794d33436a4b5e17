"""Which elements a `StateMonitor` records, and in what type."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.groups import access
from brianrs.groups.group import Group
from brianrs.groups.indexing import Selector, index_array, listed
from brianrs.groups.interface import chosen_elsewhere, is_place
from brianrs.groups.population import Population
from brianrs.language.variables import kind_of
from brianrs.network.interface import description_of
from brianrs.units.dimensions import DIMENSIONLESS

logger = logging.getLogger("brianrs")


def chosen_elements(source: Group, record: Selector) -> NDArray[np.int32]:
    """The checked indices for `record`: all or none, indices, a mask, a slice, a subgroup or a condition."""
    size = len(source)
    if isinstance(record, bool | np.bool_):
        return np.arange(size if record else 0, dtype=np.int32)
    if isinstance(record, str | slice | Population) or is_place(source, record):
        return np.array(listed(access.select(source, record), size), np.int32, ndmin=1)
    warn_if_of_other_synapses(source, record)
    indices = np.atleast_1d(index_array(sorted(record) if isinstance(record, set | frozenset) else record, "record"))
    if indices.dtype.kind == "b":
        return np.array(access.select(source, indices), np.int32)
    plain = getattr(record, "dim", DIMENSIONLESS) is DIMENSIONLESS
    if not plain or indices.ndim != 1 or indices.dtype.kind not in "iuf" or np.any(indices != np.round(indices)):
        raise TypeError(f"record must be True, False, an index or a flat list of indices, not {record!r}.")
    if len(outside := indices[(indices < 0) | (indices >= size)]):
        raise IndexError(f"The index {outside[0]} to record is outside {description_of(source)}, whose size is {size}.")
    return indices.astype(np.int32)


def warn_if_of_other_synapses(source: Group, choice: object) -> None:
    """A choice such as `other[0, :]` is only indices, and those fit just if both objects are connected alike."""
    if (origin := chosen_elsewhere(source, choice)) is not None:
        logger.warning(f"Synapses that were chosen in {origin} serve as indices of {description_of(source)}.")


def chosen_dtypes(own: dict[str, np.dtype[Any]], dtype: Any) -> dict[str, np.dtype[Any]]:
    """The dtype in which to record each variable: `dtype`, its entry in `dtype`, or else the variable's own."""
    wishes = dtype if isinstance(dtype, Mapping) else dict.fromkeys(own, dtype)
    if unknown := wishes.keys() - own.keys():
        raise ValueError(f"dtype names {sorted(unknown)}, but the variables to record are {list(own)}.")
    chosen = dict(own)
    for name, wish in wishes.items():
        if wish is not None:
            chosen[name] = wish = np.dtype(wish).newbyteorder("=")
            supported = wish.kind in "biu" or wish in (np.float32, np.float64)
            if not supported or kind_of(wish) != kind_of(own[name]):
                raise TypeError(f"'{name}' holds {kind_of(own[name])} values, so it cannot be recorded as {wish}.")
    return chosen
