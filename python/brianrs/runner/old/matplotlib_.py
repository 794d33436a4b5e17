"""Matplotlib 2.0. It is imported only when one of these is used."""

import contextlib
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from brianrs.runner.old.dictionaries import iterated
from brianrs.runner.old.indices import whole
from brianrs.runner.old.numpy_ import regular
from brianrs.runner.old.tables import ATTRIBUTES, DROPPED, adapts, dropped, method_of, moved, renamed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


moved("matplotlib.cm", "matplotlib.pyplot", "get_cmap")
moved("matplotlib.cm", "matplotlib.cm", "spectral=nipy_spectral spectral_r=nipy_spectral_r Vega10=tab10 Vega20=tab20")
moved("matplotlib.cm", "matplotlib", "cmap_d=colormaps")
moved("matplotlib.pyplot", "matplotlib.pyplot", "spectral=nipy_spectral")
moved("matplotlib.pyplot", "matplotlib.widgets", "SubplotTool")
renamed("matplotlib.Tick", "label=label1")
renamed("matplotlib.Axis", "cla=clear")
renamed("matplotlib._AxesBase", "set_axis_bgcolor=set_facecolor get_axis_bgcolor=get_facecolor")
renamed("matplotlib.Axes3D", "w_xaxis=xaxis w_yaxis=yaxis w_zaxis=zaxis")
renamed("matplotlib.Colorbar", "update_bruteforce=update_normal")
for _name in ("set_clim", "get_clim", "set_cmap", "get_cmap", "set_norm", "set_array"):
    ATTRIBUTES[_name]["matplotlib.Colorbar"] = lambda bar, name=_name: getattr(bar.mappable, name)  # type: ignore[misc]
for _name in ("is_first_col", "is_first_row", "is_last_col", "is_last_row"):
    ATTRIBUTES[_name]["matplotlib._AxesBase"] = lambda ax, name=_name: getattr(ax.get_subplotspec(), name)  # type: ignore[misc]
for _name in ("set_window_title", "get_window_title"):
    ATTRIBUTES[_name]["matplotlib.FigureCanvasBase"] = lambda canvas, name=_name: getattr(canvas.manager, name)  # type: ignore[misc]
ATTRIBUTES["get_axes"]["matplotlib.Artist"] = lambda artist: lambda: artist.axes
ATTRIBUTES["draw_all"]["matplotlib.Colorbar"] = lambda bar: lambda: bar.update_normal(bar.mappable)
ATTRIBUTES["set_smart_bounds"]["matplotlib.Artist"] = lambda artist: lambda value: None
ATTRIBUTES["collections"]["matplotlib.ContourSet"] = lambda contours: [contours]
ATTRIBUTES["legendHandles"]["matplotlib.Legend"] = lambda legend: legend.legend_handles
ATTRIBUTES["remove"]["matplotlib.ArtistList"] = lambda artists: lambda artist: artist.remove()
ATTRIBUTES["pop"]["matplotlib.ArtistList"] = lambda artists: lambda place=-1: artists[place].remove()
ATTRIBUTES["figurePatch"]["matplotlib.Figure"] = lambda figure: figure.patch
ATTRIBUTES["axesPatch"]["matplotlib._AxesBase"] = lambda ax: ax.patch


@method_of("matplotlib._AxesBase")
def set_color_cycle(ax: "Axes", colors: Any) -> None:
    ax.set_prop_cycle(None) if colors is None else ax.set_prop_cycle(color=list(colors))


@method_of("matplotlib.Legend")
def draggable(legend: Any, state: bool | None = None, **keywords: Any) -> Any:
    return legend.set_draggable(not legend.get_draggable() if state is None else state, **keywords)


@dropped("matplotlib.cm", "matplotlib.pyplot")
def register_cmap(name: str | None = None, cmap: Any = None, data: Any = None, lut: int = 256) -> None:
    import matplotlib.colors

    cmap = cmap or matplotlib.colors.LinearSegmentedColormap(name or "", data, lut)
    matplotlib.colormaps.register(cmap, name=name, force=True)


class _Hold:
    """Whether a plot is added to the axes, or clears them first."""

    by_default = True
    of_axes: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()


@method_of("matplotlib._AxesBase", "matplotlib.Figure")
def ishold(ax: object = None) -> bool:
    return _Hold.of_axes.get(ax or _current_axes(), _Hold.by_default)


@method_of("matplotlib._AxesBase", "matplotlib.Figure")
def hold(ax: object, b: object = None) -> None:
    _Hold.of_axes[ax] = not ishold(ax) if b is None else bool(b)


def _hold_everywhere(b: object = None) -> None:
    ax = _current_axes()
    hold(ax, b)
    _Hold.by_default = ishold(ax)


DROPPED["matplotlib.pyplot"].update(hold=_hold_everywhere, ishold=ishold)


def _current_axes() -> Any:
    import matplotlib.pyplot as plt

    return plt.gca()


_PLOTS = frozenset(
    """acorr bar barh boxplot contour contourf errorbar fill fill_between hist imshow loglog pcolor pcolormesh pie plot
    psd quiver scatter semilogx semilogy specgram stem step xcorr""".split()
)
_RENAMED_KEYWORDS = {"normed": "density", "axisbg": "facecolor", "axis_bgcolor": "facecolor"} | {
    name + axis: new
    for axis in "xy"
    for name, new in (("base", "base"), ("subs", "subs"), ("nonpos", "nonpositive"), ("linthresh", "linthresh"))
}
_RENAMED_IN = {
    "annotate": {"s": "text"},
    "bar": {"left": "x"},
    "barh": {"bottom": "y"},
    "boxplot": {"labels": "tick_labels"},
    "grid": {"b": "visible"},
    "scatter": {"verts": "marker"},
}
_WITHOUT_EFFECT = frozenset({"faceted", "minimumdescent", "papertype", "use_line_collection", "warn", "withdash"})
_PROPERTIES = frozenset(
    """alpha color edgecolor facecolor fontname fontsize fontweight horizontalalignment label linestyle linewidth
    marker markeredgecolor markerfacecolor markersize rotation verticalalignment""".split()
)
_LABELS = ("legend", "figlegend")
_SHORT = {"c": "color", "ls": "linestyle", "lw": "linewidth", "ms": "markersize", "mew": "markeredgewidth"}
_SAVING = frozenset(
    "backend bbox_extra_artists bbox_inches dpi edgecolor facecolor fname format metadata orientation pad_inches "
    "pil_kwargs transparent".split()
)
_COLORMAPS = {"spectral": "nipy_spectral", "spectral_r": "nipy_spectral_r", "Vega10": "tab10", "Vega20": "tab20"}


def is_old_keyword(name: str) -> bool:
    is_capitalised = name.lower() in _PROPERTIES and not name.islower()
    return is_capitalised or name in _RENAMED_KEYWORDS or name in _WITHOUT_EFFECT or name in ("hold", "cmap")


def _current_keywords(function: str, keywords: dict[str, Any]) -> dict[str, Any]:
    renamed = _RENAMED_KEYWORDS | _RENAMED_IN.get(function, {})
    keywords = {
        name.lower() if name.lower() in _PROPERTIES else renamed.get(name, name): value
        for name, value in keywords.items()
        if name not in _WITHOUT_EFFECT
    }
    if function in _PLOTS and function != "scatter":
        for short, name in _SHORT.items():
            if short in keywords and name in keywords:
                del keywords[short]
    if arrow := keywords.get("arrowprops"):
        keywords["arrowprops"] = {name: value for name, value in arrow.items() if name != "frac"}
    for name, value in list(keywords.items()):
        if not isinstance(value, str):
            continue
        if name in ("linestyle", "ls") and value.startswith("steps"):
            style = next(each for each in ("steps-pre", "steps-mid", "steps-post", "steps") if value.startswith(each))
            keywords |= {"drawstyle": style, name: value.removeprefix(style) or "-"}
        elif name == "cmap":
            keywords[name] = _COLORMAPS.get(value, value)
        elif name == "origin" and function in ("imshow", "matshow"):
            keywords[name] = "upper" if value == "upper" else "lower"
        elif name == "aspect":
            keywords[name] = "auto" if value == "normal" else value.lower()
        elif name.endswith(("color", "colors")) or name == "c":
            keywords[name] = value.lower() if value.isalpha() else value or "none"
    return keywords


def draw(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """The adapter of every function of Matplotlib that has no other."""
    name = getattr(function, "__name__", "")
    held = keywords.pop("hold", None)
    if name in _PLOTS and (held is not None or _Hold.of_axes) and "mlab" not in function.__module__:
        ax = getattr(function, "__self__", None) or _current_axes()
        if not (ishold(ax) if held is None else held):
            ax.cla()
    if name in _LABELS:
        arguments = tuple(map(iterated, arguments))
    elif name in ("plot", "scatter", "semilogx", "semilogy", "loglog", "errorbar", "bar", "fill_between"):
        arguments = tuple(map(_as_numbers, arguments))
    return function(*arguments, **_current_keywords(name, keywords))


def _as_numbers(values: object) -> Any:
    """Among numbers, an array of one element was a number."""
    return regular(values) if type(values) is list and np.ndarray in set(map(type, values)) else values


def _adapts(names: str) -> Any:
    return adapts("matplotlib", names, names)


_adapts(" ".join([*_PLOTS, "annotate", "matshow"]))(draw)


def _places(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(int(each) if isinstance(each, str) else whole(each) for each in arguments)


@_adapts("subplots subplot2grid GridSpec")
def _grid(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    if function.__name__ == "subplots":
        keywords |= dict(zip(("sharex", "sharey", "squeeze"), arguments[2:], strict=False))
        arguments = arguments[:2]
    return draw(function, *_places(arguments), **keywords)


@_adapts("subplot")
def _subplot(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    """New axes removed those that they covered."""
    ax = draw(function, *_places(arguments), **keywords)
    for other in ax.figure.axes:
        if other is ax.figure.axes[-1] or ax is not ax.figure.axes[-1]:
            break
        if other.get_subplotspec() != ax.get_subplotspec() and ax.bbox.fully_overlaps(other.bbox):
            other.remove()
    return ax


_made_by: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


@_adapts("add_subplot add_axes axes")
def _axes(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    """Asking again in the same words gave the same axes."""
    import matplotlib.pyplot as plt

    if function is plt.axes and not arguments:
        return _subplot(plt.subplot, 111, **keywords)
    figure = getattr(function, "__self__", None) or plt.gcf()
    if function.__name__ == "add_subplot":
        arguments = _places(arguments)
    elif arguments and isinstance(arguments[0], plt.Axes) and arguments[0] in figure.axes:
        return figure.sca(arguments[0])
    words = repr((arguments, keywords))
    for ax in figure.axes:
        if _made_by.get(ax) == words and " at 0x" not in words:
            return figure.sca(ax)
    _made_by[ax := draw(function, *arguments, **keywords)] = words
    return ax


@_adapts("errorbar")
def _errorbar(function: Callable[..., Any], /, *arguments: object, **keywords: Any) -> Any:
    keywords |= dict(zip(("yerr", "xerr", "fmt"), arguments[2:5], strict=False))
    if keywords.get("fmt", "") is None:
        keywords["fmt"] = "none"
    keywords |= {name: np.abs(keywords[name]) for name in ("xerr", "yerr") if keywords.get(name) is not None}
    keywords |= dict(zip(("ecolor", "elinewidth", "capsize"), arguments[5:], strict=False))
    return draw(function, *arguments[:2], **keywords)


@adapts("matplotlib", "Rectangle Ellipse Polygon")
def _patch(kind: Any, /, *arguments: object, **keywords: object) -> Any:
    count, last = (1, "closed") if kind.__name__ == "Polygon" else (3, "angle")
    return draw(kind, *arguments[:count], **dict(zip([last], arguments[count:], strict=False)), **keywords)


@adapts("matplotlib", methods="set_xdata set_ydata set_data")
def _set_data(method: Callable[..., Any], /, *values: Any) -> Any:
    return method(*([each] if np.isscalar(each) else each for each in values))


@adapts("matplotlib", methods="set_aspect set_adjustable")
def _set_shape(method: Callable[..., Any], value: Any, *arguments: Any, **keywords: Any) -> Any:
    return method({"normal": "auto", "box-forced": "box"}.get(value, value), *arguments, **keywords)


@adapts("mpl_toolkits", methods="plot_surface plot_wireframe")
def _surface(method: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    return draw(method, *map(np.asanyarray, arguments[:3]), *arguments[3:], **keywords)


@_adapts("hist psd specgram")
def _with_count(function: Callable[..., Any], x: object, *arguments: object, **keywords: object) -> Any:
    for name in keywords.keys() & {"bins", "NFFT", "noverlap"}:
        keywords[name] = whole(keywords[name]) if np.isscalar(keywords[name]) else keywords[name]
    if arguments and np.isscalar(arguments[0]):
        arguments = (whole(arguments[0]), *arguments[1:])
    if function.__name__ == "hist":
        keywords |= dict(zip(("range", "normed", "weights", "cumulative"), arguments[1:5], strict=False))
        arguments = arguments[:1] if len(arguments) <= 5 else arguments
    return draw(function, x, *arguments, **keywords)


@_adapts("legend figlegend")
def _legend(function: Callable[..., Any], /, *arguments: object, **keywords: Any) -> Any:
    from matplotlib.legend import Legend

    if len(arguments) == 3 or (len(arguments) == 2 and isinstance(arguments[1], str | int)):
        *rest, keywords["loc"] = arguments
        arguments = tuple(rest)
    if isinstance(keywords.get("loc"), str) and keywords["loc"] not in Legend.codes:
        keywords["loc"] = "upper right" if function.__name__ == "figlegend" else "best"
    return draw(function, *arguments, **keywords)


@_adapts("gca")
def _gca(function: Callable[..., Any], **keywords: object) -> Any:
    if not keywords:
        return function()
    import matplotlib.pyplot as plt

    figure = getattr(function, "__self__", None) or plt.gcf()
    if figure.axes and figure.gca().name == keywords.get("projection", "rectilinear"):
        return figure.gca()
    return draw(figure.add_subplot, **keywords)


@adapts("mpl_toolkits", "Axes3D")
def _axes3d(kind: Any, fig: Any, *arguments: Any, **keywords: Any) -> Any:
    return fig.add_axes(draw(kind, fig, *arguments, **keywords))


@_adapts("colorbar")
def _colorbar(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    if len(arguments) == 1 and getattr(arguments[0], "axes", None) is None and not keywords.keys() & {"ax", "cax"}:
        keywords["ax"] = function.__self__.gca() if hasattr(function, "__self__") else _current_axes()
    return draw(function, *arguments, **keywords)


def _switch(value: object) -> Any:
    return {"on": True, "off": False}.get(value, value) if isinstance(value, str) else value


@_adapts("grid tick_params set_tick_params box")
def _with_switches(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    return draw(function, *map(_switch, arguments), **{name: _switch(value) for name, value in keywords.items()})


def _fitted(labels: object, count: int) -> list[Any]:
    """There could be more or fewer labels than ticks."""
    return [*iterated(labels), *[""] * count][:count]


@_adapts("set_xticklabels set_yticklabels set_ticklabels")
def _tick_labels(method: Any, labels: object, *arguments: object, **keywords: object) -> Any:
    from matplotlib.ticker import FixedLocator

    owner, letter = method.__self__, method.__name__[4]
    axis = getattr(owner, f"{letter}axis", owner)
    if hasattr(axis, "get_major_locator") and not keywords.get("minor"):
        if isinstance(locator := axis.get_major_locator(), FixedLocator):
            labels = _fitted(labels, len(locator()))
    return draw(method, labels, *arguments, **keywords)


@adapts("matplotlib", "xticks yticks")
def _ticks(function: Callable[..., Any], /, *arguments: Any, **keywords: object) -> Any:
    if len(arguments) == 2 and arguments[1] is not None:
        arguments = arguments[0], _fitted(arguments[1], len(arguments[0]))
    return draw(function, *arguments, **keywords)


@_adapts("axis")
def _axis(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    return draw(function, *("auto" if isinstance(a, str) and a == "normal" else a for a in arguments), **keywords)


@_adapts("savefig")
def _savefig(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Keywords that it did not know were ignored."""
    return function(*arguments, **{name: value for name, value in keywords.items() if name in _SAVING})


@_adapts("tight_layout")
def _tight_layout(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    return function(**dict(zip(("pad", "h_pad", "w_pad", "rect"), arguments, strict=False)), **keywords)


@adapts("matplotlib", "show")
def _show(function: Callable[..., Any], *block: Any, **keywords: Any) -> Any:
    return function(**{"block": bool(block[0])} if block else keywords)


@adapts("matplotlib", "get_cmap set_cmap", "set_cmap")
def _colormap(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    return function(*(_COLORMAPS.get(a, a) if isinstance(a, str) else whole(a) for a in arguments), **keywords)


@adapts("matplotlib", "use switch_backend")
def _use(function: Callable[..., Any], backend: str, *arguments: object, **keywords: object) -> None:
    if backend.lower() not in ("gtk", "gtkagg", "gtkcairo", "qt4agg", "gdk", "cocoaagg"):  # else Matplotlib chooses
        function(backend)


_DROPPED_SETTINGS = frozenset(
    """animation.avconv_args animation.avconv_path animation.mencoder_args animation.mencoder_path axes.hold
    backend.qt4 backend.qt5 datapath examples.directory keymap.all_axes mathtext.fallback_to_cm nbagg.transparent
    pgf.debug plugins.directory savefig.extension savefig.frameon savefig.jpeg_quality svg.embed_char_paths
    svg.image_noscale text.dvipnghack text.latex.preview text.latex.unicode verbose.fileo verbose.level""".split()
)


def _current_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Entries for `rcParams`."""
    from cycler import cycler

    settings = {name: value for name, value in settings.items() if name not in _DROPPED_SETTINGS}
    with contextlib.suppress(KeyError):
        settings["font.size"] = settings.pop("text.fontsize")
    with contextlib.suppress(KeyError):
        settings["axes.prop_cycle"] = cycler(color=list(settings.pop("axes.color_cycle")))
    if isinstance(preamble := settings.get("text.latex.preamble"), list | tuple):
        settings["text.latex.preamble"] = "\n".join(preamble)
    return settings


@adapts("matplotlib", "rc")
def _rc(function: Callable[..., Any], group: Any, **keywords: object) -> None:
    for each in [group] if isinstance(group, str) else group:
        for name, value in _current_settings({f"{each}.{name}": value for name, value in keywords.items()}).items():
            function(name.partition(".")[0], **{name.partition(".")[2]: value})


@adapts("collections", methods="update")
def _update(update: Any, /, *arguments: Any, **keywords: Any) -> None:
    if type(update.__self__).__name__ == "RcParams":
        arguments, keywords = (_current_settings(dict(*arguments, **keywords)),), {}
    update(*arguments, **keywords)
