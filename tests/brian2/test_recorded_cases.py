"""The cases in conformance/, whose answers were recorded from Brian."""

import json
import runpy
import sys
from functools import cache
from pathlib import Path
from unittest import mock

import brianrs
import brianrs.brian2
import pytest

FOLDER = Path(__file__).parents[2] / "conformance"
FACES = dict.fromkeys(["trap_cases", "library_cases", "habit_cases"], brianrs.brian2) | {"spec_cases": brianrs}
ANSWERS = {file: json.loads((FOLDER / f"{file}.json").read_text()) for file in FACES}
recorded = runpy.run_path(str(FOLDER / "recorded.py"))


@cache
def cases(file):
    names = {"__name__": file}
    brianrs.__all__  # noqa: B018 - loads pyplot now, since the patch forgets the modules that load under it
    import scipy.sparse  # noqa: F401

    with mock.patch.dict(sys.modules, brian=FACES[file], brian2=FACES[file]):
        exec(compile((FOLDER / f"{file}.py").read_text(), f"{file}.py", "exec"), names)
    return names


@pytest.mark.parametrize("file, name", [(file, name) for file in FACES for name in ANSWERS[file]])
def test_a_case_gives_brians_answer(file, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "brian2", FACES[file])
    if name.startswith("workers_"):  # it forks, and its workers import the cases
        got = recorded["run_apart"](str(FOLDER / f"{file}.py"), FACES[file].__name__, name, quiet=False)
    else:
        got = recorded["plain"](cases(file)[name]())
    assert recorded["same"](got, ANSWERS[file][name]), f"{got} is not {ANSWERS[file][name]}"
