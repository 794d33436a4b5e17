"""The types of Brian 1's arguments. One number with a unit is a `float`, since a `Quantity` is one."""

import os
from collections.abc import Callable, Iterable, Sequence
from types import EllipsisType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brianrs.groups.population import Population
from brianrs.units.hints import QuantityLike

VariableName: TypeAlias = str | int
"""A variable by its name, or a state variable by its number."""
Numbers: TypeAlias = float | NDArray[Any]
Train: TypeAlias = Sequence[float] | NDArray[np.float64]
"""The times of one neuron's spikes, in order."""
Spikes: TypeAlias = Iterable[Any] | Callable[[], Iterable[Any]]
"""Pairs `(i, t)` in any of the forms of `SpikeGeneratorGroup`."""
ThresholdOrReset: TypeAlias = QuantityLike | str | Callable[..., Any]
"""A value, text, a function or an object that can be called."""
Index: TypeAlias = int | slice | EllipsisType | list[int] | tuple[Any, ...] | NDArray[Any]
"""What indexes an array."""
Neurons: TypeAlias = Population | int | slice | list[int] | NDArray[Any] | None
"""Some neurons of a group. None stands for all."""
Recorded: TypeAlias = int | Iterable[int] | None
"""The neurons that a monitor records: True for all, an index, or several."""
StrPath: TypeAlias = str | os.PathLike[str]
