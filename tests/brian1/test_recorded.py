"""The cases whose answers were recorded from Brian 1.4.4."""

import json
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest
from brianrs import brian1

matplotlib.use("Agg")
FOLDER = Path(__file__).parents[2] / "conformance"
RECORDED = runpy.run_path(str(FOLDER / "recorded.py"))
ANSWERS = {
    (file, name): answer
    for file in (
        "brian1_cases",
        "brian1_more_cases",
        "brian1_magic_cases",
        "brian1_change_cases",
        "brian1_analysis_cases",
        "brian1_habit_cases",
        "brian1_aliasing_cases",
        "spec_cases",
    )
    for name, answer in json.loads((FOLDER / f"{file}.json").read_text()).items()
}


@pytest.fixture(scope="module")
def cases():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "brian", brian1)
        return {file: runpy.run_path(str(FOLDER / f"{file}.py")) for file in {file for file, _ in ANSWERS}}


def differences(got, expected, place=()):
    if isinstance(expected, list) and isinstance(got, list) and len(got) == len(expected):
        return [
            each for k, pair in enumerate(zip(got, expected, strict=True)) for each in differences(*pair, (*place, k))
        ]
    return [] if RECORDED["same"](got, expected) else [f"at {place}: {got}, but Brian has {expected}"]


@pytest.mark.parametrize(("file", "name"), ANSWERS, ids=[name for _, name in ANSWERS])
def test_the_answer_is_brians(cases, file, name):
    wrong = differences(RECORDED["plain"](cases[file][name]()), ANSWERS[file, name])
    assert not wrong, "\n".join(wrong[:6])
