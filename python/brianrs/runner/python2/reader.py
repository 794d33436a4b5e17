"""Compiles a script and the modules that it imports, each in the Python in which it is written."""

import ast
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from brianrs.callers import globals_of_importer
from brianrs.runner.old.tables import CONVERTED
from brianrs.runner.python2 import cache
from brianrs.runner.python2.detection import signs, stars_brian1

_NEVER_OLD = sys.stdlib_module_names | {"brianrs", "fissix", "matplotlib", "mpl_toolkits", "numpy", "pylab", "scipy"}


def compile_script(path: str | Path, force: bool = False, python3: bool = False) -> CodeType:
    """The code of a script in either Python. The modules that it imports are read likewise from now on.

    `force` reads the script as Python 2, and `python3` reads it as Python 3 with each module that can be.
    """
    reader = _install(_Reader(Path(path).resolve().parent, python3))
    source = _source(str(path))
    if python3:
        return compile(source, str(path), "exec", dont_inherit=True)
    code = reader.converted(source, str(path), force=force)
    reader.script = None if code else (source, str(path))
    return code or compile(source, str(path), "exec", dont_inherit=True)


def is_converted(code: CodeType) -> bool:
    return "brianrs.runner.python2.hooks" in code.co_consts


def read_modules() -> None:
    """Convert the Python 2 modules that a running program imports."""
    if not any(isinstance(finder, _Reader) for finder in sys.meta_path):
        _install(_Reader(None, python3=False))


def _install(reader: "_Reader") -> "_Reader":
    sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _Reader)]
    sys.meta_path.insert(sys.meta_path.index(PathFinder), reader)
    return reader


def _source(path: str) -> bytes:
    source = Path(path).read_bytes()
    if source.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" in source[:2]:
        raise SyntaxError(f"'{path}' is saved as UTF-16, which Python does not read. Save it as UTF-8.")
    return source


def _parsed(source: bytes, path: str) -> ast.Module:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        compile(source, path, "exec", dont_inherit=True)  # the parser lets a star import in a function pass
        return ast.parse(source, path)


class _Reader:
    """Finds the modules that may be Python 2."""

    def __init__(self, folder: Path | None, python3: bool) -> None:
        self.folder, self.python3 = folder, python3
        self.script: tuple[bytes, str] | None = None  # one that runs as Python 3
        self._has_converted = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        finders = sys.meta_path[sys.meta_path.index(self) + 1 :] if self in sys.meta_path else []
        specs = (finder.find_spec(name, path, target) for finder in finders if hasattr(finder, "find_spec"))
        spec = next(filter(None, specs), None)
        if spec is None or spec.origin is None or type(spec.loader) is not SourceFileLoader:
            return spec
        origin = Path(spec.origin).resolve()
        is_beside = self.folder is not None and origin.is_relative_to(self.folder)
        is_installed = bool({"site-packages", "dist-packages"} & set(origin.parts))
        is_standard = origin.is_relative_to(Path(os.__file__).resolve().parent) and not is_installed
        package = name.partition(".")[0]
        if is_standard or package == "brianrs" or (is_installed and package in _NEVER_OLD):
            return spec
        is_wanted_by_python2 = CONVERTED in globals_of_importer()
        if not is_installed:
            inherits = is_wanted_by_python2 or (is_beside and self._has_converted and self.script is None)
            spec.loader = _Loader(name, spec.origin, self, inherits, is_own=inherits or is_beside)
        elif is_wanted_by_python2:
            spec.loader = _Loader(name, spec.origin, self, inherits=False, is_own=False)
        return spec

    def converted(
        self, source: bytes, path: str, *, force: bool = False, inherits: bool = False, is_own: bool = True
    ) -> CodeType | None:
        """The code of a file that is Python 2. A library's file may name `unicode` and yet be right in Python 3."""
        refusal: SyntaxError | None = None
        if not force:
            try:
                found = signs(_parsed(source, path), source)
                may_be_old = found.imports_brian1 or inherits or (is_own and stars_brian1(source, Path(path).parent))
                is_old = may_be_old and not found.needs_python3 and not self.python3
                if not is_old and not (found.needs_python2 and is_own):
                    return None
            except SyntaxError as error:
                refusal = error
        code = cache.load(path, source)
        if code is None:
            from brianrs.runner.python2.conversion import converted
            from brianrs.runner.python2.syntax import decoded

            try:
                code = converted(decoded(source), path)
            except SyntaxError as error:
                # Of two complaints, the later one comes from the Python in which the file is written.
                is_python3 = refusal is not None and (refusal.lineno or 0) >= (error.lineno or 0)
                raise (refusal if refusal and is_python3 else error).with_traceback(None) from None
            cache.keep(path, source, code)
        if not self._has_converted:
            self._has_converted = True
            print(self._notice(path), file=sys.stderr)
        return code

    def _notice(self, path: str) -> str:
        notice = (
            f"brianrs: converted {Path(path).name} from Python 2, in memory. '/' on two integers rounds down, "
            "except in files that import division from __future__."
        )
        if self.script and not self.python3 and not signs(_parsed(*self.script), self.script[0]).needs_python3:
            return f"{notice} {Path(self.script[1]).name} runs as Python 3; if it is Python 2, say so with --python2."
        return notice + (" --python3 opts out." if self.folder and not self.script and not self.python3 else "")


class _Loader(SourceFileLoader):
    """Converted code never goes into `__pycache__`, which a plain `python` would share."""

    def __init__(self, name: str, path: str, reader: _Reader, inherits: bool, is_own: bool) -> None:
        super().__init__(name, path)
        self._reader, self._inherits, self._is_own = reader, inherits, is_own

    def get_code(self, fullname: str) -> CodeType | None:
        source = _source(self.path)
        if not self._is_own and not re.search(rb"\bbrian(\b|_no_units)", source):
            try:
                return super().get_code(fullname)
            except SyntaxError:
                pass
        code = self._reader.converted(source, self.path, inherits=self._inherits, is_own=self._is_own)
        return code or super().get_code(fullname)
