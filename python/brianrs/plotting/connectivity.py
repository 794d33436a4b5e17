"""Who is connected to whom."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from brianrs.plotting.axes import chosen_axes, draw_image, scale_and_label, whole_ticks
from brianrs.plotting.reduction import cell_totals
from brianrs.units.dimensions import get_dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_CELLS = 400


def plot_connectivity(
    sources: ArrayLike,
    targets: ArrayLike,
    shape: tuple[int, int],
    values: ArrayLike | None = None,
    name: str = "weight",
    ax: "Axes | None" = None,
    **style: object,
) -> Any:
    """Draw the matrix of synapses between `shape = (sources, targets)` neurons, and return the axes.

    The colour is the mean of `values` (a quantity, one for each synapse) or else the synapses for each pair.
    In large groups a cell stands for a block of neurons. `style` goes to `imshow`.
    """
    ax = chosen_axes(ax)
    i, j = np.asarray(sources), np.asarray(targets)
    sizes = [max(int(size), 1) for size in shape]
    width, height = (-(-size // _MOST_CELLS) for size in sizes)
    columns, rows = -(-sizes[0] // width), -(-sizes[1] // height)
    extent = (-0.5, columns * width - 0.5, -0.5, rows * height - 0.5)
    counts = cell_totals(i, j, extent, (rows, columns))
    if values is None:
        pairs = np.outer(
            np.minimum(height, sizes[1] - height * np.arange(rows)),
            np.minimum(width, sizes[0] - width * np.arange(columns)),
        )
        draw_image(ax, counts / pairs, extent, "synapses per pair", "Greys", {"vmin": 0} | style)
    else:
        totals = cell_totals(i, j, extent, (rows, columns), np.broadcast_to(np.asarray(values), i.shape))
        means = np.divide(totals, counts, out=np.full_like(totals, np.nan), where=counts > 0)
        scale, label = scale_and_label(name, means, get_dimensions(values))
        draw_image(ax, means / scale, extent, label, "viridis", style)
    ax.set(xlabel="source neuron", ylabel="target neuron", xlim=(-0.5, sizes[0] - 0.5), ylim=(-0.5, sizes[1] - 0.5))
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)
    return ax
