"""Where the steps of a script go while the device `cpp_standalone` is active, so that `device.run` can repeat them."""

import threading
from collections.abc import Callable
from typing import Any


class _OfThisThread(threading.local):
    program: Any = None  # a `standalone.Program`, if this thread has activated the device
    is_busy = False  # with a step, whose inner steps do not count


class Recorder:
    __slots__ = ("is_on", "thread")

    def __init__(self) -> None:
        self.is_on = False  # asked first, since it costs the quick paths next to nothing
        self.thread = _OfThisThread()

    def current(self) -> Any:
        """The program that takes the calling thread's next step, if any."""
        program = self.thread.program if self.is_on and not self.thread.is_busy else None
        return program if program is not None and program.is_open else None

    def takes_run(self, network: object, duration: object, options: object, names: object, one_step: bool) -> bool:
        """Whether the program has run the network, as one of its steps."""
        if (program := self.thread.program) is None or self.thread.is_busy:
            return False
        if one_step or not program.is_open:
            program.give_up("the script used update" if one_step else "the script ran a network after it was built")
            return False
        program.simulate(network, duration, options, names)
        return True

    def holds_back(self, warn: Callable[[], None]) -> bool:
        """Whether a warning about a run's results waits until it is known that they count."""
        return self.is_on and self.thread.program is not None and bool(self.thread.program.holds_back(warn))

    def cannot_repeat(self, action: str) -> None:
        """Call before an action that is no step of a program, and that changes what its steps do."""
        if (program := self.current()) is not None:
            program.give_up(f"the script used {action}")


recorder = Recorder()
