"""Brian's devices, for scripts that were written for its C++ mode. Every device runs on the one engine, at once."""

import functools
import logging
import operator
import os
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, SupportsIndex, TypeAlias

import numpy as np

from brianrs.settings.preferences import prefs
from brianrs.settings.recorder import recorder
from brianrs.settings.resources import usable_cores

_STANDALONE = "set_device('cpp_standalone') before the objects are made."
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


RunArguments: TypeAlias = Mapping[Any, object] | Iterable[str]
"""`{group.v: value}`, or `["group.v=0.5"]`."""


class DeviceHooks:
    """The packages above fill these in: what to do when a script starts over, how to seed, and how to record it."""

    on_reinit: ClassVar[list[Callable[[], None]]] = []
    seed: ClassVar[Callable[[int | None], None]]
    new_program: ClassVar[Callable[[Callable[[], None]], Any]]


class Device:
    """Accepts what scripts say to Brian's devices. `run` simulates at once, so there is nothing left to build."""

    def __init__(self) -> None:
        self.build_on_run = True
        self.build_options: dict[str, Any] = {}
        self.has_been_run = False
        self._last_run_time: float | None = None
        self._last_run_completed_fraction: float | None = None
        self._owed = False

    def activate(self, build_on_run: bool = True, **kwargs: Any) -> None:
        """Keep the options of a build. Compiler options have no effect."""
        self._check_run_args(kwargs.get("run_args"))
        self.build_on_run, self.build_options = build_on_run, kwargs
        self._owe_a_run(not kwargs.get("run", True))

    def _owe_a_run(self, is_owed: bool) -> None:
        """Note whether `build(run=False)` has put off a run, whose results are there already."""
        self._owed = is_owed

    def _check_run_args(self, run_args: RunArguments | None) -> None:
        if run_args:
            raise RuntimeError(f"run_args need {_STANDALONE}")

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
        run_args: RunArguments | None = None,
        direct_call: bool = True,
        **kwds: object,
    ) -> None:
        """The simulation has run already, and runs again only for `run_args`. No file is written."""
        self._check_run_args(run_args)
        if additional_source_files:
            raise NotImplementedError("additional_source_files is not supported: brianrs compiles no C++.")
        self._close(directory, results_directory)
        self._owe_a_run(True)
        if run:
            self.run(None, results_directory, with_output, run_args)

    def _close(self, directory: str | None, results_directory: str) -> None:
        """The script's steps are complete."""

    def run(
        self,
        directory: str | None = None,
        results_directory: str | None = None,
        with_output: bool = True,
        run_args: RunArguments | None = None,
    ) -> None:
        """The one run that `build(run=False)` put off. Only the device `"cpp_standalone"` can repeat it."""
        self._check_run_args(run_args)
        if not self._owed:
            raise RuntimeError(f"device.run needs {_STANDALONE}")
        self._owed = False

    def apply_run_args(self) -> None:
        """Nothing needs doing, since this device takes no `run_args`."""

    def delete(self, code: bool = True, data: bool = True, run_args: bool = True, **kwds: object) -> None:
        """There is nothing to delete, because no file was written."""

    def seed(self, seed: int | None = None) -> None:
        """The same as the function `seed`."""
        DeviceHooks.seed(seed)

    def get_random_state(self) -> dict[str, Any]:
        """Where the random numbers stand, for `set_random_state`. The engine's follow NumPy's."""
        return {"numpy_state": np.random.get_state()}

    def set_random_state(self, state: Mapping[str, Any]) -> None:
        """Go on with the random numbers that followed `get_random_state`."""
        np.random.set_state(state["numpy_state"])

    def insert_code(self, slot: str, code: str) -> None:
        """Not supported, except for a call of `srand`, which has no effect on Brian's random numbers either."""
        if not re.fullmatch(r"\s*(std::)?srand\([^;]*\);\s*", code):
            raise NotImplementedError("insert_code is not supported: brianrs compiles no C++. Use a network_operation.")
        logging.getLogger("brianrs").warning("srand has no effect on a model's random numbers. Use seed().")

    insert_device_code = insert_code


class RuntimeDevice(Device):
    """The default device. Scripts tell the two apart by the names of their classes."""


class CPPStandaloneDevice(Device):
    """The device `"cpp_standalone"`. It notes the script's steps, so that `run` can repeat them."""

    def __init__(self) -> None:
        super().__init__()
        self._latest: Any = None  # the program of the thread that started last
        self._directory: str | None = "output"
        self._results_directory = "results"
        self._is_copy = False

    @property
    def _program(self) -> Any:
        """Threads that each start the device over have a program each."""
        return (None if self._is_copy else recorder.thread.program) or self._latest

    def activate(self, build_on_run: bool = True, **kwargs: Any) -> None:
        """Keep the options of a build. With `build_on_run`, the first `run` completes what `device.run` repeats."""
        if (program := recorder.thread.program) is None or not program.is_open or self._is_copy:
            self._start_program()
        super().activate(build_on_run, **kwargs)
        self._directory = kwargs.get("directory", "output")
        self._program.profiles = bool(kwargs.get("profile"))
        make_active(self)

    def _owe_a_run(self, is_owed: bool) -> None:
        if self._program is not None:
            self._program.owed_in = os.getpid() if is_owed else None

    def _start_program(self) -> None:
        if recorder.thread.program is not None:
            recorder.thread.program.release_warnings()
        recorder.thread.program = self._latest = DeviceHooks.new_program(self._after_run)
        self.has_been_run = False

    def _after_run(self) -> None:
        if self.build_on_run:
            self.build(**self.build_options)

    def _check_run_args(self, run_args: RunArguments | None) -> None:
        pass

    def reinit(self) -> None:
        """Start over, for another simulation in the same script, with a new `defaultclock`."""
        for reset in DeviceHooks.on_reinit:
            reset()
        self._start_program()

    def _close(self, directory: str | None, results_directory: str) -> None:
        self._directory, self._results_directory = directory, results_directory
        if self._program is not None:
            self._program.is_open = False

    def run(
        self,
        directory: str | None = None,
        results_directory: str | None = None,
        with_output: bool = True,
        run_args: RunArguments | None = None,
    ) -> None:
        """Simulate again from the start, with the assignments, connections and runs that came before `build`.

        `run_args` gives other values for this run: `{group.tau: 5*ms, stimulus: values}`, or strings in SI units such
        as `["group.tau=0.005"]`. The results are in the objects, so `results_directory` gets no files.
        """
        if (program := self._program) is None:
            raise RuntimeError(f"device.run needs {_STANDALONE}")
        self._results_directory = results_directory or self._results_directory
        program.is_open = False
        # Workers must not all take the parent's results, with the same noise, for their own.
        is_done, program.owed_in = program.owed_in == os.getpid() and not run_args, None
        if is_done:
            program.release_warnings()
        else:
            program.repeat(run_args, with_output, lambda: directory or self.project_dir)
        self.has_been_run = True

    def apply_run_args(self) -> None:
        """Apply `run_args` at this point of the script, and not just before its first `run`."""
        if self._program is not None:
            self._program.mark_arguments()

    @property
    def project_dir(self) -> str:
        """The `directory` of the build, in which strings of `run_args` name files. It is made when it is asked for."""
        if self._directory is None:
            import tempfile

            self._directory = tempfile.mkdtemp(prefix="brianrs_")
        os.makedirs(self._directory, exist_ok=True)
        return self._directory

    @property
    def results_dir(self) -> str:
        """The last run's `results_directory`, for files of your own. It is made when it is asked for."""
        folder = os.path.abspath(os.path.join(self.project_dir, self._results_directory))
        os.makedirs(folder, exist_ok=True)
        return os.path.join(folder, "")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": self._program, "_is_copy": True}


all_devices: dict[str, Device] = {"runtime": RuntimeDevice(), "cpp_standalone": CPPStandaloneDevice()}
_active = all_devices["runtime"]


def get_device() -> Device:
    """The device that `set_device` chose last."""
    return _active


def set_device(device: str | Device, build_on_run: bool = True, **kwargs: object) -> None:
    """Choose `"runtime"` or `"cpp_standalone"`. Both give the same results at the same speed."""
    if isinstance(device, str) and device not in all_devices:
        raise NotImplementedError(f"The device {device!r} is not supported; there are runtime and cpp_standalone.")
    chosen = all_devices[device] if isinstance(device, str) else get_device() if device is _proxy else device
    if hasattr(chosen, "network_run"):  # a package's device, which expects to be handed each run
        raise NotImplementedError(f"The device {type(chosen).__name__} is not supported: brianrs does all runs itself.")
    chosen.activate(build_on_run, **kwargs)
    make_active(chosen)


def make_active(chosen: Device) -> None:
    """Let `device` stand for this one, as it is."""
    global _active
    _active = _active if chosen is _proxy else chosen
    recorder.is_on = isinstance(_active, CPPStandaloneDevice)
    if not recorder.is_on and recorder.thread.program is not None:
        recorder.thread.program.release_warnings()
        recorder.thread.program = None


class _ActiveDevice:
    """`device`: stands for whichever device is active."""

    def __getattr__(self, name: str) -> Any:
        return getattr(_active, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(_active, name, value)

    def __repr__(self) -> str:
        return repr(_active)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return operator.getitem, ((_active,), 0)  # the device itself, with what it would repeat


_proxy: Any = _ActiveDevice()
device = _proxy


def note_run(taken: float, complete: float) -> None:
    """Keep the real seconds that a run took, and the share that it completed, where Brian's scripts look for them."""
    present = get_device()
    present._last_run_time, present._last_run_completed_fraction = taken, complete
