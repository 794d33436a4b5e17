"""Brian 1's plots of spikes, drawn with pyplot."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brianrs.brian1.magic import nearest
from brianrs.brian1.refreshing import Refresher
from brianrs.brian1.spikemonitors import ISIHistogramMonitor, SpikeMonitor
from brianrs.extras import require
from brianrs.network.scopes import scopes

__all__ = ["hist_plot", "raster_plot", "raster_plot_spiketimes"]


def _nearby(kind: type) -> list[Any]:
    return nearest(lambda: [obj for obj in scopes.everything.living() if type(obj) is kind])


def _draw(draw: Callable[[ModuleType, dict[str, Any]], object], options: dict[str, Any], **defaults: object) -> None:
    """Call `draw(pyplot, style)`, with the options that are no style taken care of."""
    for name in ("showlast", "redraw"):  # they matter only with `refresh`
        options.pop(name, None)
    defaults = {"title": "", "showplot": False, "newfigure": False} | defaults
    chosen = {name: options.pop(name, default) for name, default in defaults.items()}
    pyplot = require("matplotlib.pyplot", "Plotting")
    if chosen["newfigure"]:
        pyplot.figure()
    draw(pyplot, options)
    for label in ("xlabel", "ylabel", "title"):
        getattr(pyplot, label)(chosen[label])
    if chosen["showplot"]:
        pyplot.show()


def raster_plot(*monitors: SpikeMonitor, **options: Any) -> None:
    """Draw a dot for each spike of some monitors, by default of those made here. Several are stacked, each 1 high.

    It takes `xlabel`, `ylabel`, `title`, `newfigure`, `showplot`, `showgrouplines`, `grouplinecol`,
    `spacebetweengroups`, and the keywords of pyplot's `plot`. With `refresh`, a time, the plot follows later runs, and
    shows all or the last `showlast` of them; `redraw=False` leaves updating the window to another plot.
    """
    shown = list(monitors) or _nearby(SpikeMonitor)
    lines, colour = options.pop("showgrouplines", False), options.pop("grouplinecol", "k")
    height, is_stacked = 1 - options.pop("spacebetweengroups", 0.0), len(shown) > 1

    refresh, showlast, redraw = options.pop("refresh", None), options.pop("showlast", None), options.pop("redraw", True)
    others = shown[1:]  # the first one holds the refresher, which must not hold it in turn

    def dots(first: SpikeMonitor, since: float) -> tuple[Any, Any]:
        rows, times = [], []
        for number, monitor in enumerate([first, *others]):
            neurons, its_times = monitor.it
            neurons, its_times = neurons[its_times >= since], its_times[its_times >= since]
            rows.append(number + neurons * height / len(monitor.source) if is_stacked else neurons)
            times.append(its_times * 1000)
        return np.concatenate(times), np.concatenate(rows)

    def draw(pyplot: ModuleType, style: dict[str, Any]) -> None:
        for number in range(1, len(shown)) if lines else ():
            pyplot.axhline(number, color=colour)
        (line,) = pyplot.plot(*dots(shown[0], -np.inf), ".", **style)
        if refresh is not None:
            line.axes.set_ylim(0, len(shown) if is_stacked else len(shown[0].source))
            Refresher(shown[0], line.axes, lambda *what: line.set_data(*dots(*what)), 1e-3, refresh, showlast, redraw)

    if shown:
        _draw(draw, options, xlabel="Time (ms)", ylabel="Group number" if is_stacked else "Neuron number")


def raster_plot_spiketimes(spiketimes: ArrayLike, **options: Any) -> None:
    """`raster_plot` for a list of pairs `(i, t)`."""
    neurons, times = np.array(spiketimes, float).reshape(-1, 2).T
    labels = {"xlabel": "Time (ms)", "ylabel": "Neuron number"}
    _draw(lambda pyplot, style: pyplot.plot(times * 1000, neurons, ".", **style), options, **labels)


def hist_plot(histmon: ISIHistogramMonitor | None = None, **options: Any) -> None:
    """Draw the bins of an `ISIHistogramMonitor` but the last, which has no end."""
    monitor = _nearby(ISIHistogramMonitor)[0] if histmon is None else histmon
    edges = monitor.bins * 1000

    def draw(pyplot: ModuleType, style: dict[str, Any]) -> None:
        pyplot.bar(edges[:-1], monitor.count[:-1], **{"width": np.diff(edges), "align": "edge"} | style)

    _draw(draw, options, xlabel="Time (ms)", ylabel="Count", newfigure=True)
