import importlib.util
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


def _sibling(name):
    """A module of this folder, under the name that other processes import it by."""
    spec = importlib.util.spec_from_file_location(name, HERE / f"{name}.py")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(scope="session")
def zoo():
    return _sibling("zoo")


@pytest.fixture(scope="session")
def tampering():
    return _sibling("tampering")


@pytest.fixture
def python(tmp_path):
    """Runs a script in a new process, in the test's folder."""

    def run(script, status=0, **environment):
        (tmp_path / "script.py").write_text(textwrap.dedent(script))
        path = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))
        result = subprocess.run(
            [sys.executable, "-B", "script.py"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path} | environment,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert result.returncode == status, result.stderr
        return result.stdout

    return run
