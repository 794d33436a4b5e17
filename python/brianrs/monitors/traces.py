"""Lets `monitor.v[k]` copy one trace, although `monitor.v` alone is a copy of all that the caller may change.

An array cannot put its copying off until it is written to, since NumPy writes without asking. And Python asks for the
attribute before it shows the index. So the monitor asks whether an index follows in the caller's source.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.units.quantity import Quantity

QUICK_TO_COPY = 1 << 11
"""Up to this many values, a recording is simply copied."""


class _Numbers(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return self.view(np.ndarray)[index].copy(order="K")


class _Quantities(Quantity):
    def __getitem__(self, index: Any) -> Any:
        return self.view(Quantity)[index].copy(order="K")


def copying_parts(traces: NDArray[Any]) -> NDArray[Any]:
    """A view of a read-only array, of which any index gives a copy."""
    return traces.view(_Quantities if isinstance(traces, Quantity) else _Numbers)
