"""Brian's devices, for scripts that were written for its C++ mode. Every device runs on the one engine, at once."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

from brianrs.settings.preferences import prefs
from brianrs.settings.resources import usable_cores

_cores = functools.cache(usable_cores)

command_line_threads: int | None = None


class _OfThisThread(threading.local):
    threads = 0  # set by a worker that shares the cores with others


of_this_thread = _OfThisThread()


def default_threads() -> int:
    """The threads of a run that names none: `--threads`, else `openmp_threads`, else one for each core."""
    return (
        of_this_thread.threads
        or command_line_threads
        or int(prefs["devices.cpp_standalone.openmp_threads"])
        or _cores()
    )


def _refuse_run_args(run_args: Any) -> None:
    if run_args:
        raise NotImplementedError("run_args is not supported: set the variables, and repeat with store and restore.")


class Device:
    """Accepts what scripts say to Brian's devices. `run` simulates at once, so there is nothing left to build."""

    # The packages above fill these in: what to do when a script starts over, and how to seed.
    _on_reinit: ClassVar[list[Callable[[], None]]] = []
    _seed: ClassVar[Callable[[int | None], None]]

    def __init__(self) -> None:
        self.build_on_run = True
        self.build_options: dict[str, Any] = {}
        self._last_run_time: float | None = None
        self._last_run_completed_fraction: float | None = None
        self._run_is_owed = False

    def activate(self, build_on_run: bool = True, **kwargs: Any) -> None:
        """Keep the options of a build. Directories and compiler options have no effect."""
        _refuse_run_args(kwargs.get("run_args"))
        self.build_on_run, self.build_options = build_on_run, kwargs
        self._run_is_owed = not kwargs.get("run", True)

    def reinit(self) -> None:
        """Start over, for another simulation in the same script."""

    def build(
        self,
        directory: str | None = "output",
        results_directory: str = "results",
        compile: bool = True,
        run: bool = True,
        debug: bool = False,
        clean: bool = False,
        with_output: bool = True,
        additional_source_files: list[str] | None = None,
        run_args: Any = None,
        direct_call: bool = True,
        **kwds: Any,
    ) -> None:
        """The simulation has run already, and its results are in the objects. No file is written."""
        _refuse_run_args(run_args)
        if additional_source_files:
            raise NotImplementedError("additional_source_files is not supported: brianrs compiles no C++.")
        self._run_is_owed = not run

    def run(
        self,
        directory: str | None = None,
        results_directory: str | None = None,
        with_output: bool = True,
        run_args: Any = None,
    ) -> None:
        """The one run that `build(run=False)` put off. Repeating a simulation this way is not supported."""
        _refuse_run_args(run_args)
        if not self._run_is_owed:
            raise NotImplementedError("device.run cannot repeat a simulation: use store, restore and run.")
        self._run_is_owed = False

    def delete(self, code: bool = True, data: bool = True, run_args: bool = True, **kwds: Any) -> None:
        """There is nothing to delete, because no file was written."""

    def seed(self, seed: int | None = None) -> None:
        """The same as the function `seed`."""
        Device._seed(seed)

    def get_random_state(self) -> NoReturn:
        """Not supported."""
        raise NotImplementedError("get_random_state is not supported: use store and restore_random_state=True.")

    def set_random_state(self, state: Any) -> NoReturn:
        """Not supported."""
        raise NotImplementedError("set_random_state is not supported: use store and restore_random_state=True.")

    def apply_run_args(self) -> NoReturn:
        """Not supported."""
        raise NotImplementedError("apply_run_args and run_args are not supported: use store and restore.")

    def insert_code(self, slot: str, code: str) -> NoReturn:
        """Not supported."""
        raise NotImplementedError("insert_code is not supported: brianrs compiles no C++. Use a network_operation.")

    insert_device_code = insert_code


class RuntimeDevice(Device):
    """The default device. Scripts tell the two apart by the names of their classes."""


class CPPStandaloneDevice(Device):
    """The device `"cpp_standalone"`."""

    def reinit(self) -> None:
        """Start over, for another simulation in the same script, with a new `defaultclock`."""
        for reset in self._on_reinit:
            reset()


all_devices: dict[str, Device] = {"runtime": RuntimeDevice(), "cpp_standalone": CPPStandaloneDevice()}
_active = all_devices["runtime"]


def get_device() -> Device:
    """The device that `set_device` chose last."""
    return _active


def set_device(device: str | Device, build_on_run: bool = True, **kwargs: Any) -> None:
    """Choose `"runtime"` or `"cpp_standalone"`. Both give the same results at the same speed."""
    global _active
    if isinstance(device, str) and device not in all_devices:
        raise NotImplementedError(f"The device {device!r} is not supported; there are runtime and cpp_standalone.")
    chosen = all_devices[device] if isinstance(device, str) else get_device() if device is _proxy else device
    if hasattr(chosen, "network_run"):  # a package's device, which expects to be handed each run
        raise NotImplementedError(f"The device {type(chosen).__name__} is not supported: brianrs does all runs itself.")
    chosen.activate(build_on_run, **kwargs)
    _active = chosen


class _ActiveDevice:
    """`device`: stands for whichever device is active."""

    def __getattr__(self, name: str) -> Any:
        return getattr(_active, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(_active, name, value)

    def __repr__(self) -> str:
        return repr(_active)


_proxy: Any = _ActiveDevice()
device = _proxy
