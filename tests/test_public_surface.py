"""A program written for one release works in the next, so the public names and signatures are pinned.

After adding to them on purpose, run `python tests/test_public_surface.py`. The files may gain lines and parameters;
a line that goes, or a parameter that moves, breaks somebody's program.
"""

import importlib
import inspect
from pathlib import Path

import pytest
from brianrs import Quantity, _pylab

MODULES = ["brianrs", "brianrs.brian2", "brianrs.brian1"]
FOLDER = Path(__file__).with_name("public_surface")


class Text(str):
    __repr__ = str.__str__


def default_text(value):
    if isinstance(value, tuple):
        return f"({', '.join(map(default_text, value))})"
    if value is None or isinstance(value, bool | int | float | str | Quantity):
        return repr(value)
    return getattr(value, "__name__", "...")


def parameters(function, bound=False):
    kept = [
        each.replace(
            annotation=each.empty,
            default=each.empty if each.default is each.empty else Text(default_text(each.default)),
        )
        for each in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(kept[bound:]))


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("brianrs")


def class_lines(name, cls):
    members = {key: value for base in reversed(cls.__mro__) if is_ours(base) for key, value in vars(base).items()}
    constructor = members.get("__init__") or getattr(members.get("__new__"), "__func__", None)
    yield f"class {name}{parameters(constructor, bound=True) if inspect.isfunction(constructor) else ''}"
    for key, member in sorted(members.items()):
        if not key.startswith("_"):
            function = getattr(member, "__func__", member)
            bound = not isinstance(member, staticmethod)
            yield f"{name}.{key}{parameters(function, bound) if inspect.isfunction(function) else ''}"


def surface(module_name):
    module, borrowed = importlib.import_module(module_name), _pylab.borrowed_names()
    lines = []
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if name in borrowed and borrowed[name] is value:  # NumPy's and Matplotlib's names change with their releases
            continue
        if inspect.isclass(value) and is_ours(value):
            lines += class_lines(name, value)
        else:
            lines.append(name + (parameters(value) if inspect.isfunction(value) and is_ours(value) else ""))
    return lines


@pytest.mark.parametrize("module_name", MODULES)
def test_the_public_names_and_signatures_are_the_pinned_ones(module_name):
    pinned, present = set((FOLDER / f"{module_name}.txt").read_text().splitlines()), set(surface(module_name))
    assert sorted(pinned - present) == [], "these are gone or have changed"
    assert sorted(present - pinned) == [], "these are new: pin them if they are meant to be public"


@pytest.mark.parametrize("module_name", MODULES[:2])
def test_every_public_function_and_class_has_a_docstring(module_name):
    module = importlib.import_module(module_name)
    values = {name: getattr(module, name) for name in module.__all__}
    callables = {name: value for name, value in values.items() if inspect.isclass(value) or inspect.isfunction(value)}
    assert [name for name, value in callables.items() if is_ours(value) and not value.__doc__] == []


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for module_name in MODULES:
        (FOLDER / f"{module_name}.txt").write_text("\n".join(surface(module_name)) + "\n")
