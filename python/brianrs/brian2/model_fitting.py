"""What brian2modelfitting 0.4 needs when it is imported.

It and the Nevergrad that it pins need NumPy 1's names, and brianrs needs NumPy 2. Only the modules of these two
packages see the names: each gets a stand-in when it imports `numpy`.
"""

import builtins
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

import numpy as np

_PACKAGE, _ITS_OPTIMISER = "brian2modelfitting", "nevergrad"


def _array(*args: Any, copy: bool | None = True, **options: Any) -> Any:
    return np.array(*args, copy=copy or None, **options)  # False meant "only if needed"


_numpy_1 = ModuleType("numpy")
vars(_numpy_1).update(NaN=np.nan, float=float, int=int, array=_array, __getattr__=lambda name: getattr(np, name))


def _import(name: str, *args: Any, **options: Any) -> ModuleType:
    module = builtins.__import__(name, *args, **options)
    return _numpy_1 if module is np else module


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": _import}
        super().exec_module(module)
        if module.__name__ == f"{_PACKAGE}.simulator":
            # This one would edit the files of a C++ project. Every device can `store` and `restore`, as the other does.
            vars(module)["CPPStandaloneSimulator"] = module.RuntimeSimulator


class _Finder:
    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname.partition(".")[0] not in (_PACKAGE, _ITS_OPTIMISER) or _PACKAGE not in sys.modules:
            return None
        spec = PathFinder.find_spec(fullname, path)
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = _Loader(fullname, spec.loader.path)
        return spec


def install() -> None:
    """Watch for the import of the two packages."""
    sys.meta_path.insert(0, _Finder())
