"""Axes, and labels with units."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brianrs.export.symbols import si_symbol
from brianrs.extras import require
from brianrs.units.dimensions import Dimension

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def chosen_axes(ax: "Axes | None") -> Any:
    """`ax`, or else the current axes."""
    return require("matplotlib.pyplot", "plot()").gca() if ax is None else ax


def scale_and_label(
    name: str, values: NDArray[Any] | list[float], dim: Dimension, axis: Any = None
) -> tuple[float, str]:
    """The unit that suits `values`, as its size in SI units, and a label such as `v (mV)`.

    An `axis` keeps the unit that it, or an axis shared with it, was first drawn in: else seconds could land on ms.
    """
    scale, symbol = _unit_for(values, dim)
    if axis is not None:
        letter = axis.axis_name
        for ax in getattr(axis.axes, f"get_shared_{letter}_axes")().get_siblings(axis.axes):
            if ax.has_data():
                scale, symbol = vars(ax).get("_brianrs_units", {}).get((letter, dim), (scale, symbol))
        vars(axis.axes).setdefault("_brianrs_units", {})[letter, dim] = scale, symbol
    return scale, f"{name} ({symbol})" if symbol else name


def _unit_for(values: NDArray[Any] | list[float], dim: Dimension) -> tuple[float, str]:
    symbol = si_symbol(dim)
    sizes = np.abs(np.asarray(values, float))
    largest = sizes.max(initial=0, where=np.isfinite(sizes))
    if not symbol.isalpha() or symbol == "kg" or largest == 0:
        return 1.0, symbol
    symbol, shift = ("M", -3) if symbol == "mM" else (symbol, 0)  # the SI unit of concentration has a prefix already
    # A prefix serves from 2 to 2000, so that one second still reads in ms.
    power = int(np.clip(3 * np.floor(np.log10(largest / 2) / 3) + shift, min(_PREFIXES), max(_PREFIXES)))
    if symbol in ("s", "Hz"):
        power = -3 if symbol == "s" and power < 0 else 0
    return 10.0 ** (power - shift), _PREFIXES[power] + symbol


def whole_ticks(axis: "Axis") -> None:
    """Put ticks only at integers, for an axis of indices."""
    axis.set_major_locator(
        require("matplotlib.ticker", "plot()").MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )


def line_style(style: dict[str, Any], **defaults: object) -> dict[str, Any]:
    """The user's style over the defaults. Matplotlib refuses `c=` beside `color=`, so aliases are resolved first."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return normalize_kwargs(defaults, Line2D) | normalize_kwargs(style, Line2D)


def draw_image(
    ax: Any, values: NDArray[Any], extent: tuple[float, ...], label: str, cmap: Any, style: dict[str, Any]
) -> None:
    """An image with a colour bar. A style meant for lines must not fail only because the data grew into an image."""
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.lines import Line2D

    if (color := line_style(style).get("color")) is not None:
        cmap = LinearSegmentedColormap.from_list("shades", ["white", color])
    shared = {"alpha", "zorder", "interpolation"}
    kept = {key: value for key, value in style.items() if key in shared or not hasattr(Line2D, f"set_{key}")}
    image = ax.imshow(values, **{"origin": "lower", "aspect": "auto", "extent": extent, "cmap": cmap} | kept)
    ax.figure.colorbar(image, ax=ax, label=label)


def panels(count: int) -> Any:
    """The axes of a new figure, one above the other, which share their time axis."""
    return require("matplotlib.pyplot", "plot()").subplots(count, sharex=True, layout="constrained")[1]
