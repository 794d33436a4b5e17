"""The names that a caller can see."""

import inspect
import sys
from collections.abc import Iterator, Mapping
from typing import Any


class VisibleNames(Mapping[str, Any]):
    """The local and then the global names of the frame `level` calls above the one that makes this."""

    __slots__ = ("globals", "locals")

    def __init__(self, level: int) -> None:
        try:
            frame = sys._getframe(level + 1)
        except ValueError:
            raise ValueError("'level' reaches past the outermost call.") from None
        self.globals = frame.f_globals
        self.locals = frame.f_locals
        if frame.f_code.co_flags & inspect.CO_OPTIMIZED:
            # Before Python 3.13 the frame keeps this dict, and with it objects that the function deletes later.
            kept, self.locals = self.locals, dict(self.locals)
            if type(kept) is dict and sys.getrefcount(kept) <= 3:  # nobody else holds it
                code = frame.f_code
                for name in code.co_varnames + code.co_cellvars + code.co_freevars:
                    kept.pop(name, None)

    def __getitem__(self, name: str) -> Any:
        return self.locals[name] if name in self.locals else self.globals[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self.locals[name] if name in self.locals else self.globals.get(name, default)

    def __contains__(self, name: object) -> bool:
        return name in self.locals or name in self.globals

    def __iter__(self) -> Iterator[str]:
        return iter({**self.globals, **self.locals})

    def __len__(self) -> int:
        return len({**self.globals, **self.locals})
