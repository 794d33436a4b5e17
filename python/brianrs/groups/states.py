"""All of a group's variables at once, as a dictionary or a pandas table."""

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from brianrs.extras import require
from brianrs.groups import access
from brianrs.groups.indexing import ALL
from brianrs.groups.owner import Owner
from brianrs.network.interface import description_of
from brianrs.units.quantity import with_dimensions


class Table(Protocol):
    """Values by the name of their variable: a dictionary, or a table of pandas."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


def check_format(format: str, units: bool) -> None:
    """Refuse what `get_states` and `set_states` cannot do."""
    if format == "pandas" and units:
        raise NotImplementedError("A pandas table cannot hold units. Pass units=False for numbers in SI units.")


def get_states(group: Owner, names: Iterable[str], units: bool, format: str, namespace: access.Namespace) -> Any:
    """Copies of the named variables."""
    check_format(format, units)
    states = {}
    for name in names:
        view = group.state(name, units)
        states[name] = with_dimensions(np.array(view._read(ALL, namespace)), view.dim)
    if format == "dict":
        return states
    columns = {name: values if values.ndim else np.full(len(group), values) for name, values in states.items()}
    return require("pandas", "get_states(format='pandas')").DataFrame(columns)


def set_states(group: Owner, values: Table, units: bool, format: str, namespace: access.Namespace) -> None:
    """Set several variables in order, and none of them if one is wrong."""
    check_format(format, units)
    if not hasattr(values, "items"):
        raise TypeError(f"set_states of {description_of(group)} needs names with values, not {type(values).__name__}.")
    items = list(values.items())
    arrays = {access.writable(group, group.state(name).name).array for name, _ in items}
    before = {array: array.view(False).copy() for array in arrays} if len(items) > 1 else {}
    try:
        for name, value in items:
            view = group.state(name, units)
            if format == "pandas" and not view.shape and value.nunique(dropna=False) == 1:
                value = value.iloc[0]  # a table repeats a shared value in each row
            view.set_item(ALL, value, namespace=namespace)
    except BaseException:
        for array, old in before.items():
            array.assign(old)
        raise
