"""Spike trains and signals for Neo, and so for Elephant. Arrays are plain and in SI units."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs.export.symbols import powers_of
from brianrs.extras import require
from brianrs.units.dimensions import SYMBOLS, Dimension

_NAMED_UNITS = ("V", "S", "Hz", "F", "ohm", "C", "W", "J", "N", "Pa", "H")


def spike_trains(
    times: Sequence[NDArray[Any]],
    values: Mapping[str, tuple[Sequence[NDArray[Any]], Dimension]],
    span: tuple[float, float],
    source: str,
) -> list[Any]:
    """A `SpikeTrain` for each neuron, with the `values` at its spikes as array annotations."""
    neo = require("neo", "to_neo()")
    second = require("quantities", "to_neo()").s
    units = {name: _unit(dim) for name, (_, dim) in values.items()}
    return [
        neo.SpikeTrain(
            np.array(train),
            units=second,
            t_start=span[0] * second,
            t_stop=span[1] * second,
            name=f"{source}[{index}]",
            array_annotations={name: by_neuron[index] * units[name] for name, (by_neuron, _) in values.items()},
            source=source,
            index=index,
        )
        for index, train in enumerate(times)
    ]


def signal(
    t: NDArray[Any], values: NDArray[Any], dim: Dimension, dt: float | None, name: str, indices: NDArray[Any] | None
) -> Any:
    """An `AnalogSignal` with a channel for each column, or an `IrregularlySampledSignal` if `t` is not even."""
    neo = require("neo", "to_neo()")
    second = require("quantities", "to_neo()").s
    about = {"units": _unit(dim), "name": name, "array_annotations": {} if indices is None else {"index": indices}}
    values = np.array(values, values.dtype if values.dtype.kind == "f" else float)
    if len(t) > 1 and (dt is None or abs(t[1] - t[0] - dt) > 1e-4 * dt):
        dt = float(t[-1] - t[0]) / (len(t) - 1)
    start = float(t[0]) if len(t) else 0.0
    if dt and dt > 0 and np.allclose(t, start + np.arange(len(t)) * dt, rtol=0, atol=1e-4 * dt):
        return neo.AnalogSignal(values, t_start=start * second, sampling_period=dt * second, **about)
    return neo.IrregularlySampledSignal(np.array(t) * second, values, **about)


def _unit(dim: Dimension) -> Any:
    quantities = require("quantities", "to_neo()")
    unit = 1.0 * quantities.dimensionless
    for symbol, power in zip(SYMBOLS, powers_of(dim), strict=True):
        if power:
            unit = unit * getattr(quantities, symbol) ** power
    for name in _NAMED_UNITS:
        if (named := getattr(quantities, name)).simplified.dimensionality == unit.dimensionality:
            return named
    return unit
