import os
import subprocess
import sys
import textwrap
import traceback
import warnings

import pytest
from brianrs import brian1
from brianrs.runner.python2 import compile_script


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs text as a script beside some modules, and returns its globals."""
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "brian", brian1)
    loaded = set(sys.modules)

    def run(text, force=False, python3=False, **modules):
        for name, source in {"script": text, **modules}.items():
            path = tmp_path / f"{name.replace('__', '/', 1)}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(textwrap.dedent(source).encode("latin-1"))
        names = {}
        exec(compile_script(tmp_path / "script.py", force, python3), names)
        return names

    yield run
    for name in set(sys.modules) - loaded:
        if str(tmp_path) in str(getattr(sys.modules[name], "__file__", "")):
            del sys.modules[name]


def test_python_2_runs_and_its_file_stays_as_it_was(execute, tmp_path, capsys):
    text = "# caf\xe9\nimport cPickle\nd = {1: 010}\n"
    text += "for k in xrange(2): print k,\nprint `d.has_key(1)`, d.values()[0]\n"
    execute(text)
    assert capsys.readouterr().out == "0 1 True 8\n"
    assert (tmp_path / "script.py").read_bytes() == text.encode("latin-1")


def test_integers_divide_as_in_python_2(execute):
    names = execute("""
        import numpy
        print
        class Box: size = 7
        items, visits, half = [7, 7.], [], 7
        def place():
            visits.append(1)
            return 0
        items[place()] /= 2; items[1] /= 2; Box.size /= 2; half /= 2
        floats = same = numpy.ones(2)
        floats /= 2
        results = [7/2, -7/2, 7/2., numpy.int64(7)/2, list(numpy.arange(3)/2), list(same), Box.size, half]
    """)
    assert names["results"] == [3, -4, 3.5, 3, [0, 0, 1], [0.5, 0.5], 3, 3]
    assert (names["items"], names["visits"]) == ([3, 3.5], [1])


def test_the_import_from_future_gives_true_division(execute):
    assert execute('"""Text."""\nfrom __future__ import division\nprint 1\nx = 7/2')["x"] == 3.5


@pytest.mark.parametrize(
    "text", ["x = 7/2", "try: xrange\nexcept NameError: xrange = range\nxrange(1)\nx = 7/2", "cmp = 2\nx = 7/cmp"]
)
def test_python_3_is_left_alone(execute, capsys, text):
    assert execute(text)["x"] == 3.5
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("sign", ["xrange(7)", "import cPickle", "print", "import sys; print >>sys.stdout, 1"])
def test_valid_python_3_that_only_works_in_python_2_is_converted(execute, sign):
    assert execute(f"{sign}\nx = 7/2")["x"] == 3


def test_conversion_can_be_forced(execute):
    assert execute("x = 7/2, range(2) + [2]", force=True)["x"] == (3, [0, 1, 2])


def test_built_in_names_are_those_of_python_2(execute):
    names = execute("""
        print
        x = [round(2.5), round(-0.125, 2), round(7)/2, 'abc'[round(1.2)], reduce(max, [1, 2]), long(2)]
        x += [sorted([1, 2], cmp=lambda a, b: cmp(b, a)), map(abs, [-1]), isinstance('', basestring)]
    """)
    assert names["x"] == [3.0, -0.13, 3.5, "b", 2, 2, [2, 1], [1], True]


def test_tabs_count_as_eight_spaces(execute):
    assert execute("if 1:\n\tx = 1\n        x += 1\n")["x"] == 2


def test_a_traceback_has_the_line_of_the_file(execute):
    with pytest.raises(ZeroDivisionError) as caught:
        execute("import cStringIO\nprint reduce(max, [1])\nprint 'a', \\\n  'b'\nexec 'pass'\n\nprint 1/0\n")
    frame = [each for each in traceback.extract_tb(caught.tb) if each.filename.endswith("script.py")][-1]
    assert (frame.lineno, frame.line) == (7, "print 1/0")


@pytest.mark.parametrize(("text", "line"), [("print 1\nx = = 2\n", 2), ("x = f'{1}'\nprint(x, end='')\nx = = 2\n", 3)])
def test_a_syntax_error_is_the_real_one_in_either_python(execute, text, line):
    with pytest.raises(SyntaxError) as caught:
        execute(text)
    assert caught.value.lineno == line


def test_modules_beside_the_script_are_converted_with_one_notice(execute, tmp_path, capsys):
    modules = {"sizes": "half = 7/2", "kit____init__": "from tool import x", "kit__tool": "print\nx = 9/2"}
    names = execute("print\nimport sizes, kit\nexecfile(sizes.__file__)\nx = sizes.half, kit.x, half", **modules)
    assert names["x"] == (3, 4, 3)
    assert capsys.readouterr().err.count("converted") == 1
    assert not list(tmp_path.rglob("*.pyc"))


def test_a_python_3_script_can_import_a_python_2_module(execute):
    assert execute("import old\nx = old.half, 7/2", old="print 1\nhalf = 7/2")["x"] == (3, 3.5)


def test_a_brian_1_script_runs_from_the_command_line(tmp_path):
    script = tmp_path / "model.py"
    script.write_text(
        "import brian_no_units\nfrom brian import *\nfrom brian.library.IF import leaky_IF\n"
        "P = NeuronGroup(7/2, leaky_IF(10*ms, 20*mV), threshold=0.01, reset=0)\nM = SpikeMonitor(P)\n"
        "run(10*ms)\nprint M.nspikes, '%.1f' % (M[0][0]/ms)\n"
    )
    command = [sys.executable, "-m", "brianrs", script]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"MPLBACKEND": "Agg"})
    assert result.stdout == "3 6.9\n", result.stderr  # 10 ms * ln 2


def test_a_script_saved_as_utf_16_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text("x = 1", encoding="utf-16")
    with pytest.raises(SyntaxError, match="saved as UTF-16"):
        compile_script(tmp_path / "script.py")


@pytest.mark.parametrize("module", ["numpy", "pylab", "brianrs.brian1"])
def test_a_star_import_leaves_the_built_ins_of_python_2(execute, module):
    names = execute(
        f"""
        print
        def pow(x, y): return "own"
        from {module} import *
        found = round(2.5), max(-3., 0), min(3., 0), long(2**70), pow(2, 3)
        """
    )
    assert names["found"] == (3, 0, 0, 2**70, "own")


@pytest.mark.parametrize(
    "statement", ["import brian", "from brian import mV", "def later():\n    import brian.library"]
)
def test_a_file_that_imports_brian_is_python_2(execute, statement):
    assert execute(f"{statement}\nx = 7/2")["x"] == 3
    assert execute(f"{statement}\nx = 7/2", python3=True)["x"] == 3.5


@pytest.mark.parametrize(
    "sign",
    ["f'{1}'", "print(end='')", "y: int = 1", "a, *b = 1, 2", "import brianrs", "def f(*, a): pass", "shown = print"],
)
def test_a_file_that_imports_brian_but_cannot_be_python_2_stays_python_3(execute, sign):
    assert execute(f"import brian\n{sign}\nx = 7/2")["x"] == 3.5


@pytest.fixture
def elsewhere(tmp_path_factory, monkeypatch):
    """Writes a module into a folder of this name, far from the script."""

    def write(folder, name, text):
        place = tmp_path_factory.mktemp("elsewhere") / folder
        place.mkdir()
        (place / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(place)
        names.append(name)

    names = []
    yield write
    for name in names:
        sys.modules.pop(name, None)


def test_the_own_modules_of_python_2_are_python_2_wherever_they_lie(execute, elsewhere):
    elsewhere("lab", "lab_tools", "import lab_deeper\nhalf = 7/2")
    elsewhere("lab", "lab_deeper", "half = 9/2")
    elsewhere("lab", "lab_modern", "half = float(f'{7/2}')")
    names = execute("import brian, lab_tools, lab_modern")
    assert (names["lab_tools"].half, names["lab_tools"].lab_deeper.half, names["lab_modern"].half) == (3, 4, 3.5)


def test_an_installed_module_is_python_2_only_by_its_own_signs(execute, elsewhere):
    elsewhere("site-packages", "library", "half = 7/2\ndef unused(): return unicode")
    elsewhere("site-packages", "built_on_brian", "import brian\nhalf = 7/2")
    elsewhere("site-packages", "old_library", "half = 7L/2")
    names = execute("import brian, library, built_on_brian, old_library")
    assert [names[name].half for name in ("library", "built_on_brian", "old_library")] == [3.5, 3, 3]


def test_with_python3_a_module_is_converted_only_if_it_must_be(execute):
    names = execute("import both, old", python3=True, both="import brian\nhalf = 7/2", old="half = 7L/2")
    assert (names["both"].half, names["old"].half) == (3.5, 3)


def test_a_script_that_may_be_either_is_told_how_it_was_read(execute, capsys):
    assert execute("import model\nx = 7/2", model="import brian")["x"] == 3.5
    assert "script.py runs as Python 3" in capsys.readouterr().err


def test_a_script_that_gets_brian_by_a_star_import_is_python_2(execute):
    modules = {"shared": "from params import *", "params": "from shared import *\nfrom brian import mV", "plain": ""}
    assert execute("from shared import *\nx = 7/2", **modules)["x"] == 3
    assert execute("from plain import *\nx = 7/2")["x"] == 3.5


def test_an_old_import_hook_does_not_hide_that_a_module_is_missing(execute):
    hook = "import sys\nclass Hook:\n    def find_module(self, *_): pass\nsys.meta_path.append(Hook())"
    with pytest.raises(ImportError, match="absent"), warnings.catch_warnings():
        warnings.simplefilter("ignore", ImportWarning)
        execute(f"print\n{hook}\nimport absent")


def test_a_star_import_keeps_the_scripts_own_names(execute):
    text = "print\nfile = 'mine'\nfrom params import *\nfrom math import *\nx = file, tau, half"
    assert execute(text, params="tau = 10\nhalf = isinstance(1, file) + 7/2")["x"] == ("mine", 10, 3)


def test_the_scripts_own_functions_keep_their_meaning(execute):
    names = execute("""
        print
        def zeros(n): return n
        def filter(x): return x
        round = int
        x = zeros(2.5), filter(1), round(2.7)
    """)
    assert names["x"] == (2.5, 1, 2)


def test_no_library_is_changed_for_other_code(execute):
    import math
    import time

    import numpy

    execute("print\nimport numpy, time, math\nnumpy.float(1), numpy.zeros(2.), time.clock(), math.floor(1.5)")
    assert not hasattr(time, "clock") and "float" not in vars(numpy) and type(math.floor(1.5)) is int
    with pytest.raises(TypeError):
        numpy.zeros(2.0)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[1][2]", IndexError),
        ("{}[1.5]", KeyError),
        ("import numpy; numpy.zeros(2)[5.0]", IndexError),
        ("import numpy; numpy.zeros(2)[0] = [1, 2]", ValueError),
        ("import numpy; numpy.absent", AttributeError),
        ("from numpy import absent", ImportError),
        ("import absent", ImportError),
        ("1j < 2j", TypeError),
        ("from scipy import weave; weave.inline('')", NotImplementedError),
    ],
)
def test_what_was_an_error_still_is(execute, text, error):
    with pytest.raises(error):
        execute(f"print\n{text}")


def test_ordering_text_and_a_number_warns(execute):
    with pytest.warns(UserWarning, match="probably a slip"):
        assert execute("print\nn = '1'\nx = n > 5")["x"] is True


def test_lines_keep_their_numbers_after_a_tuple_parameter(execute):
    with pytest.raises(ZeroDivisionError) as caught:
        execute("def f((a, b)):\n    '''Text\n    '''\n    return a\n\n# comment\nx = (1 +\n  2)\nprint 1/0\n")
    assert [each.lineno for each in traceback.extract_tb(caught.tb) if each.filename.endswith("script.py")] == [9]


def test_a_file_is_converted_again_only_if_it_or_what_was_kept_has_changed(execute, cache_folder, monkeypatch):
    from brianrs.runner.python2 import conversion

    calls, converted = [], conversion.converted
    monkeypatch.setattr(conversion, "converted", lambda *given: calls.append(1) or converted(*given))
    assert [execute(f"x = {n}L/2")["x"] for n in (7, 7, 9)] == [3, 3, 4] and len(calls) == 2
    (kept,) = (path for path in cache_folder.rglob("*") if path.is_file())
    kept.write_bytes(kept.read_bytes()[:-9])
    assert execute("x = 9L/2")["x"] == 4 and len(calls) == 3


def test_conversion_needs_no_home_folder(tmp_path):
    (script := tmp_path / "script.py").write_text("print 7/2")
    settings = {"HOME": str(script), "XDG_CACHE_HOME": str(script / "cache"), "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-m", "brianrs", script], capture_output=True, env=os.environ | settings)
    assert done.stdout.split() == [b"3"], done.stderr
