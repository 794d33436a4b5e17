"""Make `import brian2` and `import brian`, and their submodules, give the modules of brianrs."""

import importlib
import importlib.abc
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from brianrs.callers import plain_numpy_callers
from brianrs.runner import absent
from brianrs.runner.python2 import read_modules

FACES = {
    "brian2": "brianrs.brian2",
    "brian": "brianrs.brian1",
    "brian_no_units": "brianrs.brian1.no_units",
    "brian_no_units_no_warnings": "brianrs.brian1.no_units",
}
ALIASES_FOLDER = str(Path(__file__).with_name("aliases"))
_stand_ins: dict[str, ModuleType] = {}


def _every_caller(_: object) -> bool:
    return True


def alias(name: str) -> None:
    """Put the module that stands for Brian's module `name` into `sys.modules` under that name."""
    package, dot, rest = name.partition(".")
    face = FACES[package]
    built = None
    try:
        built = importlib.import_module(face + dot + rest)
    except ImportError as error:
        if not (error.name or "").startswith((face, f"{package}.")):
            raise
    if package == "brian" and (stand_in := absent.stand_in(rest, built)):
        _stand_ins[name] = stand_in
    elif built is None:
        raise ModuleNotFoundError(f"No module named {name!r} in brianrs, which stands in for Brian", name=name)
    for loaded, module in list(sys.modules.items()):
        if loaded == face or loaded.startswith(face + "."):
            sys.modules[package + loaded.removeprefix(face)] = module
    sys.modules.update(_stand_ins)
    # The program is Brian's, and so are those of its modules that never import Brian themselves.
    if _every_caller not in plain_numpy_callers:
        plain_numpy_callers.insert(0, _every_caller)


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname.partition(".")[0] in FACES else None

    def exec_module(self, module: ModuleType) -> None:
        alias(module.__name__)  # the import system returns what it then finds in `sys.modules`


_importer = _Importer()


def bind() -> None:
    """From now on Brian's names import brianrs, even where Brian is installed."""
    if _importer not in sys.meta_path:
        sys.meta_path.insert(0, _importer)


def replace_brian() -> None:
    """Make `import brian2` and `import brian` give brianrs from now on, as `python -m brianrs` does for a script.

    Call it at the top of a notebook or a program, before importing Brian or a package that is built on it, such as
    PyNN. It also holds in the worker processes that the program starts, and calling it again does nothing. Modules
    that are written in Python 2 are converted when they are imported.
    Raises `RuntimeError` if Brian itself has been imported already.
    """
    for package, face in FACES.items():
        loaded = sys.modules.get(package)
        if loaded is not None and loaded is not sys.modules.get(face):
            raise RuntimeError(
                f"Brian's own {package!r} has been imported already, and the modules that imported it would go on "
                "using it. Restart Python (in a notebook, the kernel), and call brianrs.replace_brian() before "
                f"anything imports {package!r} or a package that is built on it."
            )
    bind()
    read_modules()
    if ALIASES_FOLDER not in sys.path:
        sys.path.insert(0, ALIASES_FOLDER)
