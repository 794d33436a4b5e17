import numpy as np
import pytest
from brianrs import *

SIZE = 20_000


def simulate(model, method, duration, dt=0.02 * ms, **values):
    seed(1)
    cells = NeuronGroup(SIZE, model, method=method, dt=dt)
    cells.set_states(values)
    Network(cells).run(duration, namespace={})
    return cells


@pytest.mark.parametrize("method", [None, "euler", "heun", "milstein"])
def test_an_ornstein_uhlenbeck_process_has_its_variance(method):
    x = simulate("dx/dt = -x/ms + 3*sqrt(2/ms)*xi : 1", method, 4 * ms).x[:]
    assert x.var() == pytest.approx(9, rel=0.05)
    assert abs(x.mean()) < 0.1


DESCRIBED_HEUN = ExplicitStateUpdater(
    "kick = g(x, t) * dW; x_new = x + dt*f(x, t) + (kick + g(x + kick, t + dt)*dW)/2", stochastic="multiplicative"
)


@pytest.mark.parametrize("method", [None, "heun", "milstein", DESCRIBED_HEUN])
def test_multiplicative_noise_is_read_as_stratonovich(method):
    # The logarithm is then a Wiener process. Under Ito's reading its mean would be -0.125.
    logarithm = np.log(simulate("dx/dt = 0.5*x*xi/sqrt(ms) : 1", method, 1 * ms, x=1).x[:])
    assert abs(logarithm.mean()) < 0.02
    assert logarithm.var() == pytest.approx(0.25, rel=0.05)


@pytest.mark.parametrize("method", ["euler", "heun", DESCRIBED_HEUN])
def test_a_named_source_is_shared_and_different_ones_are_independent(method):
    model = "dx/dt = xi_a/sqrt(ms) : 1\ndy/dt = xi_b/sqrt(ms) : 1\ndz/dt = (xi_a - 2*xi_b)/sqrt(ms) : 1"
    cells = simulate(model, method, 1 * ms, dt=0.1 * ms)
    np.testing.assert_allclose(cells.z[:], cells.x[:] - 2 * cells.y[:], atol=1e-12)
    np.testing.assert_allclose(np.cov(cells.x[:], cells.y[:]), np.eye(2), atol=0.04)


def test_noise_does_not_move_a_refractory_variable():
    model = "dv/dt = xi/sqrt(ms) : 1 (unless refractory)"
    cells = NeuronGroup(5, model, threshold="t == 0*ms", reset="v = 0", refractory=5 * ms)
    Network(cells).run(2 * ms)
    assert cells.v[:].tolist() == [0] * 5


def test_a_named_source_can_stand_in_a_subexpression():
    model = "dx/dt = noise/ms : 1\ndy/dt = xi_a/sqrt(ms) : 1\nnoise = sqrt(ms)*xi_a : 1"
    cells = simulate(model, None, 1 * ms, dt=0.1 * ms)
    np.testing.assert_allclose(cells.x[:], cells.y[:], atol=1e-12)
    assert cells.x[:].var() == pytest.approx(1, rel=0.05)
