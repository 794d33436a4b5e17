"""Run a script as Python would, in this process and in the children that `multiprocessing` starts."""

import builtins
import multiprocessing.spawn
import os
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType, TracebackType
from typing import Any, NamedTuple

from brianrs.runner.binding import bind
from brianrs.runner.python2 import compile_script, is_converted
from brianrs.settings import devices

_preparation_data = multiprocessing.spawn.get_preparation_data


class Launch(NamedTuple):
    """What the command line asked for."""

    path: str
    threads: int | None
    python2: bool
    python3: bool
    typed_path: str


class _Preparation(dict[str, Any]):
    """What a child that does not fork unpickles first. Left to itself, it would load the script without brianrs."""

    launch: Launch

    def __reduce__(self) -> tuple[Any, ...]:
        return _prepare_child, (self.launch, dict(self))


def _prepare_child(launch: Launch, data: dict[str, Any]) -> dict[str, Any]:
    multiprocessing.spawn.prepare(data)
    execute(launch, "__mp_main__")
    return {}


def _hand_on_to_children(launch: Launch) -> None:
    def preparation_data(name: str) -> dict[str, Any]:
        data = _Preparation(_preparation_data(name))
        data.launch = launch
        data.pop("init_main_from_path", None)
        return data

    multiprocessing.spawn.get_preparation_data = preparation_data


def execute(launch: Launch, module_name: str = "__main__") -> None:
    """Run the script as the main module, under this `__name__`."""
    bind()
    devices.command_line_threads = launch.threads
    _hand_on_to_children(launch)
    module = ModuleType(module_name)
    loader = SourceFileLoader(module_name, launch.path)
    vars(module).update(__file__=launch.path, __loader__=loader, __builtins__=builtins)
    if sys.version_info < (3, 15):
        vars(module)["__cached__"] = None
    if sys.version_info < (3, 14):
        vars(module)["__annotations__"] = {}
    sys.modules["__main__"] = sys.modules["__mp_main__"] = module
    code = compile_script(launch.path, launch.python2, launch.python3)
    # Python 2 gave the name as it was typed. A script that asks for its folder is better served by the whole path.
    if is_converted(code) and b"dirname" not in Path(launch.path).read_bytes():
        module.__file__ = launch.typed_path
    exec(code, vars(module))


def hide_own_frames() -> None:
    """Start the traceback of an uncaught error at the script's own first line."""
    hook = sys.excepthook
    command = getattr(sys.modules["__main__"], "__file__", "<string>")
    folder = os.path.dirname(os.path.dirname(__file__)) + os.sep

    def excepthook(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        while traceback and traceback.tb_frame.f_code.co_filename.startswith((folder, "<frozen runpy>", command)):
            traceback = traceback.tb_next
        hook(kind, error.with_traceback(traceback), traceback)

    sys.excepthook = excepthook
