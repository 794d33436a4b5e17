"""Whole scripts print what Brian 1 printed, on Python 2.7 with the libraries of its time."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "conformance" / "brian1_scripts"

# Imports take longer than the scripts, so one process does them and forks for each.
FORKING = """
import glob, os, sys
import brianrs.brian1, pylab
from brianrs.runner.command import main
from brianrs.runner.python2.conversion import converted

converted("", "")
for script in glob.glob("*.py"):
    if os.fork() == 0:
        sys.stdout, sys.stderr = open(script + ".printed", "w"), open(script + ".errors", "w")
        sys.argv[1:] = [script]
        main()
        break
    os.wait()
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = shutil.copytree(FOLDER, tmp_path_factory.mktemp("scripts"), dirs_exist_ok=True)
    settings = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "XDG_CACHE_HOME": str(folder)}
    subprocess.run([sys.executable, "-c", FORKING], cwd=folder, env=os.environ | settings, check=True, timeout=240)
    return folder


@pytest.mark.skipif(not hasattr(os, "fork"), reason="conformance/scripts.py does the same without forking")
@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.py")))
def test_a_script_prints_what_brian_1_printed(results, name):
    printed, errors = ((results / f"{name}.py.{kind}").read_text() for kind in ("printed", "errors"))
    assert printed == (FOLDER / f"{name}.out").read_text(), errors
    assert "Traceback" not in errors
