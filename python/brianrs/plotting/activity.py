"""Rasters and traces. Arrays are plain and in SI units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs.network.clocks import TIME
from brianrs.plotting.axes import chosen_axes, draw_image, line_style, scale_and_label, whole_ticks
from brianrs.plotting.reduction import cell_totals, envelope
from brianrs.units.dimensions import Dimension

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_DOTS = 200_000
_MOST_SAMPLES = 20_000
_MOST_LINES = 32
_MOST_LEGEND_ENTRIES = 8
_IMAGE_ROWS, _IMAGE_COLUMNS = 400, 1000


def plot_raster(
    t: NDArray[Any], i: NDArray[Any], size: int, dt: float, ax: "Axes | None" = None, **style: object
) -> Any:
    """A dot for each event of `size` neurons, or an image of the rate when dots would cover each other."""
    ax = chosen_axes(ax)
    first, last = (float(t.min()), float(t.max())) if len(t) else (0.0, 0.0)
    scale, label = scale_and_label("time", [last], TIME, ax.xaxis)
    if len(t) <= _MOST_DOTS:
        dots = {"marker": "|", "markersize": 5} if size <= 50 else {"marker": ".", "markersize": 2, "mew": 0}
        ax.plot(t / scale, i, **line_style(style, linestyle="none", color="black", **dots))
    else:
        # Each cell holds as many steps and neurons as the next, or the image would show false stripes.
        steps = round((last - first) / dt) + 1
        width, height = -(-steps // _IMAGE_COLUMNS), -(-size // _IMAGE_ROWS)
        rows, columns = -(-size // height), -(-steps // width)
        left, right, top = first - dt / 2, first + (columns * width - 0.5) * dt, rows * height - 0.5
        counts = cell_totals(t, i, (left, right, -0.5, top), (rows, columns))
        neurons = np.minimum(height, size - height * np.arange(rows))
        seconds = np.minimum(width, steps - width * np.arange(columns)) * dt
        rates = counts / np.outer(neurons, seconds)
        draw_image(ax, rates, (left / scale, right / scale, -0.5, top), "rate (Hz)", "Greys", style)
    ax.set(xlabel=label, ylabel="neuron", ylim=(-0.5, size - 0.5))
    whole_ticks(ax.yaxis)
    return ax


def plot_traces(
    t: NDArray[Any],
    traces: NDArray[Any],
    name: str,
    dim: Dimension,
    indices: Sequence[int] | NDArray[Any] | None = None,
    ax: "Axes | None" = None,
    **style: object,
) -> Any:
    """A line for each column of `traces`, which belongs to that entry of `indices`; an image when there are many."""
    ax = chosen_axes(ax)
    time_scale, time_label = scale_and_label("time", t[-1:], TIME, ax.xaxis)
    ax.set_xlabel(time_label)
    if traces.shape[1] > _MOST_LINES and len(t) > 1:
        # Evenly spaced times, because the samples need not be: a monitor may have paused.
        moments = np.linspace(t[0], t[-1], min(len(t), _IMAGE_COLUMNS))
        half = (moments[1] - moments[0]) / 2
        samples = np.searchsorted(t, moments + half * 1e-3, side="right").clip(1, len(t)) - 1
        values = traces[samples, :: -(-traces.shape[1] // (10 * _IMAGE_ROWS))].T
        scale, label = scale_and_label(name, values, dim)
        extent = ((t[0] - half) / time_scale, (t[-1] + half) / time_scale, -0.5, traces.shape[1] - 0.5)
        draw_image(ax, values / scale, extent, label, "viridis", style)
        ax.set_ylabel("recorded element")
        whole_ticks(ax.yaxis)
        return ax
    if len(t) > _MOST_SAMPLES:
        t, traces = envelope(t, traces, _MOST_SAMPLES // 4)
    scale, label = scale_and_label(name, traces, dim, ax.yaxis)
    lines = ax.plot(t / time_scale, traces / scale, **line_style(style, linewidth=1))
    ax.set_ylabel(label)
    if indices is not None and 1 < len(lines) <= _MOST_LEGEND_ENTRIES and "label" not in style:
        for line, index in zip(lines, indices, strict=True):
            line.set_label(f"{name}[{index}]")
        ax.legend(loc="upper right")
    return ax
