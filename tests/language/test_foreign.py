"""Functions that are given in C++ or Cython. The expected values are those of the languages' own rules."""

import math

import numpy as np
import pytest
from brianrs import *

X = np.array([-7.5, -2.5, -0.25, 0, 0.5, 1, 3.75])


def given(target, code, **options):
    @implementation(target, code, **options)
    @check_units(x=1, k=1, result=1)
    def f(x, k):
        pass

    return f


def values(f, call="f(x, i - 3)"):
    cells = NeuronGroup(len(X), "x : 1\ny : 1", namespace={"f": f})
    cells.x = X
    cells.run_regularly(f"y = {call}")
    Network(cells).run(defaultclock.dt)
    return list(cells.y[:])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return 1/(1 + std::exp(-x)) + pow(x, 2)*M_PI;", lambda x, k: 1 / (1 + math.exp(-x)) + x**2 * math.pi),
        ("return k/2 + 1/2 + 10*(k % 2);", lambda x, k: math.trunc(k / 2) + 10 * math.fmod(k, 2)),
        ("return (double)k/2 + double(k)/4 + static_cast<int>(x);", lambda x, k: k * 0.75 + math.trunc(x)),
        ("int n = x; n *= 1.5; n++; return n;", lambda x, k: math.trunc(math.trunc(x) * 1.5) + 1),
        ("return fmod(x, 2) + 10*round(x);", lambda x, k: math.fmod(x, 2) + 10 * math.trunc(x + math.copysign(0.5, x))),
        ("float y = x + 0.1; return y*3;", lambda x, k: float(np.float32(x + 0.1) * np.float32(3))),
        (
            "if (x < -1) return 1; else if (x < 1 && k) { return 2; } return 3;",
            lambda x, k: 1 + (x > -1) + (x >= 1 or not k),
        ),
        (
            "if (x > 0) { if (k > 1) return log(x); x = 9; } return x;",
            lambda x, k: x if x <= 0 else 9 if k < 2 else math.log(x),
        ),
        ("double a = 1, b; if (k) { double c = 2; b = c; } else b = 5; return a + b;", lambda x, k: 3 if k else 6),
        ("return x < 0 ? -1 : x > 0 ? 1. : .5e1; /* a sign */ // of sorts\n", lambda x, k: np.sign(x) or 5),
        ("return -2 < x < 1 || !k;", lambda x, k: (x <= -2) or not k),
        ("return 8 - 4 - 2*twice(x)/GAIN/2 + max(k, 0);", lambda x, k: 4 - x / 2 + max(k, 0)),
    ],
)
def test_cpp_computes_what_a_compiler_would(body, expected):
    before = "#include <cmath>\nconst double GAIN = 4;\nstatic inline double twice(const double y) { return 2*y; }\n"
    got = values(given("cpp", before + "double f(double x, int k) {" + body + "}"))
    assert got == pytest.approx([float(expected(x, k - 3)) for k, x in enumerate(X)], rel=1e-14)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["return k/2 + 10*(k//2) + 100*(k % 2) + x % 2"], lambda x, k: k / 2 + 10 * (k // 2) + 100 * (k % 2) + x % 2),
        (
            ["cdef double a = max(x, 0)", "cdef int m, n", "n = <int>x*2", "return a + n"],
            lambda x, k: max(x, 0) + int(x) * 2,
        ),
        (
            ["if -1 < x < 1:", "    y = 1", "elif k > 0:", "    return np.exp(x)", "else:", "    y = x**2", "return y"],
            lambda x, k: 1 if abs(x) < 1 else math.exp(x) if k > 0 else x**2,
        ),
        (["return k and x or 7  # as in Python"], lambda x, k: (k and x) or 7),
    ],
)
def test_cython_computes_what_a_compiler_would(lines, expected):
    code = "\n    from libc.math cimport exp\n    cdef double f(double x, int k):\n" + "".join(
        f"        {line}\n" for line in lines
    )
    assert values(given("cython", code)) == pytest.approx([expected(x, k - 3) for k, x in enumerate(X)], rel=1e-14)


def test_code_may_have_another_name_and_call_its_dependencies():
    inner = given("cpp", "double f(double x, int k) { return x + k; }")
    outer = given("cpp", "double g(double x, int k) { return 2*f(x, 1); }", name="g", dependencies={"f": inner})
    assert values(outer) == list(2 * (X + 1))


def test_a_vectorised_function_draws_for_each_element():
    f = Function(None, arg_units=[1], return_unit=1, stateless=False, auto_vectorise=True)
    code = "double draw(double top, int _vectorisation_idx) { return top*_rand(_vectorisation_idx); }"
    f.implementations.add_implementation("cpp", code, name="draw")
    drawn = values(f, "f(0.5)")
    assert len(set(drawn)) == len(X)
    assert 0 <= min(drawn) < max(drawn) < 0.5


def test_a_translated_function_serves_equations():
    f = given("cpp", "double f(double x, int k) { return x > 0 ? -x*k : 0; }")
    cell = NeuronGroup(1, "dv/dt = f(v, 2)/ms : 1", method="rk4", namespace={"f": f}, dt=0.01 * ms)
    cell.v = 1
    Network(cell).run(1 * ms)
    assert cell.v[0] == pytest.approx(math.exp(-2), rel=1e-7)


@pytest.mark.parametrize(
    ("target", "code", "quoted"),
    [
        ("cpp", "double f(double x, int k) { for (int n = 0; n < k; n++) x *= 2; return x; }", "for"),
        ("cpp", "double f(double x, int k) { static int calls = 0; return calls; }", "static"),
        ("cpp", "int calls = 0; double f(double x, int k) { calls++; return x; }", "assignment to 'calls'"),
        ("cpp", "double f(double x, int k) { return k & 1; }", "&"),
        ("cpp", "double f(double x, int k) { return 010; }", "010"),
        ("cpp", "double f(double x, int k) { return f(x, k); }", "recursion"),
        ("cpp", "double f(double x, int k) { return _rand(k); }", "_rand"),
        ("cpp", "double f(double x, int k) { if (k) { double x = 1; } return x; }", "second declaration"),
        ("cpp", "double f(double x, int k) { return " + "(" * 5000, "too many levels"),
        ("cpp", "double f(double x, int k) { return x", "return x"),
        ("cpp", "double g(double x) { return x; }", "'f'"),
        ("cython", "cdef double f(double x, int k):\n    while k: k -= 1\n    return x", "while"),
        ("cython", "cdef double f(double x, int k):\n    return table[k]", r"table\[k\]"),
        ("cython", 'cdef extern from "a.h":\n    double f(double, int)', "extern"),
    ],
)
def test_what_cannot_be_translated_is_quoted(target, code, quoted):
    with pytest.raises(NotImplementedError, match=f"given only in {target}.*{quoted}"):
        values(given(target, code))


def test_the_python_twin_of_compiled_code_need_not_take_arrays():
    @implementation("cython", "cdef double f(double v): return v if v > 0 else 0")
    @check_units(v=volt, result=volt)
    def f(v):
        return v if v > 0 * volt else 0 * volt

    assert values(f, "f(x*volt)/volt") == list(X.clip(0))
