"""What monitors do in a step, and the sorting of events by neuron. The Brian 1 face's monitors are made of them too."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.language.scope import Context
from brianrs.language.variables import ClockLike


def count(program: _core.Program, counts: _core.Array) -> None:
    """Have a program add 1 to the entry of each element that it runs for."""
    element = program.element()
    program.store(counts, element, program.apply("add", program.load(counts, element), program.constant(1)))


def time_recorder(context: Context, clock: ClockLike, times: _core.Array) -> _core.Program:
    """A program that appends the time of the step."""
    program = _core.Program()
    program.append(times, program.time(context.ticker(clock)))
    return program


def rate_recorders(
    context: Context,
    clock: ClockLike,
    spikes: tuple[_core.Events, int, int],
    one_spike: float,
    buffers: Mapping[str, _core.Array],
) -> list[_core.Operation]:
    """Append the time of each step to `t`, and `one_spike` for each of its spikes to `rate`."""
    timer = _core.Operation.kernel(time_recorder(context, clock, buffers["t"]), 1)
    return [timer, _core.Operation.count(spikes, one_spike, buffers["rate"])]


def by_neuron(neurons: NDArray[Any], size: int, columns: Iterable[NDArray[Any]]) -> list[list[NDArray[Any]]]:
    """Each column cut into a part for each of `size` neurons. Within a part the order stays."""
    # NumPy's stable sort is a radix sort for 16 bits, and several times faster there.
    order = np.argsort(neurons.astype(np.uint16) if size <= 1 << 16 else neurons, kind="stable")
    bounds = [0, *np.bincount(neurons, minlength=size).cumsum().tolist()]
    ordered = (column[order] for column in columns)
    return [[values[bounds[k] : bounds[k + 1]] for k in range(size)] for values in ordered]
