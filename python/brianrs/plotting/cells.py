"""Cells drawn to scale. Arrays are plain and in SI units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from brianrs.plotting.axes import chosen_axes, scale_and_label
from brianrs.units.dimensions import Dimension
from brianrs.units.names import UNITS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_COLOURS = {"soma": "black", "axon": "tab:blue", "dend": "tab:red", "apic": "tab:purple", None: "dimgrey"}
_MORE_COLOURS = ("tab:green", "tab:orange", "tab:brown", "tab:cyan", "tab:olive", "tab:pink")
_PLANES = ("xy", "xz", "yx", "yz", "zx", "zy")
_MOST_FOR_A_SEARCH = 1000
"""Among more shapes, Matplotlib is slow to find room for a legend."""
_CIRCLE = np.exp(2j * np.pi * np.arange(48) / 48)


class Outline(NamedTuple):
    """A row for each cone or sphere."""

    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    start_diameters: NDArray[np.float64]
    end_diameters: NDArray[np.float64]
    compartments: NDArray[np.intp]
    is_sphere: NDArray[np.bool_]

    def only(self, rows: NDArray[Any]) -> "Outline":
        return Outline(*(column[rows] for column in self))


def plot_types(
    outline: Outline, types: Sequence[str | None], ax: "Axes | None", plane: str, style: dict[str, Any]
) -> Any:
    """A colour for each type of compartment, unless `style` has a `color`."""
    ax = chosen_axes(ax)
    from matplotlib.colors import to_rgba_array
    from matplotlib.lines import Line2D

    kinds = {kind: number for number, kind in enumerate(dict.fromkeys(types))}
    colours = [_COLOURS.get(kind) or _MORE_COLOURS[number % len(_MORE_COLOURS)] for kind, number in kinds.items()]
    if (chosen := style.pop("color", None)) is not None:
        colours = [chosen] * len(kinds)
    numbers = np.array([kinds[kind] for kind in types])
    _draw(ax, outline, to_rgba_array(colours)[numbers[outline.compartments]], plane, style)
    if chosen is None and len(kinds.keys() - {None, "soma"}) > 1:
        lines = [Line2D([], [], color=colour) for colour in colours]
        place = "best" if len(outline.starts) < _MOST_FOR_A_SEARCH else "upper right"
        ax.legend(lines, [kind or "other" for kind in kinds], loc=place)
    return ax


def plot_values(
    outline: Outline,
    values: NDArray[Any],
    name: str,
    dim: Dimension,
    ax: "Axes | None",
    plane: str,
    style: dict[str, Any],
) -> Any:
    """Each row of the outline in the colour of its value. `style` may have `cmap`, and `vmin` and `vmax` in SI."""
    ax = chosen_axes(ax)
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    limits = [style.pop(key, None) for key in ("vmin", "vmax")]
    scale, label = scale_and_label(name, [*values, *(limit for limit in limits if limit is not None)], dim)
    lowest, highest = (None if limit is None else limit / scale for limit in limits)
    shades = ScalarMappable(Normalize(lowest, highest), style.pop("cmap", "viridis"))
    shades.set_array(scaled := np.ma.masked_invalid(values / scale))
    shades.autoscale_None()
    # A colour bar widens limits that are equal, so it must come before the colours are chosen.
    if style.pop("colorbar", True):
        ax.figure.colorbar(shades, ax=ax, label=label, pad=0.15 if ax.name == "3d" else 0.05)
    _draw(ax, outline, shades.to_rgba(scaled), plane, style)
    return ax


def _draw(ax: "Axes", outline: Outline, colours: NDArray[np.float64], plane: str, style: dict[str, Any]) -> None:
    if plane not in _PLANES:
        raise ValueError(f"plane must be one of {', '.join(_PLANES)}, not {plane!r}.")
    extent = np.abs([outline.starts, outline.ends]).max() + outline.start_diameters.max() / 2
    scale, label = scale_and_label("{}", [extent / 5], UNITS["metre"].dim, ax.xaxis)
    columns: list[Any] = [*(column / scale for column in outline[:4]), *outline[4:]]
    thickest_on_top = np.argsort(outline.start_diameters, kind="stable")
    scaled, colours = Outline(*columns).only(thickest_on_top), colours[thickest_on_top]
    if ax.name == "3d":
        _draw_in_space(ax, scaled, colours, style)
        ax.set(xlabel=label.format("x"), ylabel=label.format("y"), zlabel=label.format("z"))
    else:
        _draw_flat(ax, scaled, colours, ["xyz".index(letter) for letter in plane], style)
        ax.set(xlabel=label.format(plane[0]), ylabel=label.format(plane[1]))
    ax.set_aspect("equal", adjustable="datalim")


def _draw_flat(
    ax: "Axes", outline: Outline, colours: NDArray[np.float64], axes: list[int], style: dict[str, Any]
) -> None:
    """Shapes of the true width, with an edge that keeps the thinnest neurites visible."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.collections import PolyCollection

    starts, ends = (points[:, axes[0]] + 1j * points[:, axes[1]] for points in (outline.starts, outline.ends))
    across = 0.5j * np.exp(1j * np.angle(ends - starts))
    first, last = across * outline.start_diameters, across * outline.end_diameters
    cones = np.column_stack([starts - first, starts + first, ends + last, ends - last])
    round_ones = outline.is_sphere
    discs = starts[round_ones, None] + outline.start_diameters[round_ones, None] / 2 * _CIRCLE
    style = {"linewidth": 0.8, "joinstyle": "round", "snap": False} | normalize_kwargs(style, PolyCollection)
    for corners, rows in ((cones[~round_ones], ~round_ones), (discs, round_ones)):
        if len(corners):
            shapes: Any = np.stack([corners.real, corners.imag], axis=-1)
            paint: dict[str, Any] = {"facecolor": colours[rows], "edgecolor": colours[rows]}
            ax.add_collection(PolyCollection(shapes, **dict[str, Any](paint | style)))
    ax.autoscale_view()


def _draw_in_space(ax: Any, outline: Outline, colours: NDArray[np.float64], style: dict[str, Any]) -> None:
    from matplotlib.cbook import normalize_kwargs
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    lines, cones = np.stack([outline.starts, outline.ends], axis=1), ~outline.is_sphere
    had_data = ax.has_data()
    if cones.any():
        widths = (outline.start_diameters + outline.end_diameters)[cones]
        defaults = {"color": colours[cones], "linewidth": 0.6 + 2.4 * widths / (widths.max() or 1)}
        ax.add_collection3d(Line3DCollection(lines[cones], **defaults | normalize_kwargs(style, Line3DCollection)))
    ax.auto_scale_xyz(*lines.reshape(-1, 3).T, had_data)
    around, height = _CIRCLE[np.r_[:48:4, 0], None], np.linspace(0, np.pi, 9)
    ball = np.array([around.real * np.sin(height), around.imag * np.sin(height), abs(around) * np.cos(height)])
    for row in np.flatnonzero(outline.is_sphere):
        surface = outline.starts[row, :, None, None] + outline.start_diameters[row] / 2 * ball
        ax.plot_surface(*surface, color=colours[row], shade=False)
