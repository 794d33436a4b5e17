"""Tells the user's own code, which may change at any time, from installed libraries."""

import functools
import os
import site
import sys
import sysconfig
from types import FunctionType, ModuleType
from typing import Any


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[kind] for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [folder for folder in site.getsitepackages() if folder != sys.prefix]  # Windows lists that too
    return tuple(os.path.join(folder, "") for folder in [*folders, os.path.dirname(os.path.dirname(__file__))])


def is_library_file(path: str) -> bool:
    return path.startswith(_library_folders()) or "site-packages" in path or "dist-packages" in path


def is_library(module_name: str | None) -> bool:
    """Whether a module is installed, so that its version stands for its code."""
    name = module_name or ""
    if not isinstance(name, str) or name.startswith("_cython"):  # the types that Cython's modules share
        return True
    package = name.partition(".")[0]
    # Environment modules, Spack and Nix put these on `PYTHONPATH`, in folders of any name.
    if package in ("brianrs", "numpy", "scipy") or name in sys.builtin_module_names:
        return True
    module = sys.modules.get(name)
    if module is None or name in ("__main__", "__mp_main__"):
        return False
    names = getattr(module, "__dict__", {})
    if path := names.get("__file__") or next(iter(names.get("__path__") or ()), None):
        return is_library_file(str(path))
    if package != name:
        return is_library(package)
    return name in sys.stdlib_module_names or str(names.get("__name__")).startswith("brianrs.")


def module_of(definition: FunctionType | type | ModuleType) -> Any:
    if isinstance(definition, FunctionType):
        return definition.__globals__.get("__name__")  # a decorator's wrapper claims the module of what it wraps
    return definition.__name__ if isinstance(definition, ModuleType) else definition.__module__


def own_modules() -> list[ModuleType]:
    """The user's modules that have been imported, without the script."""
    return [
        module
        for name, module in sorted(sys.modules.copy().items())
        if type(module) is ModuleType and "__file__" in vars(module)
        if name not in ("__main__", "__mp_main__") and not is_library(name)
    ]
