"""Names below Brian's public ones that packages use."""

import importlib
import sys
from unittest import mock

import brianrs.brian2 as b2
import numpy as np
import pytest
from brianrs.brian2 import Network, NeuronGroup, ms
from brianrs.brian2.parsing.sympytools import str_to_sympy, sympy_to_str
from brianrs.brian2.utils.stringtools import get_identifiers, word_substitute
from brianrs.brian2.utils.topsort import topsort


def ramps():
    return NeuronGroup(2, "dv/dt = (1 + i)/ms : 1", threshold="i == 1", method="euler")


def test_monitors_can_be_emptied_between_runs_and_counts_go_on():
    cells = ramps()
    monitors = trace, spikes, rate = [
        b2.StateMonitor(cells, "v", True),
        b2.SpikeMonitor(cells),
        b2.PopulationRateMonitor(cells),
    ]
    net = Network(cells, monitors)
    net.run(1 * ms)
    for monitor in monitors:
        monitor.resize(0)
    net.run(0.2 * ms)
    assert all(monitor.t / ms == pytest.approx([1, 1.1]) for monitor in monitors)
    assert trace.v == pytest.approx(np.array([[1, 1.1], [2, 2.2]])) and list(rate.rate_) == [5000, 5000]
    assert list(spikes.count) == [0, 12] and len(spikes.spike_trains()[1]) == 2
    with pytest.raises(NotImplementedError, match="resize"):
        trace.resize(3)


def test_a_monitor_can_be_drained_during_a_run():
    cells = ramps()
    trace, pieces = b2.StateMonitor(cells, "v", True), []

    def drain():
        pieces.append(trace.variables["v"].get_value())
        trace.resize(0)

    Network(cells, trace, b2.NetworkOperation(drain, dt=1 * ms, when="end")).run(2.1 * ms)
    assert np.concatenate(pieces) == pytest.approx(np.outer(np.arange(21) / 10, [1, 2]))


def test_a_part_knows_its_whole():
    cells = ramps()
    trace, links = b2.StateMonitor(cells, "v", [1]), b2.Synapses(cells, cells)
    links.connect()
    view, part = trace[1], links[1, :]
    assert isinstance(view, b2.monitors.statemonitor.StateMonitorView) and list(trace.recorded_variables) == ["v"]
    assert (view.monitor, view.item, view.indices) == (trace, 1, 0)
    assert isinstance(part, b2.synapses.synapses.SynapticSubgroup)
    assert part.synapses is links and list(part._stored_indices) == list(links.indices[part]) == [2, 3]


def test_networks_have_ids_and_units_a_private_symbol():
    net = Network()
    assert net.id == net.id != Network().id and b2.um._dispname == "um"


def test_helpers_for_text():
    assert get_identifiers("dv/dt = gain_2*1e-3 + f(.5E2) and not True") == {"dv", "dt", "gain_2", "f"}
    assert get_identifiers("x*1e-3", include_numbers=True) == {"x", "1e-3"}
    assert word_substitute("g*g_max + tau", {"g": "g_exc", "tau": 3}) == "g_exc*g_max + 3"


def test_a_device_that_wants_to_do_the_runs_is_refused():
    class Exporter(b2.devices.RuntimeDevice):
        def network_run(self, *arguments):
            pass

    with pytest.raises(NotImplementedError, match="Exporter"):
        b2.set_device(Exporter())
    assert b2.get_device() is b2.all_devices["runtime"]


def test_what_generates_code_imports_but_refuses_to_be_used():
    class Renderer(b2.parsing.rendering.NodeRenderer):
        pass

    renderer = Renderer()
    for use in (renderer.render_expr, b2.codegen.translation.analyse_identifiers):
        with pytest.raises(NotImplementedError, match="generates no code"):
            use("v + 1")


@pytest.mark.parametrize(
    "text",
    [
        "-v**2/3 + exp(-v)*abs(v - 1) + 0.1234567890123456*pi*e",
        "arctan(v)/sqrt(v) + ceil(v) + log10(v) + exprel(v) + clip(v, 0.5, inf)",
        "int(v > 1 and not (v == 2 or v < 0.5))*v + 2*(v % 0.7) + v//0.3 + 1/(v % 0.7)",
    ],
)
def test_text_keeps_its_value_on_the_way_through_sympy(text):
    cells = NeuronGroup(3, f"v : 1\nbefore = {text} : 1\nafter = {sympy_to_str(str_to_sympy(text))} : 1")
    cells.v = [0.2, 1.6, 2]
    assert cells.after[:] == pytest.approx(cells.before[:], rel=1e-14)


def test_sympy_differentiates_text_and_keeps_random_numbers_apart():
    assert sympy_to_str(str_to_sympy("g*exp(2*v)").diff(str_to_sympy("v"))) == "2*g*exp(2*v)"
    assert sympy_to_str(str_to_sympy("rand() - rand()")).count("rand()") == 2
    with pytest.raises(NotImplementedError, match="cannot be written"):
        sympy_to_str(str_to_sympy("table(v)").diff(str_to_sympy("v")))


def test_the_recorded_names_are_a_set_that_can_be_indexed():
    names = b2.StateMonitor(ramps(), ["v", "i"], True).record_variables
    assert names == {"i", "v"} and (names[0], names[-1], len(names)) == ("v", "i", 2)


def test_the_unit_of_any_dimension_can_stand_in_a_model():
    for dim in (b2.volt.dim, (b2.volt / b2.volt).dim):
        assert b2.Equations(f"x : {b2.get_unit(dim).name}")["x"].dim is dim


def test_only_the_fitting_package_and_its_optimiser_get_the_names_of_numpy_1(tmp_path, monkeypatch):
    uses = "import numpy as np\nfrom numpy import NaN\nfound = np.array([NaN], dtype=np.float, copy=False)\n"
    (tmp_path / "brian2modelfitting").mkdir()
    for name in ("brian2modelfitting/metric", "nevergrad", "bystander"):
        (tmp_path / f"{name}.py").write_text(uses)
    monkeypatch.syspath_prepend(tmp_path)
    with mock.patch.dict(sys.modules):
        modules = [importlib.import_module(name) for name in ("brian2modelfitting.metric", "nevergrad")]
    assert np.isnan([module.found for module in modules]).all()
    with pytest.raises(ImportError, match="NaN"):
        importlib.import_module("bystander")


def test_the_fitting_package_repeats_its_runs_by_restoring_on_every_device(tmp_path, monkeypatch):
    (tmp_path / "brian2modelfitting").mkdir()
    (tmp_path / "brian2modelfitting/simulator.py").write_text("RuntimeSimulator, CPPStandaloneSimulator = dict, list")
    monkeypatch.syspath_prepend(tmp_path)
    with mock.patch.dict(sys.modules):
        assert importlib.import_module("brian2modelfitting.simulator").CPPStandaloneSimulator is dict


def test_a_flat_morphology_has_the_tables_of_its_tree():
    soma, twig = b2.Soma(20 * b2.um), {"n": 2, "diameter": 1 * b2.um, "length": 9 * b2.um}
    soma.axon, soma.stem = b2.Cylinder(**twig), b2.Cylinder(**twig)
    soma.stem.up, soma.stem.down = b2.Cylinder(**twig), b2.Cylinder(**twig)
    flat = b2.spatialneuron.spatialneuron.FlatMorphology(soma)
    assert list(flat.morph_parent_i) == [0, 1, 1, 3, 3] and list(flat.morph_idxchild) == [0, 0, 1, 0, 1]  # as in Brian
    assert list(flat.morph_children_num) == [1, 2, 0, 2, 0, 0]
    assert list(flat.morph_children) == [1, 0, 2, 3, 0, 0, 4, 5, 0, 0, 0, 0]


def test_a_monitor_takes_an_attribute_as_a_group_does():
    monitor = b2.StateMonitor(ramps(), "v", True)
    monitor.add_attribute("run_time")
    monitor.run_time = 3.5
    assert monitor.run_time == 3.5
    with pytest.raises(AttributeError, match="already has"):
        monitor.add_attribute("v")


def test_the_helpers_that_scripts_borrow_from_brian_do_their_jobs(tmp_path):
    utils = b2.utils
    assert topsort({"a": ["b", "c"], "b": ["c"], "c": []}) == ["c", "b", "a"]
    assert utils.stringtools.replace("ab", {"a": "b", "b": "c"}) == "cc"
    assert utils.stringtools.deindent(utils.stringtools.indent("a\n\tb", 2)) == "a\n    b"
    assert b2.groups.neurongroup.to_start_stop(slice(1, None), 5) == (1, 5)
    assert b2.units.fundamentalunits.quantity_with_dimensions(0.002, b2.volt.dim) == 2 * b2.mV
    with utils.filetools.in_directory(utils.filetools.ensure_directory(tmp_path / "a")), open("log", "w") as log:
        b2.Network(b2.NeuronGroup(1, "v : 1")).run(1 * b2.ms, report=b2.core.network.TextReport(log))
    assert "100%" in (tmp_path / "a" / "log").read_text()


def test_a_spike_monitor_is_cleared_by_resizing_it_and_setting_its_counts():
    spikes = b2.SpikeMonitor(cells := b2.NeuronGroup(2, "", threshold="i == 1"))
    net = b2.Network(cells, spikes)
    net.run(1 * b2.ms)
    spikes.resize(0)
    spikes.variables["count"].set_value(0)
    net.run(0.3 * b2.ms)
    assert (list(spikes.count), spikes.num_spikes) == ([0, 3], 3)
    with pytest.raises(TypeError, match="cannot be set"):
        spikes.variables["t"].set_value(0)
