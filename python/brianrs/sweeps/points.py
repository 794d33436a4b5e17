"""The points of a sweep, and the seed of each."""

import hashlib
import itertools
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from brianrs.sweeps.fingerprint import fingerprint
from brianrs.units.dimensions import DIMENSIONLESS, get_dimensions

Point = dict[str, Any]


def list_points(parameters: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]) -> list[Point]:
    """Every combination of a grid, the last name changing fastest, or the points of a list."""
    if isinstance(parameters, Mapping):
        axes = [_axis(name, values) for name, values in parameters.items()]
        points = [dict(zip(parameters, values, strict=True)) for values in itertools.product(*axes)]
    else:
        listed = list(parameters) if isinstance(parameters, Iterable) else [parameters]
        if not all(isinstance(point, Mapping) for point in listed):
            raise TypeError('A sweep takes a grid such as {"g": [4, 5]}, or a list such as [{"g": 4}, {"g": 5}].')
        points = [dict(point) for point in listed]
    for point in points:
        for name in point:
            if not isinstance(name, str):
                raise TypeError(f"The name of a sweep's parameter must be a string, not {name!r}.")
    return points


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"The sweep needs a list of values for {name!r}. For one value, write [{values!r}].")
    return list(values)


def trial_seed(seed: int, point: Point, repeat: int) -> int:
    """A seed that depends on nothing else: not on the order of names, nor on the other points."""
    text = repr((seed, repeat, _canonical(point)))
    return int.from_bytes(hashlib.sha256(text.encode(errors="backslashreplace")).digest()[:8], "little") >> 1


def _canonical(value: object) -> object:
    """Equal numbers look the same, whatever their type. Changing this changes the numbers of every sweep."""
    if value is None:
        return None
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        dim = get_dimensions(value)
        plain = _canonical(np.asarray(value).tolist())
        return plain if dim is DIMENSIONLESS else (plain, str(dim))
    if isinstance(value, numbers.Real):
        return int(value) if value % 1 == 0 else float(value)  # type: ignore[call-overload]
    if isinstance(value, Mapping):
        return sorted(((str(name), _canonical(item)) for name, item in value.items()), key=repr)
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return getattr(value, "__qualname__", None) or fingerprint(value)
