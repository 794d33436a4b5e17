import os
import subprocess
import sys
import textwrap
import traceback

import pytest
from brianrs.runner.python2 import compile_script


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs text as a script beside some modules, and returns its globals."""
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    monkeypatch.syspath_prepend(tmp_path)
    loaded = set(sys.modules)

    def run(text, force=False, **modules):
        for name, source in {"script": text, **modules}.items():
            path = tmp_path / f"{name.replace('__', '/', 1)}.py"
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(textwrap.dedent(source).encode("latin-1"))
        names = {}
        exec(compile_script(tmp_path / "script.py", force), names)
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
