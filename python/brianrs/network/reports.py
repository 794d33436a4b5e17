"""Reports of a run's progress."""

import contextlib
import importlib.util
import inspect
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, Self, TextIO, TypeAlias

from brianrs.network.clocks import as_time

Reporter: TypeAlias = str | TextIO | Callable[..., object]
"""The argument `report` of a run: the name of a form, a stream, or a function."""
PATIENCE = 3.0
"""The seconds of building or preparing after which a terminal shows a bar."""


class Report:
    """Follows one run, which starts at `start` and lasts `duration`, both in simulated seconds."""

    period = 0.1
    """The real seconds between two updates."""
    is_a_bar = False

    def begin(self, start: float, duration: float) -> None:
        self.start, self.duration = start, duration
        self._began = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def update(self, complete: float) -> None:
        """The run has come this far, between 0 and 1."""

    def finish(self, complete: float) -> None:
        """The run has ended without an error; early if `complete` is less than 1."""
        self.update(complete)

    def close(self) -> None:
        """Called last, however the run ended."""


def spoken(seconds: float) -> str:
    """A span of real time, as in `1 h 5 min`."""
    if seconds < 1:
        return "less than 1 s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {rest} s" if minutes else f"{rest} s"


def simulated(seconds: float) -> str:
    """A span of simulated time, as in `250 ms`."""
    return f"{seconds * 1000:.6g} ms" if 0 < seconds < 1 else f"{seconds:.6g} s"


def progress_line(elapsed: float, complete: float, duration: float) -> str:
    line = f"{simulated(complete * duration)} ({int(complete * 100)}%) simulated in {spoken(elapsed)}"
    return f"{line}, {spoken(elapsed * (1 - complete) / complete)} to go" if 0 < complete < 1 else line


class _Text(Report):
    def __init__(self, stream: TextIO, period: float) -> None:
        self._stream, self.period = stream, period

    def _write(self, line: str) -> None:
        self._stream.write(line + "\n")
        if hasattr(self._stream, "flush"):
            self._stream.flush()

    def begin(self, start: float, duration: float) -> None:
        super().begin(start, duration)
        self._write(f"Simulating {simulated(duration)} from t = {simulated(start)}")

    def update(self, complete: float) -> None:
        self._write(progress_line(self.elapsed, complete, self.duration))

    def finish(self, complete: float) -> None:
        if complete == 1:
            self.update(complete)
        else:
            self._write(f"Stopped after {simulated(complete * self.duration)}, simulated in {spoken(self.elapsed)}")


class _Function(Report):
    def __init__(self, function: Callable[..., object], parameters: int, period: float) -> None:
        self._function, self._parameters, self.period = function, parameters, period

    def begin(self, start: float, duration: float) -> None:
        super().begin(start, duration)
        if self._parameters == 4:  # functions of two parameters commonly divide by `complete`
            self.update(0.0)

    def update(self, complete: float) -> None:
        if self._parameters == 4:
            self._function(as_time(self.elapsed), complete, as_time(self.start), as_time(self.duration))
        elif complete > 0:
            self._function(self.elapsed, complete)

    def finish(self, complete: float) -> None:
        self.update(1.0)  # the sign that the run is over, even if it was stopped


def progress_bar_class() -> type:
    """The class of tqdm that suits this terminal or notebook. Without ipywidgets, its own choice would warn."""
    module = "tqdm.auto" if importlib.util.find_spec("ipywidgets") else "tqdm"
    return importlib.import_module(module).tqdm


class Wait:
    """A context with a bar for work other than steps. Unless it is asked for, it comes on a terminal after a while."""

    def __init__(self, title: str, is_asked_for: bool = False) -> None:
        self._title, self._is_asked_for = title, is_asked_for
        self._began = time.perf_counter()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def update(self, complete: float) -> None:
        if self._bar is None:
            if not (self._is_asked_for or time.perf_counter() - self._began >= PATIENCE and _is_on_a_terminal()):
                return
            layout = "{l_bar}{bar}| [{remaining} to go]"
            self._bar = progress_bar_class()(
                total=1.0, initial=complete, desc=self._title, bar_format=layout, leave=False
            )
        self._bar.update(max(complete - self._bar.n, 0))

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_on_a_terminal() -> bool:
    """Workers of a sweep share their parent's terminal, and leave it to the parent's bar."""
    processes = sys.modules.get("multiprocessing")
    if processes is not None and processes.parent_process() is not None:
        return False
    with contextlib.suppress(AttributeError, ValueError):  # there may be no stream, or a closed one
        return sys.stderr.isatty()
    return False


class _Bar(Report):
    is_a_bar = True
    _bar: Any = None

    def begin(self, start: float, duration: float) -> None:
        super().begin(start, duration)
        layout = "{l_bar}{bar}| [{elapsed}<{remaining}]"
        self._bar = progress_bar_class()(total=1.0, desc=f"Simulating {simulated(duration)}", bar_format=layout)

    def update(self, complete: float) -> None:
        self._bar.n = complete
        self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Window(Report):
    is_a_bar = True
    _root: Any = None

    def __init__(self, stop: Callable[[], None]) -> None:
        self._stop = stop

    def begin(self, start: float, duration: float) -> None:
        advice = "Use report='text' or report='bar'."
        try:
            import tkinter
            from tkinter import ttk
        except ImportError:
            raise RuntimeError(f"A graphical report needs tkinter, which this Python lacks. {advice}") from None
        try:
            self._root = tkinter.Tk()
        except tkinter.TclError as error:
            raise RuntimeError(f"A graphical report needs a display ({error}). {advice}") from None
        super().begin(start, duration)
        self._root.title("Simulation progress")
        self._root.protocol("WM_DELETE_WINDOW", self._root.withdraw)  # closing the window must not lose the run
        frame = ttk.Frame(self._root, padding=12)
        frame.pack(fill="both", expand=True)
        self._label = ttk.Label(frame)
        self._label.pack(anchor="w")
        self._bar = ttk.Progressbar(frame, length=460, maximum=1.0)
        self._bar.pack(fill="x", pady=8)
        ttk.Button(frame, text="Stop", command=self._stop).pack(anchor="e")
        self.update(0.0)

    def update(self, complete: float) -> None:
        self._label["text"] = progress_line(self.elapsed, complete, self.duration)
        self._bar["value"] = complete
        self._root.update()

    def close(self) -> None:
        if self._root is not None:
            self._root.destroy()
            self.__dict__.clear()  # Tk's objects must be freed by the thread that made them


def make_report(report: Any, period: float, parameters: Sequence[int], stop: Callable[[], None]) -> Report:
    """The report that `run`'s argument asks for. A function may take any of the numbers of `parameters`."""
    if isinstance(report, str):
        if report in ("text", "stdout", "stderr"):
            return _Text(sys.stderr if report == "stderr" else sys.stdout, period)
        if report == "bar":
            return _Bar()
        if report in ("graphical", "tkinter"):
            return _Window(stop)
        raise ValueError(
            f"There is no report {report!r}. Use 'text', 'stdout', 'stderr', 'bar', 'graphical' or 'tkinter'."
        )
    if hasattr(report, "write"):
        return _Text(report, period)
    if not callable(report):
        raise TypeError(f"A report is a name such as 'text', a stream or a function, not {report!r}.")
    for count in parameters:
        try:
            inspect.signature(report).bind(*range(count))
        except TypeError:
            continue
        except ValueError:  # some built-in functions do not tell
            pass
        return _Function(report, count, period)
    forms = {2: "(elapsed, complete)", 4: "(elapsed, complete, start, duration)"}
    raise TypeError(f"A function for reports must take {' or '.join(forms[count] for count in parameters)}.")
