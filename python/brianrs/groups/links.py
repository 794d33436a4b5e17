"""Linked variables: one group's name for another group's values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.groups.indexing import index_array
from brianrs.groups.owner import Owner
from brianrs.groups.view import VariableView
from brianrs.language.errors import in_units
from brianrs.language.variables import INTEGER, Fixed, Index, Length, Lookup, Path, Stored, Unavailable, Variable
from brianrs.network.interface import description_of
from brianrs.units.dimensions import DimensionMismatchError
from brianrs.units.hints import QuantityLike


@dataclass(frozen=True, eq=False)
class LinkedVariable:
    """What `linked_var` returns."""

    group: Owner
    name: str
    index: Any


def linked_var(
    group_or_variable: Owner | VariableView, name: str | None = None, index: QuantityLike | str | None = None
) -> LinkedVariable:
    """The value for a variable with the flag `(linked)`: `cells.light = linked_var(retina, "light")`.

    The source is a group and a name, or a variable such as `retina.light`. It needs the size of the group that
    links to it, or size 1. Otherwise `index` says which value each element sees: an array of integers, or the
    name of an integer variable.
    """
    if isinstance(group_or_variable, VariableView):
        if name is not None:
            raise ValueError("linked_var takes a variable, or a group and a name, but not a variable and a name.")
        group_or_variable, name = group_or_variable.group, group_or_variable.name
    if name is None:
        raise ValueError("linked_var needs the name of the variable, as in linked_var(group, 'v').")
    if not hasattr(group_or_variable, "_scope"):
        raise TypeError(f"linked_var links to a variable of a group, not of {group_or_variable!r}.")
    if name not in group_or_variable._scope.variables:
        raise KeyError(f"{description_of(group_or_variable)} has no variable '{name}' to link to.")
    return LinkedVariable(group_or_variable, name, index)


def _grows(group: Owner) -> bool:
    return isinstance(group._scope.variables["N"], Length)


def resolve_link(group: Owner, name: str, link: LinkedVariable) -> Variable:
    """The source's variable as the elements of `group` see it."""
    what = f"'{name}' of {description_of(group)}"
    source = f"'{link.name}' of {description_of(link.group)}"
    variable, dim = link.group._scope.variables[link.name], group._scope.variables[name].dim
    if isinstance(variable, Unavailable):
        raise variable.error(variable.reason)
    if _grows(link.group) and not variable.shared:
        raise NotImplementedError(f"{what} cannot link to {source}: links to synaptic variables are not supported.")
    if variable.dim is not dim:
        raise DimensionMismatchError(f"{what} is {in_units(dim)}, but {source} is {in_units(variable.dim)}.")
    size = 1 if variable.shared else len(link.group)
    if isinstance(link.index, str):
        return variable.through(*_path_of_variable(group, link.index, what))
    if link.index is not None:
        return variable.through(Lookup(_checked_indices(group, link.index, size, what)))
    if variable.shared or (size == len(group) and not _grows(group)):
        return variable
    if size != 1:
        raise ValueError(f"{what} cannot link to {source}, whose size is {size}, without index= to match them up.")
    single = variable.through(Fixed(0))
    return single.changed(shared=True, condition=None) if isinstance(single, Stored) else single


def _path_of_variable(group: Owner, name: str, what: str) -> Path:
    index = group._scope.variables.get(name)
    if index is None:
        raise ValueError(f"The index '{name}' for {what} is not one of its variables.")
    if index.kind != INTEGER or not isinstance(index, Stored | Index):
        raise TypeError(f"The index '{name}' for {what} must be a parameter of type integer.")
    return (*index.path, Lookup(index.array)) if isinstance(index, Stored) else index.path


def _checked_indices(group: Owner, index: Any, size: int, what: str) -> _core.Array:
    indices = index_array(index, f"The index for {what}")
    if _grows(group):
        raise TypeError(f"The number of synapses can change, so the index for {what} must name an integer variable.")
    if indices.dtype.kind not in "iu" or indices.shape != (len(group),):
        raise TypeError(
            f"The index for {what} must be {len(group)} integers, but has the shape {indices.shape} "
            f"and the type {indices.dtype}."
        )
    if indices.min() < 0 or indices.max() >= size:
        raise ValueError(f"The index for {what} must lie between 0 and {size - 1}.")
    array = _core.Array(np.int32)
    array.assign(indices.astype(np.int32))
    return array
