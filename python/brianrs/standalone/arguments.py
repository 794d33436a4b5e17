"""`run_args`: other values for variables and `TimedArray`s in one repeated run."""

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from brianrs.groups import access
from brianrs.groups.group import Group
from brianrs.groups.indexing import ALL
from brianrs.groups.interface import shows_units, values_in, variables_of
from brianrs.groups.view import VariableView
from brianrs.inputs.timed_array import TimedArray
from brianrs.network.base import BrianObject
from brianrs.network.interface import description_of, simulated_as
from brianrs.settings.devices import RunArguments
from brianrs.synapses.base import SynapticGroup

Argument = tuple[VariableView | TimedArray, np.ndarray]
"""What to set, and the values in SI units."""


def read_arguments(
    run_args: RunArguments | None, objects: list[BrianObject], timed_arrays: list[TimedArray], folder: Callable[[], str]
) -> list[Argument]:
    """Check all that can be checked before the last run's results are dropped. `folder` has the files they name."""
    if isinstance(run_args, Mapping):
        pairs = [(target, _numbers(target, value)) for target, value in run_args.items()]
    elif isinstance(run_args, Iterable) and not isinstance(run_args, str | bytes):
        pairs = [_read_text(text, [*objects, *timed_arrays], folder) for text in run_args]
    else:
        raise TypeError(f"run_args takes {{group.v: value}} or ['group.v=0.5'], not {run_args!r}.")
    known = set(map(id, [*objects, *timed_arrays]))
    for target, numbers in pairs:
        if id(target if isinstance(target, TimedArray) else simulated_as(target.group)) not in known:
            raise ValueError(
                f"{_label(target)} is not in this device's simulation. In a worker process, use the device that was "
                "sent along with the objects."
            )
        if isinstance(target, TimedArray) or not isinstance(target.group, SynapticGroup):  # synapses are made anew
            _check_shape(target, numbers)
    return pairs


def _label(target: VariableView | TimedArray) -> str:
    if isinstance(target, TimedArray):
        return f"The TimedArray '{target.name}'"
    return f"'{target.name}' of {description_of(target.group)}"


def _numbers(target: object, value: object) -> np.ndarray:
    if not isinstance(target, VariableView | TimedArray):
        raise TypeError(f"A key of run_args is a variable such as group.v, or a TimedArray, not {target!r}.")
    if access.as_text(value) is not None:
        raise TypeError(f"{_label(target)} needs numbers in run_args, not the expression {value!r}.")
    has_units = isinstance(target, TimedArray) or shows_units(target)
    if isinstance(target, VariableView):
        access.writable(target.group, target.name)
    value = values_in(value) if isinstance(value, VariableView) else value
    return np.array(access.numbers_of(value, target.dim if has_units else None, _label(target)))


def _check_shape(target: VariableView | TimedArray, numbers: np.ndarray) -> None:
    shape, dtype = (target._shape, np.dtype(float)) if isinstance(target, TimedArray) else (target.shape, target.dtype)
    try:
        access.fitting(numbers, dtype, shape, _label(target))
    except ValueError as error:
        raise TypeError(str(error)) from None


def _read_text(text: object, owners: list[Any], folder: Callable[[], str]) -> Argument:
    """`group.variable=value` or `timedarray.values=value`, with a number in SI units or the name of a binary file."""
    path, equals, value = (part.strip() for part in str(text).partition("="))
    owner_name, dot, name = path.rpartition(".")
    if not (isinstance(text, str) and equals and dot):
        raise ValueError(f"A string in run_args has the form 'group.variable=value', unlike {text!r}.")
    owner = next((each for each in owners if each.name == owner_name), None)
    target: VariableView | TimedArray
    if isinstance(owner, TimedArray) and name == "values":
        target = owner
    elif isinstance(owner, Group) and name in variables_of(owner):
        target = owner.state(name, use_units=False)
        access.writable(owner, name)
    else:
        raise KeyError(f"run_args names {path!r}, but the simulation has no such variable.")
    if value.lower() in ("true", "false"):
        return target, np.array(value.lower() == "true")
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return target, np.array(kind(value))
    file = value if os.path.isabs(value) else os.path.join(folder(), value)
    if not os.path.isfile(file):
        raise FileNotFoundError(f"The value of {path!r} in run_args is no number, and there is no file {file!r}.")
    dtype = np.dtype(float) if isinstance(target, TimedArray) else target.dtype
    if os.path.getsize(file) % dtype.itemsize:
        raise ValueError(f"The file {file!r} for {path!r} does not hold numbers of the type {dtype}.")
    numbers = np.fromfile(file, dtype)
    if isinstance(target, TimedArray) and numbers.size == target.values.size:
        numbers = numbers.reshape(target._shape)
    return target, numbers


def apply(arguments: list[Argument], afterwards: contextlib.ExitStack) -> None:
    for target, numbers in arguments:
        _check_shape(target, numbers)
        if isinstance(target, VariableView):
            access.write(target.group, target.name, ALL, numbers, check_units=False, namespace={})
        else:  # in place of the old values, which may be an array of the script's
            afterwards.callback(setattr, target, "_values", target._values)
            target._values = np.full(target._shape, numbers.reshape(()) if numbers.size == 1 else numbers, float)
