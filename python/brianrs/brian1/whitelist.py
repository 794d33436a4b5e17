"""What Brian 1's model text may reach through the names of a script: numbers and mathematics, not the system."""

import inspect
import os
import sys
from types import ModuleType
from typing import TypeVar

Value = TypeVar("Value")

_MATHEMATICAL = frozenset("math cmath random statistics bisect heapq time".split())
_BUILT_IN = frozenset("abs all any bool divmod float int len list max min pow range round sorted sum tuple".split())
_WITH_FILES = frozenset(
    "dump fromfile fromregex genfromtxt load loadtxt memmap save savetxt savez savez_compressed tofile".split()
)
_WITH_THE_SYSTEM = ("numpy.ctypeslib", "numpy.distutils", "numpy.f2py", "numpy.testing", "scipy.io")


def _is_of_the_system(module: str) -> bool:
    package = module.partition(".")[0]
    if package not in sys.stdlib_module_names or package.lstrip("_") in _MATHEMATICAL:
        return module.startswith(_WITH_THE_SYSTEM)
    file = getattr(sys.modules.get(package), "__file__", None)  # a script's module may have a name such as `trace`
    return file is None or file.startswith((os.path.dirname(os.__file__), sys.base_exec_prefix))


def _is_refused(value: object) -> bool:
    if isinstance(value, ModuleType):
        return _is_of_the_system(value.__name__)
    if not callable(value) or not (inspect.isroutine(value) or inspect.isclass(value)):
        return False
    name = getattr(value, "__name__", "")
    module = getattr(value, "__module__", None)
    if module is None:  # a method of an array, a list or a file
        module = type(getattr(value, "__self__", None)).__module__
        if module in ("builtins", "collections"):
            return False
    if module == "builtins":
        return name not in _BUILT_IN
    return _is_of_the_system(module) or (module.partition(".")[0] == "numpy" and name in _WITH_FILES)


def allowed(value: Value) -> Value:
    """The value, unless it is a module or a function that runs code, opens files or calls the system."""
    if not isinstance(value, float | int) and _is_refused(value):
        raise NotImplementedError(
            f"A model cannot use '{getattr(value, '__name__', value)}'. Call it in a function of the script instead"
        )
    return value
