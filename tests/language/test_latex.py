import pytest
from brianrs import Equations, mV
from brianrs.language.latex import expression


@pytest.mark.parametrize(
    ("code", "latex"),
    [
        ("(E_L - v)/tau_m", r"\frac{E_{L} - v}{\tau_{m}}"),
        ("a - (b - c) + (-d)", r"a - \left(b - c\right) + \left(-d\right)"),
        ("(a + b)*c*2", r"\left(a + b\right)\,c \cdot 2"),
        ("(a**b)**c * (a/b)**-2", r"{\left({a}^{b}\right)}^{c}\,{\left(\frac{a}{b}\right)}^{-2}"),
        ("-(a + b)**2", r"-{\left(a + b\right)}^{2}"),
        ("2.5e-7*mV + v0", r"2.5 \cdot 10^{-7}\,\mathrm{mV} + v_{0}"),
        ("sqrt(abs(x)) + exp(m_inf)", r"\sqrt{\left|x\right|} + \exp\left(m_{\infty}\right)"),
        ("not (a <= 1 or b != 2) and c > 0", r"\neg \left(a \leq 1 \vee b \neq 2\right) \wedge c > 0"),
        ("a % (b*c) + my_f(t, 1)", r"\left(a \bmod \left(b\,c\right)\right) + \operatorname{my\_f}\left(t, 1\right)"),
    ],
)
def test_brackets_and_symbols_keep_the_meaning(code, latex):
    assert expression(code) == latex


def test_a_notebook_and_sympy_get_a_line_for_each_definition():
    equations = Equations("dv/dt = -v/tau : volt (unless refractory)\nn : integer")
    assert equations._repr_latex_().splitlines() == [
        r"\begin{align*}",
        r"\frac{\mathrm{d}v}{\mathrm{d}t} &= \frac{-v}{\tau} && (\mathrm{V},\ \text{unless refractory}) \\",
        r"n & && (\text{integer})",
        r"\end{align*}",
    ]
    assert equations["v"]._repr_latex_() == r"$\frac{\mathrm{d}v}{\mathrm{d}t} = \frac{-v}{\tau}$"
    sympy = pytest.importorskip("sympy")
    assert sympy.latex(equations) == equations._repr_latex_() and sympy.latex(mV) == r"\mathrm{mV}"
