import multiprocessing
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import brianrs
import pytest


@pytest.fixture
def launch(tmp_path):
    def launch(source, *arguments, options=("-m", "brianrs"), name="models/my scripté.py"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(source if isinstance(source, bytes) else textwrap.dedent(source).encode())
        command = [sys.executable, *options, name, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    return launch


@pytest.mark.parametrize(
    "source",
    [
        """
        '''A docstring.'''
        import pickle, sys, __main__, sibling
        class Result: ...
        print(sys.argv, sys.path[0], __name__, __file__, __spec__, __package__, __doc__, sorted(globals()))
        print(sibling.VALUE, type(pickle.loads(pickle.dumps(Result()))) is __main__.Result)
        sys.exit(7)
        """,
        "def fail():\n    1 / 0\nfail()\n",
        "x = 1\ny = 2 +\n",
        "raise KeyboardInterrupt",
        "import sys; sys.exit('a message')",
        "# coding: latin-1\nprint(ascii('é'))\n".encode("latin-1"),
        "\ufeffprint(ascii('é'))\r\n".encode(),
    ],
    ids=["surroundings", "traceback", "syntax", "interrupt", "message", "latin-1", "byte-order mark"],
)
def test_a_script_behaves_as_under_python(launch, tmp_path, source):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "sibling.py").write_text("VALUE = 3")
    arguments = "--threads", "x", "--", "--help"
    ours, pythons = launch(source, *arguments), launch(source, *arguments, options=())
    assert (ours.stdout, ours.stderr, ours.returncode) == (pythons.stdout, pythons.stderr, pythons.returncode)


def test_brians_names_give_the_faces(launch):
    done = launch("""
        import brian2.units.allunits, brian2.numpy_ as np, brian.stdunits
        from brian2.devices.device import reinit_devices
        from brian2.devices import device
        from brian2.only import NeuronGroup
        from brian2.units.constants import zero_celsius
        import brianrs.brian1, brianrs.brian2, numpy
        assert brian2 is brianrs.brian2 and brian is brianrs.brian1 and device is brian2.device
        assert numpy.hstack([zero_celsius]).tolist() == [273.15]
        import brian2.hears
    """)
    assert done.stderr.splitlines()[-1].startswith("ModuleNotFoundError: No module named 'brian2.hears'")


CHILDREN = """
import multiprocessing, sys
from brian2.only import *
from brianrs.settings.devices import default_threads

def trial(rate):
    cells = NeuronGroup(1, "dv/dt = rate/ms : 1", method="euler")
    run(1*ms)
    return int(round(cells.v[0])), default_threads()

if __name__ == "__main__":
    trial(1)
    with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
        print(pool.map(trial, [2, 3]))
"""


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_children_simulate_with_the_same_options(launch, method):
    done = launch(CHILDREN, method, options=("-m", "brianrs", "--threads", "5"))
    assert done.stdout == "[(2, 5), (3, 5)]\n", done.stderr


def test_children_read_a_python_2_script_as_their_parent_does(launch):
    source = """
        import multiprocessing
        def half(n):
            return n / 2
        if __name__ == "__main__":
            pool = multiprocessing.get_context("spawn").Pool(1)
            print(pool.map(half, [3]))
            pool.terminate()
    """
    done = launch(source, options=("-m", "brianrs", "--python2"))
    assert done.stdout == "[1]\n", done.stderr


def test_a_worker_that_inherits_only_the_path_finds_the_face(launch):
    done = launch("""
        import subprocess, sys
        code = f"import sys; sys.path[:] = {sys.path!r}; import brian2.units; print(brian2.__name__)"
        subprocess.run([sys.executable, "-c", code])
    """)
    assert done.stdout == "brianrs.brian2\n", done.stderr


@pytest.mark.parametrize(
    "arguments, status, words",
    [
        (["--version"], 0, f"brianrs {brianrs.__version__}"),
        (["--help"], 0, "--threads N"),
        ([], 2, "name the script"),
        (["--threads", "0", "a.py"], 2, "from 1 up"),
        (["missing.py"], 2, "No such file"),
    ],
)
def test_the_command_line_explains_itself(tmp_path, arguments, status, words):
    done = subprocess.run([sys.executable, "-m", "brianrs", *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == status and words in done.stdout + done.stderr


def test_the_installed_command_does_the_same(launch, tmp_path):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["brianrs"].split(":")
    (tmp_path / "brianrs-command").write_text(f"import sys, {module}\nsys.exit({module}.{function}())")
    source = "import sys, brian2\nprint(brian2.__name__, sys.argv, sys.path[0])\n1 / 0"
    ours, modules = launch(source, "x", options=["brianrs-command"]), launch(source, "x")
    assert (ours.stdout, ours.stderr, ours.returncode) == (modules.stdout, modules.stderr, 1)
