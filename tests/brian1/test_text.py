"""Model text as people paste it, and what it can reach."""

import math
import os

import pytest
from brianrs.brian1 import *

τ = 1 * ms


@pytest.mark.parametrize(
    "model",
    [
        "\ufeffdv/dt = -v/ms : 1",
        "\tdv/dt\xa0=\xa0-v\u2009/ms\xa0:\t1\r\n",
        "dv/dt = -v \\\r\n /ms : 1",
        "# décroissance\rdv/dt = \u2212v/ms : 1  # 膜電位: a = b",
        "dv/dt = -v × µS/uS/ms : 1",
        "dv/dt = -(v\n + v)/2  # half\n / ms\n : 1",
        "dv/dt = -v /\n ms : 1",
        "dv/dt = -v/τ : 1",
    ],
)
def test_pasted_equations_mean_what_clean_ones_do(model):
    cell = NeuronGroup(1, model)
    cell.v = 1
    run(1 * ms)
    assert cell.v[0] == pytest.approx(math.exp(-1))


def test_pasted_thresholds_and_resets_mean_what_clean_ones_do():
    def trace(threshold, reset):
        reinit_default_clock()
        cell = NeuronGroup(1, "dv/dt = 3/ms : 1", threshold, reset, refractory=0.25 * ms)
        monitor = StateMonitor(cell, "v", record=True)
        run(0.65 * ms)
        return monitor[0]

    expected = [0.3, -1, -1, -1, -0.7, -0.4, -0.1]
    assert trace("\ufeffv\xa0≥\xa00.5 # é\r\n", "\tv = \u22121  # held; not free\r\n") == pytest.approx(expected)


@pytest.mark.parametrize(("term", "words"), [("v^2", r"\^.*\*\*"), ("(v + 1)^2", r"\^.*\*\*"), ("v²", r"².*\*\*2")])
def test_a_power_in_another_spelling_is_told_how_to_write_it(term, words):
    with pytest.raises(SyntaxError, match=words):
        NeuronGroup(1, f"dv/dt = {term}/ms : 1")


def test_a_caret_between_integers_is_brians_exclusive_or_with_a_warning(logged):
    assert NeuronGroup(1, "v : 1\ny = v + (10^3) : 1").y[0] == 9
    assert "'**'" in logged[0]


@pytest.mark.parametrize(
    "call",
    [
        "os.mkdir(path)",
        "mkdir(path)",
        "box.mkdir(path)",
        "box['mkdir'](path)",
        "sys.modules['os'].mkdir(path)",
        "savetxt(path, v)",
        "np.savetxt(path, v)",
        "v.tofile(path)",
        "apply_along_axis(box.mkdir, 0, v)",
        "Parameters(computed_x=statement)",
        "__import__('os').mkdir(path)",
        "open(path, 'w')",
        "(lambda: os.mkdir(path))()",
    ],
)
def test_model_text_does_not_reach_files_or_the_system(tmp_path, call):
    path, mkdir = str(tmp_path / "made"), os.mkdir
    box, statement = attribdict(mkdir=mkdir), f"open({path!r}, 'w').close()"  # noqa: F841
    with pytest.raises((NotImplementedError, NameError)):
        Network(NeuronGroup(1, f"dv/dt = {call}/ms : 1")).run(0.1 * ms)
    assert not os.path.exists(path)


def test_model_text_reaches_mathematics_and_the_scripts_own_values():
    own, table = (lambda x, mode: 2 * x), {"clé": [3.0]}  # noqa: F841
    text = "own(v, 'x') + table['clé'][0] + math.gamma(3) + np.linalg.norm(v) + v.mean() + len(v)"
    cell = NeuronGroup(1, f"v : 1\ny = {text} : 1")
    cell.v = 5
    assert cell.y[0] == 10 + 3 + 2 + 5 + 5 + 1


@pytest.mark.parametrize("term", ["+".join(["v"] * 2000), "+".join(["v"] * 50_000), "-" * 100_000 + "v"], ids=len)
def test_too_long_a_chain_of_operations_is_a_syntax_error(term):
    with pytest.raises(SyntaxError, match="too many operations"):
        NeuronGroup(1, f"dv/dt = ({term})/ms : 1")


def test_static_variables_that_double_at_each_level_are_computed_once():
    halves = [f"a{k} = (a{k + 1} + a{k + 1})/2 : 1" for k in range(60)]
    cell = NeuronGroup(1, [*halves[::-1], "a60 : 1", "dv/dt = a0/ms : 1"])
    cell.a60 = 3
    run(1 * ms)
    assert [cell.a0[0], cell.v[0]] == pytest.approx([3, 3])


def test_arithmetic_on_conditions_is_brians():
    model = """
        v : 1
        either = 1.*((v > 0) + (v > 1)) : 1
        differ = 1.*((v > 5) - (v > 0)) : 1
        dx/dt = -(t > 0.25*ms)/ms : 1
        dy/dt = ((t > 0.25*ms) + (t > 0.45*ms))/ms : 1
    """
    cell = NeuronGroup(1, model)
    cell.v = 2
    run(1 * ms)
    assert [cell.either[0], cell.differ[0], cell.x[0], cell.y[0]] == pytest.approx([1, 1, -0.7, 1.2])


def test_a_keyword_that_comes_too_late_for_its_equations_is_refused():
    with pytest.raises(TypeError, match="'tau'"):
        Equations(Equations("dv/dt = -v/tau : 1"), tau=2 * ms)


def test_a_choice_between_integers_divides_as_an_integer():
    assert NeuronGroup(1, "v : 1\ny = 1.*(where(v < 1, 3, 1)/2) : 1").y[0] == 1


def test_a_reset_reads_a_static_variable_as_it_was_at_the_spike():
    cell = NeuronGroup(1, "dv/dt = 20/ms : 1\nw : 1\ny = 2*v : 1", threshold=1, reset="v = 0.25; w = y")
    run(0.1 * ms)
    assert [cell.v[0], cell.w[0]] == pytest.approx([0.25, 4])


def test_one_text_with_two_values_of_a_name_is_defined_twice():
    def decay(tau):
        return Equations("dv/dt = -v/tau : 1")

    assert len(decay(1 * ms) + decay(1 * ms)) == 1
    with pytest.raises(AttributeError, match="'tau'"):
        decay(1 * ms) + decay(2 * ms)


def test_a_sum_of_200_terms_is_read():
    cell = NeuronGroup(1, f"dv/dt = ({' + '.join(['x'] * 200)})/ms : 1\nx : 1", init=[0, 1])
    run(1 * ms)
    assert cell.v[0] == pytest.approx(200)
