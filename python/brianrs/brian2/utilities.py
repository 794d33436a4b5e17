"""Brian 2's small helpers around a simulation."""

import contextlib
import graphlib
import io
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, SupportsFloat, TextIO

from brianrs.callers import VisibleNames
from brianrs.groups.indexing import Selector, as_range
from brianrs.network import defaultclock, start_scope
from brianrs.network.reports import progress_line
from brianrs.settings import get_device, prefs, set_device
from brianrs.settings.devices import Device
from brianrs.settings.preferences import preference_files, read_leniently
from brianrs.units import unit
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, get_dimensions
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import Quantity
from brianrs.units.unit import Unit, named_unit


@contextlib.contextmanager
def std_silent(alwaysprint: bool = False) -> Iterator[None]:
    """Hold back what Python prints inside the `with` block, and show it only if the block fails."""
    out, err = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            yield
    except BaseException:
        alwaysprint = True
        raise
    finally:
        if alwaysprint:
            sys.stdout.write(out.getvalue())
            sys.stderr.write(err.getvalue())


def get_local_namespace(level: int) -> dict[str, Any]:
    """The names that are visible in the caller, or `level` calls further up."""
    names = VisibleNames(level + 1)
    return {**names.globals, **names.locals}


def get_unit(d: Dimension) -> Unit:
    """The unit of a dimension whose value is 1, such as `volt`. Without a dimension it is `radian`, as models allow."""
    return named_unit("radian") if get_dimensions(d) is DIMENSIONLESS else unit.get_unit(d)


def quantity_with_dimensions(floatval: QuantityLike, dims: Dimension) -> Quantity:
    """A quantity from a number in SI units and a dimension."""
    return Quantity(floatval, dims)


class TextReport:
    """A value for `report` that writes the progress of a run to a stream, such as an open file."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def __call__(self, elapsed: SupportsFloat, completed: float, start: SupportsFloat, duration: SupportsFloat) -> None:
        print(progress_line(float(elapsed), completed, float(duration)), file=self.stream, flush=True)


def topsort(graph: Mapping[Any, Iterable[Any]]) -> list[Any]:
    """The keys, each after all that its entry lists. A circle raises `ValueError`."""
    return list(graphlib.TopologicalSorter(graph).static_order())


def to_start_stop(item: Selector, N: int) -> tuple[int, int]:
    """Where the subgroup `group[item]` of `N` neurons starts and stops."""
    return as_range(item, N, "the group")


def ensure_directory(d: str) -> str:
    """Make a folder if it does not exist, and return its name."""
    os.makedirs(d, exist_ok=True)
    return d


def in_directory(new_dir: str) -> contextlib.AbstractContextManager[None]:
    """Make a folder the current one inside a `with` block."""
    return contextlib.chdir(new_dir)


def load_preference_files() -> None:
    """As Brian does when it is imported. A file that was written for another version must not stop every script."""
    for path in preference_files():
        with contextlib.suppress(PermissionError):
            read_leniently(path, lambda problem: logging.getLogger("brianrs").warning("%s It is passed over.", problem))


def restore_initial_state() -> None:
    """Give the preferences and `defaultclock.dt` their first values, and start a new scope."""
    prefs.reset_to_defaults()
    load_preference_files()
    defaultclock.dt = 0.1 * named_unit("ms")
    start_scope()


def reinit_devices() -> None:
    """Start over on the active device, with the options that it has."""
    get_device().reinit()
    restore_initial_state()


def reset_device(device: str | Device | None = None) -> None:
    """Go back to the runtime device, or to the one given."""
    set_device(device or "runtime")


def clear_cache(target: str) -> None:
    """Nothing needs doing: brianrs keeps no compiled code."""


check_cache = clear_cache
