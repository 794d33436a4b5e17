"""A sweep stays right on a Python whose instructions it cannot read."""

import pytest
from brianrs import sweep
from brianrs.sweeps import bytecode

gain = 2


def trial(x):
    return gain * x


@pytest.fixture
def renamed_instructions(monkeypatch):
    def forget():
        bytecode.outside_names.cache_clear()
        bytecode._instructions_are_known.cache_clear()

    monkeypatch.setattr(bytecode, "_LOADS_GLOBAL", ("NO_LONGER_CALLED_SO",))
    forget()
    yield
    forget()


def test_the_cache_still_sees_a_changed_global(renamed_instructions, tmp_path, monkeypatch):
    assert list(sweep(trial, {"x": [1]}, cache=tmp_path, progress=False).values) == [2]
    monkeypatch.setitem(globals(), "gain", 3)
    assert list(sweep(trial, {"x": [1]}, cache=tmp_path, progress=False).values) == [3]


def test_the_present_instructions_are_read():
    assert bytecode.outside_names((lambda x: gain * x.real).__code__).loaded == {"gain"}
