"""Recording the matrix of a connection."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs.brian1.clock import Clock, EventClock
from brianrs.brian1.connections.connection import Connection
from brianrs.brian1.network import NetworkOperation
from brianrs.brian1.refreshing import redraw_now
from brianrs.connections.dense import DenseArray
from brianrs.connections.exchange import coordinates
from brianrs.connections.interface import entries_of
from brianrs.connections.values import MatrixLike
from brianrs.extras import require

if TYPE_CHECKING:
    from matplotlib.colors import Colormap


__all__ = ["ConnectionMonitor"]


class ConnectionMonitor(NetworkOperation):
    """Reads the weights of `C`, or its delays with `matrix='delay'`, at each tick of `clock`: by default each second.

    A reading is an array if it is of a whole dense matrix, and else a `scipy.sparse.lil_matrix`.

    Args:
        synapses: A number of synapses or a share of them, chosen at random at the first reading, or a list of `(i, j)`.
        callback: Is called with each reading.
        store: List each time with its reading in `values`.
        display: Show each reading in a window of Matplotlib.
        image_callback: Is called with the `get_image` of each reading.
        size: The width and the height of an image, by default the numbers of targets and of sources.
        cmap, wmin, wmax: The colours of an image, and the values at their ends: by default the least and the greatest.
    """

    def __init__(
        self,
        C: Connection,
        matrix: str = "W",
        synapses: float | Iterable[tuple[int, int]] | None = None,
        callback: Callable[[Any], object] | None = None,
        store: bool = False,
        display: bool = False,
        image_callback: Callable[[Any], object] | None = None,
        size: tuple[int, int] | None = None,
        cmap: "str | Colormap" = "jet",
        wmin: float | None = None,
        wmax: float | None = None,
        clock: Clock | None = None,
        when: str = "end",
    ) -> None:
        if not hasattr(getattr(C, matrix), "todense"):
            raise TypeError(f"'{matrix}' of the connection is no matrix. Only a DelayConnection has one of delays.")
        if isinstance(synapses, int | float) and not 0 <= synapses <= (1 if isinstance(synapses, float) else synapses):
            raise ValueError(f"synapses= is a count, a share from 0 to 1, or a list of pairs, not {synapses}.")
        super().__init__(None, clock or EventClock(1.0), when)
        self.C, self.matrix, self.synapses, self.callback, self.store = C, matrix, synapses, callback, store
        self.display, self.image_callback = display, image_callback
        self.size, self.cmap, self.wmin, self.wmax = size, cmap, wmin, wmax
        self.values: list[tuple[Any, Any]] = []
        self._picture: Any = None

    def get_matrix(self) -> Any:
        """A reading of the present values."""
        from scipy import sparse

        matrix = getattr(self.C, self.matrix)
        if isinstance(matrix, DenseArray):
            if self.synapses is None or self.synapses is True:
                return np.array(matrix)
            whole = sparse.csr_matrix(np.asarray(matrix))
        else:
            entries = entries_of(matrix)
            whole = sparse.csr_matrix((entries.values.view(False).copy(), coordinates(entries)), matrix.shape)
        if self.synapses is None or self.synapses is True:
            return whole.tolil()
        if isinstance(self.synapses, int | float | np.number):
            pairs = np.transpose(whole.nonzero())
            count = int(self.synapses * len(pairs)) if isinstance(self.synapses, float) else int(self.synapses)
            self.synapses = np.random.permutation(pairs)[:count].tolist()
        chosen = sparse.lil_matrix(matrix.shape)
        for i, j in self.synapses:
            chosen[i, j] = whole[i, j]
        return chosen

    def get_image(self, W: MatrixLike | None = None) -> NDArray[np.uint8]:
        """A reading as RGBA, of the shape (width, height, 4). Targets go to the right, and sources upward."""
        reading = self.get_matrix() if W is None else W
        values = np.asarray(reading.todense() if hasattr(reading, "todense") else reading)[::-1].T
        lowest = values.min() if self.wmin is None else float(self.wmin)
        span = (values.max() if self.wmax is None else float(self.wmax)) - lowest
        if self.size is not None:
            values = values[np.ix_(*(np.arange(n) * old // n for n, old in zip(self.size, values.shape, strict=True)))]
        colours = require("matplotlib", "An image of a matrix").colormaps.get_cmap(self.cmap)
        return colours(np.clip((values - lowest) / (span or 1), 0, 1), bytes=True)

    def __call__(self) -> None:
        """Take a reading now."""
        reading = self.get_matrix()
        if self.store:
            self.values.append((self._clock.t, reading))
        if self.callback is not None:
            self.callback(reading)
        if show := self._show if self.display else self.image_callback:
            show(self.get_image(reading))

    def _show(self, image: NDArray[np.uint8]) -> None:
        if self._picture is None:
            pyplot = require("matplotlib.pyplot", "Showing a matrix")
            before = pyplot.get_fignums() and pyplot.gcf()
            self._picture = pyplot.figure().add_subplot().imshow(image.swapaxes(0, 1), interpolation="nearest")
            if before:
                pyplot.figure(before)
        self._picture.set_data(image.swapaxes(0, 1))
        redraw_now(self._picture.figure)

    def _reinit(self, states: bool) -> None:
        self.values = []
