"""The entries of a snapshot for the synapses themselves, their delays and the spikes on their way."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.population import Population
from brianrs.network.base import State, check_layout
from brianrs.synapses.limits import chunks
from brianrs.synapses.wiring import Wiring


def wiring_state(wiring: Wiring) -> State:
    state = {
        "i": wiring.pre.indices.view(False),
        "j": wiring.post.indices.view(False),
        "_connected": np.array([wiring.was_connected]),
    }
    for name, line in wiring.lines.items():
        state[f"_delay_{name}"] = line.seconds.view(False)
        state[f"_queue_steps_{name}"], state[f"_queue_synapses_{name}"] = line.queue.pending()
    return state


def check_state(wiring: Wiring, arrays: Mapping[str, _core.Array], state: State, present: State) -> None:
    """Raise `ValueError` unless the state is a sound one for these synapses, whose variables are `arrays`."""
    columns = [name for name, array in arrays.items() if any(array is column for column in wiring.columns)]
    check_layout(state, present, present.keys() - (arrays.keys() - columns) - {"_connected"})
    count = len(state["i"])
    if count > _core.MAX_ELEMENTS or (count and not state["_connected"][0]):
        raise ValueError(f"it cannot have the snapshot's {count} synapses")
    for key in ("j", *columns):
        _check_length(state, key, count)
    for key, end in (("i", wiring.pre), ("j", wiring.post)):
        # The size of a group of synapses comes with the snapshot too, so it is checked before the next run.
        _check_range(state, key, len(end.group) if isinstance(end.group, Population) else _core.MAX_ELEMENTS)
    for name, array in arrays.items():
        if array is wiring.repeats:
            _check_range(state, name, _core.MAX_ELEMENTS)
    for name, line in wiring.lines.items():
        if len(state[f"_delay_{name}"]) != 1:
            _check_length(state, f"_delay_{name}", 1 if line.is_shared else count)
        _check_length(state, f"_queue_steps_{name}", len(state[f"_queue_synapses_{name}"]))
        _check_range(state, f"_queue_steps_{name}", _core.MAX_DELAY_STEPS + 1)
        _check_range(state, f"_queue_synapses_{name}", count)


def _check_length(state: State, key: str, length: int) -> None:
    if len(state[key]) != length:
        raise ValueError(f"'{key}' needs {length} values, but has {len(state[key])} in the snapshot")


def _check_range(state: State, key: str, end: int) -> None:
    if state[key].size and not 0 <= state[key].min() <= state[key].max() < end:
        raise ValueError(f"'{key}' in the snapshot has values outside 0 to {end - 1}")


def _holds(array: _core.Array, values: NDArray[Any]) -> bool:
    present = array.view(False)
    return len(present) == len(values) and all(np.array_equal(present[p], values[p]) for p in chunks(len(values)))


def set_wiring_state(wiring: Wiring, state: State) -> None:
    # What is the same stays untouched, so that the engine keeps its tables, and chosen synapses stay valid.
    for key, end in (("i", wiring.pre), ("j", wiring.post)):
        if not _holds(end.indices, state[key]):
            end.indices.assign(state[key])
            wiring.note_change(renumbered=True)
    wiring.was_connected = bool(state["_connected"][0])
    for name, line in wiring.lines.items():
        delays = state[f"_delay_{name}"]
        if not _holds(line.seconds, delays) or (line.has_one_each and len(delays) != len(wiring)):
            line.set_seconds(delays)
        line.queue.set_pending(state[f"_queue_steps_{name}"], state[f"_queue_synapses_{name}"])
