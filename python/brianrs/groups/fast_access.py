"""Short ways for the reads and writes that callbacks make in every step.

Each gives what `access` would. It declines whatever is unusual or wrong, so all errors come from there.
"""

from typing import Any

import numpy as np

from brianrs.groups.owner import Owner, Value
from brianrs.language.variables import ClockTime, Fixed, Offset, Stored, Variable
from brianrs.network.watch import note_user_write
from brianrs.settings.recorder import recorder
from brianrs.units.dimensions import DIMENSIONLESS, Dimension
from brianrs.units.quantity import Quantity

_FLOAT = np.dtype(np.float64)
_float64, _ndarray = np.float64, np.ndarray


def _is_everything(index: object) -> bool:
    return type(index) is slice and index.start is None and index.stop is None and index.step is None


def _range(index: slice, start: int, size: int) -> slice | None:
    """The places of a slice without gaps, in an array where the group begins at `start`."""
    if index.step is not None:
        return None
    try:
        first, last, _ = index.indices(size)
    except TypeError:
        return None
    return slice(start + first, start + last)


def read(group: Owner, variable: Variable | None, index: Any, live: bool) -> Any:
    """As `access.read`, or None."""
    if type(variable) is not Stored:
        return _float64(variable.get()) if type(variable) is ClockTime and _is_everything(index) else None
    array = variable.array
    path: Any = variable.path
    if variable.shared:
        if not _is_everything(index) or len(path) != 1 or type(path[0]) is not Fixed:
            return None
        place = path[0].place
    else:
        if path and (len(path) != 1 or type(path[0]) is not Offset):
            return None
        start, size, kind = path[0].amount if path else 0, len(group), type(index)
        if kind is slice:
            if start + size > len(array) or (places := _range(index, start, size)) is None:
                return None
            is_whole = not path and not group._is_part and size == len(array) and _is_everything(index)
            if not is_whole or (live and variable.read_only):
                return array.view(False)[places].copy()
            return array.view(live)
        if (kind is not int and kind is not np.int64 and kind is not np.int32) or not -size <= index < size:
            return None
        place = start + int(index) % size
    return _float64(array.get(place)) if variable.dtype is _FLOAT else array.view(False)[place]


def numbers(value: Any, dim: Dimension | None) -> Any:
    """A finite float or a row of floats, in SI units, or None. It needs the dimension `dim`, unless that is None."""
    kind = type(value)
    if kind is Quantity:
        if (dim is not None and value.dim is not dim) or value.dtype is not _FLOAT:
            return None
        if value.ndim:
            return np.asarray(value) if value.ndim == 1 else None
    elif dim is not None and dim is not DIMENSIONLESS:
        return None
    elif kind is _ndarray:
        return value if value.ndim == 1 and value.dtype is _FLOAT else None
    elif kind is not float and kind is not _float64 and (kind is not int or value.bit_length() > 53):
        return None
    number = float(value)
    return None if number - number else number


def _whole_number(variable: Stored, value: object) -> int | None:
    """The value for a variable that is no float, if it surely fits."""
    if type(value) is bool or (type(value) is int and variable.dtype.kind != "b" and 0 <= value <= 127):
        return value if variable.dim is DIMENSIONLESS else None
    return None


def write(group: Owner, name: str, variable: Variable | None, index: Any, value: Value, check_units: bool) -> bool:
    """As `access.write`. Returns whether it has written."""
    if type(variable) is not Stored or variable.read_only or (recorder.is_on and recorder.current()):
        return False
    if variable.dtype is _FLOAT or variable.dtype.kind == "f":
        new = numbers(value, variable.dim if check_units else None)
    else:
        new = _whole_number(variable, value)
    if new is None:
        return False
    array, is_row = variable.array, type(new) is _ndarray
    path: Any = variable.path
    place: Any
    if variable.shared:
        if is_row or not _is_everything(index) or len(path) != 1 or type(path[0]) is not Fixed:
            return False
        place = path[0].place
    else:
        if path and (len(path) != 1 or type(path[0]) is not Offset):
            return False
        start, size, kind = path[0].amount if path else 0, len(group), type(index)
        if kind is slice:
            place = _range(index, start, size)
            if place is None or start + size > len(array) or (is_row and len(new) != place.stop - place.start):
                return False
        elif is_row or (kind is not int and kind is not np.int64 and kind is not np.int32) or not -size <= index < size:
            return False
        else:
            place = start + int(index) % size
    if group._checks_writes:
        group._before_write(name, index, value)
        if group._scope.variables[name].current().array is not array:  # type: ignore[attr-defined]
            return False
    if type(place) is int:
        array.set(place, new)
    elif is_row:
        array.view()[place] = new
        note_user_write(array, new)
    elif place.stop - place.start == len(array):
        array.fill(new)
    else:
        array.view()[place] = new
    return True
