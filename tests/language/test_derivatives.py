"""Derivatives of terms, against central differences."""

import numpy as np
import pytest
from brianrs import NeuronGroup
from brianrs.language.variables import Subexpression
from numpy.testing import assert_allclose

FUNCTIONS = "abs sqrt exp expm1 exprel log log10 log1p sin cos tan sinh cosh tanh arcsin arccos arctan".split()
OTHERS = ["x**3 / (1 + x)", "2**x * x**x", "exprel(x / 100)", "x % 0.37", "clip(x, 0.3, 2 * x * x)", "x * int(x > 0.5)"]


@pytest.mark.parametrize("code", [f"{name}(x * a)" for name in FUNCTIONS] + OTHERS)
def test_a_derivative_is_the_slope(code):
    group = NeuronGroup(4, f"x : 1\na = 1 - x / 3 : 1\ny = {code} : 1")
    group._variables["slope"] = Subexpression("y", group._scope, differentiated_by="x")
    places, values = np.array([0.1, 0.42, 0.6, 0.9]), []
    for shift in (1e-6, -1e-6, 0):
        group.x = places + shift
        values.append(group.y[:])
    assert_allclose(group[1:].slope[:], (values[0] - values[1])[1:] / 2e-6, rtol=1e-6, atol=1e-9)
    assert_allclose(group.slope[0], (values[0] - values[1])[0] / 2e-6, rtol=1e-6, atol=1e-9)
