"""Watching the weights of a connection during a run."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from brianrs.brian1.clock import Clock, EventClock
from brianrs.brian1.connections.connection import Connection
from brianrs.brian1.experimental.connectionmonitor import ConnectionMonitor

if TYPE_CHECKING:
    from matplotlib.colors import Colormap


__all__ = ["RealtimeConnectionMonitor"]


class RealtimeConnectionMonitor(ConnectionMonitor):
    """A `ConnectionMonitor` that shows the weights, by default every 100 ms. `scaling` is `'fast'` or `'smooth'`."""

    def __init__(
        self,
        C: Connection,
        size: tuple[int, int] | None = None,
        scaling: str = "fast",
        wmin: float | None = None,
        wmax: float | None = None,
        clock: Clock | None = None,
        cmap: "str | Colormap" = "gray",
    ) -> None:
        super().__init__(C, display=True, size=size, cmap=cmap, wmin=wmin, wmax=wmax, clock=clock or EventClock(0.1))
        self.scaling = scaling

    def _show(self, image: NDArray[np.uint8]) -> None:
        super()._show(image)
        self._picture.set_interpolation("bilinear" if self.scaling == "smooth" else "nearest")
