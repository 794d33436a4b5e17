"""Watching the weights of a connection during a run."""

from typing import Any

from brianrs.brian1.clock import EventClock
from brianrs.brian1.experimental.connectionmonitor import ConnectionMonitor

__all__ = ["RealtimeConnectionMonitor"]


class RealtimeConnectionMonitor(ConnectionMonitor):
    """A `ConnectionMonitor` that shows the weights, by default every 100 ms. `scaling` is `'fast'` or `'smooth'`."""

    def __init__(
        self,
        C: Any,
        size: tuple[int, int] | None = None,
        scaling: str = "fast",
        wmin: Any = None,
        wmax: Any = None,
        clock: Any = None,
        cmap: Any = "gray",
    ) -> None:
        super().__init__(C, display=True, size=size, cmap=cmap, wmin=wmin, wmax=wmax, clock=clock or EventClock(0.1))
        self.scaling = scaling

    def _show(self, image: Any) -> None:
        super()._show(image)
        self._picture.set_interpolation("bilinear" if self.scaling == "smooth" else "nearest")
