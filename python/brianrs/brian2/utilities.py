"""Brian 2's small helpers around a simulation."""

import contextlib
import io
import logging
import sys
from collections.abc import Iterator
from typing import Any

from brianrs.network import defaultclock, start_scope
from brianrs.settings import get_device, prefs, set_device
from brianrs.settings.preferences import preference_files
from brianrs.units import unit
from brianrs.units.dimensions import DIMENSIONLESS, get_dimensions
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
    frame = sys._getframe(level + 1)
    return {**frame.f_globals, **frame.f_locals}


def get_unit(d: Any) -> Unit:
    """The unit of a dimension whose value is 1, such as `volt`. Without a dimension it is `radian`, as models allow."""
    return named_unit("radian") if get_dimensions(d) is DIMENSIONLESS else unit.get_unit(d)


def load_preference_files() -> None:
    """As Brian does when it is imported. A file that was written for another version must not stop every script."""
    for path in preference_files():
        with contextlib.suppress(PermissionError):
            prefs._read(path, lambda problem: logging.getLogger("brianrs").warning("%s It is passed over.", problem))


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


def reset_device(device: Any = None) -> None:
    """Go back to the runtime device, or to the one given."""
    set_device(device or "runtime")


def clear_cache(target: str) -> None:
    """Nothing needs doing: brianrs keeps no compiled code."""


check_cache = clear_cache
