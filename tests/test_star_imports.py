"""A submodule must not hide a function of NumPy or pyplot, however late it is imported."""

import importlib
import pkgutil
from types import ModuleType

import pytest
from brianrs import _pylab


@pytest.mark.parametrize("face", ["brianrs", "brianrs.brian2", "brianrs.brian1"])
def test_no_submodule_hides_a_name_of_the_star_import(face):
    module, names = importlib.import_module(face), {}
    exec(f"from {face} import *", names)
    on_disk = {each.name for each in pkgutil.iter_modules(module.__path__)}
    for name in on_disk & names.keys():
        importlib.import_module(f"{face}.{name}")
    exec(f"from {face} import *", names)
    functions = {name for name, value in _pylab.borrowed_names().items() if not isinstance(value, ModuleType)}
    assert [name for name in functions if isinstance(names[name], ModuleType)] == []
