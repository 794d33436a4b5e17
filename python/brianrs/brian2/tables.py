"""Added arrays that do not have one value for each element, such as the ring buffer of a delayed rate model."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs.groups import access
from brianrs.language.variables import Table
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import with_dimensions


class TableView:
    """Such an array, as an attribute of its group and as an entry of `variables`."""

    def __init__(self, name: str, table: Table) -> None:
        self.name, self.dim, self.dtype, self.shape = name, table.dim, table.dtype, table.values.shape
        self._values = table.values

    def __len__(self) -> int:
        return len(self._values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._values, dtype)

    def __getitem__(self, index: Any) -> Any:
        return with_dimensions(self._values[index], self.dim)

    def __setitem__(self, index: Any, value: QuantityLike) -> None:
        self._values[index] = access.numbers_of(value, self.dim, f"'{self.name}'")

    def get_value(self) -> NDArray[Any]:
        """The values in SI units, as an array that shows later changes and can be written to."""
        return self._values

    def set_value(self, value: QuantityLike) -> None:
        """Set the values from numbers in SI units."""
        self._values[...] = access.numbers_of(value, None, f"'{self.name}'")
