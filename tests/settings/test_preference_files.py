import io
import os
import subprocess
import sys

import numpy as np
import pytest
from brianrs import BrianPreference, PreferenceError, ms
from brianrs import prefs as real
from brianrs.settings.preferences import Preferences


@pytest.fixture
def prefs():
    own = Preferences()
    for name, definition in real._definitions.items():
        own._define(name, definition)
    return own


def test_a_file_sets_preferences_also_of_a_category_that_comes_later(prefs):
    text = "\ufeffcore.default_float_dtype = float32\n# a = 1\n\n[devices]\ncpp_standalone.openmp_threads = 2*3 # six\n"
    prefs.read_preference_file(io.StringIO(text + "[lab]\ndelay = -1.5*ms\nflags = ['-a=#', {'b': None}]"))
    prefs.register_preferences("lab", "", delay=BrianPreference(1 * ms, ""), flags=BrianPreference([], ""))
    assert prefs.core.default_float_dtype is np.float32 and prefs.devices.cpp_standalone.openmp_threads == 6
    assert prefs.lab.delay == -1.5 * ms and prefs.lab.flags == ["-a=#", {"b": None}]


def test_the_text_of_the_present_values_reads_back(prefs, tmp_path):
    prefs.update({"core.default_integer_dtype": np.int64, "codegen.target": "cython"})
    expected = dict(prefs)
    (tmp_path / "saved").write_text(prefs.as_file)
    prefs.read_preference_file(io.StringIO(prefs.defaults_as_file))
    assert prefs.core.default_integer_dtype is np.int32
    prefs.read_preference_file(tmp_path / "saved")
    assert dict(prefs) == expected


@pytest.mark.parametrize(
    "line", ["junk", "core.typo = 1", "core.default_float_dtype = 3", "a.b = print(1)", "a.b = 9**9**9", "a.b = numpy"]
)
def test_a_wrong_line_is_named_and_nothing_is_set(prefs, line):
    with pytest.raises(PreferenceError, match="line 2"):
        prefs.read_preference_file(io.StringIO(f"codegen.target = 'cython'\n{line}"))
    assert prefs.codegen.target == "numpy"


def test_the_face_reads_the_users_file_and_then_the_folders(tmp_path):
    (tmp_path / ".brian").mkdir()
    (tmp_path / ".brian" / "user_preferences").write_text("core.default_float_dtype = float32\ncodegen.target = 'a'")
    (tmp_path / "brian_preferences").write_text("core.of_another_version = 1\ncodegen.target = 'b'")
    script = "import brianrs.brian2 as b; print(b.NeuronGroup(1, 'v : 1').v.dtype, b.prefs.codegen.target)"
    home = os.environ | dict.fromkeys(["HOME", "USERPROFILE"], str(tmp_path))
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=home, capture_output=True, text=True)
    assert done.stdout.split() == ["float32", "b"] and "of_another_version" in done.stderr
