"""A program written for one release works in the next, so the public names and signatures are pinned.

After adding to them on purpose, run `python tests/test_public_surface.py`. The files may gain lines and parameters;
a line that goes, or a parameter that moves, breaks somebody's program.
"""

import importlib
import inspect
from functools import partial
from pathlib import Path

import brianrs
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


def handed_objects():
    """Objects whose classes have no public name, by how a user gets them."""
    cells = brianrs.NeuronGroup(2, "dv/dt = -v/ms : 1", threshold="v > 1", reset="v = 0")
    links = brianrs.Synapses(cells, cells, "w : 1", on_pre="v += w")
    links.connect()
    spikes, trace = brianrs.SpikeMonitor(cells), brianrs.StateMonitor(cells, "v", True)
    network = brianrs.Network(cells, links)
    network.run(0.1 * brianrs.ms, profile=True)
    return {
        "G.v": cells.v,
        "G.equations[name]": cells.equations["v"],
        "G.state_updater": cells.state_updater,
        "G.thresholder[event]": cells.thresholder["spike"],
        "G.resetter[event]": cells.resetter["spike"],
        "G.run_regularly()": cells.run_regularly("v = 0"),
        "S.pre": links.pre,
        "S[i, j]": links[0, :],
        "spikes.t": spikes.t,
        "trace[k]": trace[0],
        "profiling_summary()": brianrs.profiling_summary(network),
        "scheduling_summary()": network.scheduling_summary(),
        "prefs": brianrs.prefs,
        "get_device()": brianrs.get_device(),
    }


def handed_surface():
    classes = {name: type(value) for name, value in handed_objects().items()}
    return [line for name, cls in classes.items() for line in class_lines(name, cls) if not line.startswith("class ")]


SURFACES = {name: partial(surface, name) for name in MODULES} | {"handed": handed_surface}


@pytest.mark.parametrize("module_name", SURFACES)
def test_the_public_names_and_signatures_are_the_pinned_ones(module_name):
    pinned, present = set((FOLDER / f"{module_name}.txt").read_text().splitlines()), set(SURFACES[module_name]())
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
    for name, lines in SURFACES.items():
        (FOLDER / f"{name}.txt").write_text("\n".join(lines()) + "\n")
