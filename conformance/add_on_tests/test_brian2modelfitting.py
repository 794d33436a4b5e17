"""The fitters find the parameters that made the data."""

import brian2 as b
import numpy as np
import pytest
from brian2 import ms, mV, nA, nS, pF
from brian2modelfitting import GammaFactor, MSEMetric, NevergradOptimizer, SpikeFitter, TraceFitter

DT = 0.2 * ms
MODEL = "dv/dt = (I - g*v)/C : volt\ng : siemens (constant)\nC : farad (constant)"
CURRENTS = np.outer([0.3, 0.5], np.ones(500)) * nA
TIMES = np.arange(500) * DT
VOLTAGES = CURRENTS / (12 * nS) * (1 - np.exp(-TIMES * 12 * nS / (150 * pF)))
BOUNDS = {"g": [3 * nS, 30 * nS], "C": [50 * pF, 400 * pF], "callback": None}


@pytest.fixture(params=["runtime", "cpp_standalone"])
def either_device(request):
    np.random.seed(1)
    b.set_device(request.param)
    yield
    b.set_device("runtime")


@pytest.mark.parametrize("calc_gradient", [False, True])
def test_a_trace_is_fitted_and_refined(calc_gradient, either_device):
    fitter = TraceFitter(
        model=MODEL, input_var="I", input=CURRENTS, output_var="v", output=VOLTAGES, dt=DT, n_samples=30, method="rk4"
    )
    rough, _ = fitter.fit(NevergradOptimizer(), MSEMetric(), n_rounds=10, **BOUNDS)
    assert rough["g"] / nS == pytest.approx(12, rel=0.2)
    best, _ = fitter.refine(calc_gradient=calc_gradient, callback=None)
    assert (best["g"] / nS, best["C"] / pF) == pytest.approx((12, 150), rel=1e-4)
    assert np.allclose(fitter.generate_traces(params=best) / mV, VOLTAGES / mV, atol=1e-2)


def test_spikes_are_fitted(either_device):
    periods = [-12.5 * ms * np.log(1 - 15 * mV * 12 * nS / current) for current in CURRENTS[:, 0]]
    spikes = [np.arange(period / b.second, 0.1, period / b.second) for period in periods]
    events = {"threshold": "v > 15*mV", "reset": "v = 0*mV", "method": "rk4"}
    fitter = SpikeFitter(model=MODEL, input_var="I", input=CURRENTS, output=spikes, dt=DT, n_samples=60, **events)
    fitter.fit(NevergradOptimizer(), GammaFactor(delta=1.5 * ms, time=100 * ms), n_rounds=15, **BOUNDS)
    for fitted, wanted in zip(fitter.generate_spikes(), spikes, strict=True):
        assert abs(len(fitted) - len(wanted)) <= 1
