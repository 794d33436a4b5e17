"""Python 2 scripts, converted in memory so that each line keeps its number. The files never change."""

import ast
import io
import os
import sys
import tokenize
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from brianrs.runner import python2_names

# Fixers that add or remove lines are left out. `python2_names` does their work.
_FIXERS = (
    "apply dict except exec filter funcattrs has_key imports itertools map methodattrs ne next nonzero numliterals "
    "paren print raise renames repr throw xrange xreadlines zip"
)
_OLD_BUILTINS = frozenset(python2_names.__all__) - {"round", "sorted"} | {"xrange", "execfile"}
_OLD_MODULES = frozenset("cPickle cStringIO StringIO ConfigParser Queue Tkinter copy_reg __builtin__".split())
_OLD_METHODS = frozenset({"has_key", "iteritems", "iterkeys", "itervalues"})


def compile_script(path: str | Path, force: bool = False) -> CodeType:
    """The code of a script in either Python. The modules in its folder and below are read likewise from now on.

    `force` reads a script as Python 2 even if it is valid Python 3.
    """
    reader = _Reader(Path(path).resolve().parent, force)
    code = reader.compile(str(path), in_package=False)
    reader.force = reader.has_converted  # the modules of a Python 2 script are Python 2 too
    sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _Reader)]
    sys.meta_path.insert(sys.meta_path.index(PathFinder), reader)
    return code


def execfile(path: str, globals: dict[str, Any] | None = None, locals: Any = None) -> None:
    """Python 2's function of that name, for converted files."""
    if globals is None:
        caller = sys._getframe(1)
        globals, locals = caller.f_globals, caller.f_locals
    exec(_converted(Path(path).read_bytes(), str(path), in_package=False), globals, locals)


class _Reader:
    """Compiles a script, and finds the modules beside it."""

    def __init__(self, folder: Path, force: bool) -> None:
        self.folder = folder
        self.force = force
        self.has_converted = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or spec.origin is None or type(spec.loader) is not SourceFileLoader:
            return None
        origin = Path(spec.origin).resolve()
        installed = {"site-packages", "dist-packages"} & set(origin.parts) or name.partition(".")[0] == "brianrs"
        standard = origin.is_relative_to(Path(os.__file__).resolve().parent)
        if origin.is_relative_to(self.folder) and not installed and not standard:
            spec.loader = _Loader(name, spec.origin, self)
        return spec

    def compile(self, path: str, in_package: bool) -> CodeType:
        source = Path(path).read_bytes()
        if source.startswith((b"\xff\xfe", b"\xfe\xff")):
            raise SyntaxError(f"'{path}' is saved as UTF-16, which Python does not read. Save it as UTF-8.")
        refusal: SyntaxError | None = None
        if not self.force:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    tree = ast.parse(source, path)
                if not _uses_python2_names(tree):
                    return compile(source, path, "exec", dont_inherit=True)
            except SyntaxError as error:
                refusal = error
        try:
            code = _converted(source, path, in_package)
        except SyntaxError as error:
            # Of two complaints, the later one comes from the Python in which the file is written.
            is_python3 = refusal is not None and (refusal.lineno or 0) >= (error.lineno or 0)
            raise (refusal if refusal and is_python3 else error).with_traceback(None) from None
        if not self.has_converted:
            self.has_converted = True
            print(
                f"brianrs: converted {Path(path).name} from Python 2, in memory. '/' on two integers rounds down, "
                "except in files that import division from __future__.",
                file=sys.stderr,
            )
        return code


class _Loader(SourceFileLoader):
    """Neither reads nor writes cached bytecode, which a plain `python` would share."""

    def __init__(self, name: str, path: str, reader: _Reader) -> None:
        super().__init__(name, path)
        self.reader = reader

    def get_code(self, fullname: str) -> CodeType:
        return self.reader.compile(self.path, in_package="." in fullname or self.is_package(fullname))


def _uses_python2_names(tree: ast.Module) -> bool:
    """Whether valid Python 3 would fail for want of a name that only Python 2 has."""
    nodes = list(ast.walk(tree))
    guarded = {inner for node in nodes if isinstance(node, ast.Try) or _tests_version(node) for inner in ast.walk(node)}
    read, bound, methods, modules, starred = (set[str]() for _ in range(5))
    for node in nodes:
        match node:
            case ast.Name(ctx=ast.Load()) if node not in guarded:
                read.add(node.id)
            case ast.Name(id=name, ctx=ast.Store()) | ast.arg(arg=name) | ast.FunctionDef(name=name):
                bound.add(name)
            case ast.ClassDef(name=name):
                bound.add(name)
            case ast.Expr(value=value) if _is_print_statement(value):
                return True
            case ast.alias():
                bound.add(node.asname or node.name)
            case ast.Call(func=ast.Attribute(attr=name)) if node not in guarded:
                methods.add(name)
            case ast.Import() if node not in guarded:
                modules.update(alias.name.partition(".")[0] for alias in node.names)
            case ast.ImportFrom(module=str(module)) if node not in guarded:
                modules.add(module.partition(".")[0])
                starred.update(module for alias in node.names if alias.name == "*")
    # NumPy's star import has a `long`.
    missing = (read & _OLD_BUILTINS) - bound - ({"long"} if starred else set())
    return bool(missing or modules & _OLD_MODULES or ("brian" in modules and methods & _OLD_METHODS - bound))


def _is_print_statement(value: ast.expr) -> bool:
    """Such as a bare `print`, `print >>log, x` or `print ("%d") % n`, which Python 3 reads as something else."""
    first = value.elts[0] if isinstance(value, ast.Tuple) and value.elts else value
    if isinstance(first, ast.Call) and isinstance(first.func, ast.Name):
        return False
    while isinstance(first, ast.BinOp | ast.Call | ast.Attribute | ast.Subscript):
        first = (
            first.left if isinstance(first, ast.BinOp) else first.func if isinstance(first, ast.Call) else first.value
        )
    return isinstance(first, ast.Name) and first.id == "print"


def _tests_version(node: ast.AST) -> bool:
    return isinstance(node, ast.If | ast.IfExp) and any(mark in ast.dump(node.test) for mark in ("version", "PY"))


def _text(source: bytes) -> str:
    try:
        text = source.decode(tokenize.detect_encoding(io.BytesIO(source).readline)[0])
    except (SyntaxError, UnicodeDecodeError):
        text = source.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n") + "\n"


def _converted(source: bytes, path: str, in_package: bool) -> CodeType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as for '\d' in a string, which Python 2 took without complaint
        text = _fixed(_text(source), path, in_package)
        try:
            tree = ast.parse(text, path)
        except TabError:
            tree = ast.parse("\n".join(map(_with_spaces, text.split("\n"))), path)
        start = int(ast.get_docstring(tree) is not None)
        futures: set[str] = set()
        while start < len(tree.body) and getattr(node := tree.body[start], "module", None) == "__future__":
            futures.update(alias.name for alias in node.names)  # type: ignore[attr-defined]
            start += 1
        imports = {python2_names.__name__: [*python2_names.__all__, "__star_import__"], __name__: ["execfile"]}
        tree = _OldStarImports().visit(tree)
        if "division" not in futures:
            from brianrs.brian1 import division

            tree = division.with_classic_division(tree)
            imports[division.__name__] = ["__divide__", "__divide_item__"]
        tree.body[start:start] = [ast.ImportFrom(each, [*map(ast.alias, names)], 0) for each, names in imports.items()]
        return compile(ast.fix_missing_locations(tree), path, "exec", dont_inherit=True)


class _OldStarImports(ast.NodeTransformer):
    """Puts each `from module import *` under `python2_names.__star_import__`."""

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.stmt:
        if node.names[0].name != "*":
            return node
        guard = ast.Call(ast.Name("__star_import__", ast.Load()), [], [])
        return ast.copy_location(ast.With([ast.withitem(guard)], [node]), node)


def _with_spaces(line: str) -> str:
    code = line.lstrip(" \t")
    return line[: len(line) - len(code)].expandtabs(8) + code


def _fixed(text: str, path: str, in_package: bool) -> str:
    from fissix.pgen2.parse import ParseError
    from fissix.pgen2.tokenize import TokenError
    from fissix.refactor import RefactoringTool

    names = [*_FIXERS.split(), *(["import"] if in_package else [])]
    # Only the second grammar has `print(x, end="")` without the import from __future__.
    errors = []
    for options in ({}, {"print_function": True}):
        try:
            tool = RefactoringTool([f"fissix.fixes.fix_{name}" for name in names], options)
            return str(tool.refactor_string(text, path))
        except ParseError as error:
            errors.append(error.context[1][0])
        except TokenError as error:
            errors.append(error.args[1][0])
        except IndentationError as error:
            errors.append(error.lineno or 1)
    lines = text.split("\n")
    line = min(max(errors), len(lines))
    raise SyntaxError("invalid syntax, also as Python 2", (path, line, 1, lines[line - 1]))
