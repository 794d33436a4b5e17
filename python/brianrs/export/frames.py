"""Tables for pandas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brianrs.export.symbols import si_symbol
from brianrs.extras import require
from brianrs.units.dimensions import get_dimensions


def to_dataframe(columns: Mapping[str, ArrayLike]) -> Any:
    """A `DataFrame` of copies of the columns, in SI units. `frame.attrs["units"]` has each column's unit."""
    pandas = require("pandas", "to_dataframe()")
    frame = pandas.DataFrame({name: np.asarray(values) for name, values in columns.items()}, copy=True)
    frame.attrs["units"] = {name: si_symbol(get_dimensions(values)) for name, values in columns.items()}
    return frame
