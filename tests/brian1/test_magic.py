"""What a plain `run` finds at the top of a script, and what it warns of."""

import pytest
from brianrs.brian1 import NeuronGroup, Synapses, ms, run


def test_objects_of_a_comprehension_at_the_top_of_a_script_run():
    script = """
from brianrs.brian1 import NeuronGroup, SpikeMonitor, ms, run
groups = [NeuronGroup(1, "dv/dt = k*0.3/ms : 1", threshold=1, reset=0) for k in (1, 2)]
monitors = {k: SpikeMonitor(group) for k, group in enumerate(groups)}
run(10 * ms)
"""
    exec(script, names := {"__name__": "script"})
    assert [monitor.nspikes for monitor in names["monitors"].values()] == [2, 5]


def test_synapses_that_run_on_without_a_name_warn(caplog):
    cells = NeuronGroup(1, "v : 1")
    for _ in range(2):
        synapses = Synapses(cells, pre="v += 1")
    run(1 * ms)
    assert caplog.text.count("has lost its name") == 1


def test_a_run_that_finds_no_group_says_where_one_was_made(caplog):
    cells = (lambda: NeuronGroup(1, "dv/dt = 1/ms : 1"))()
    run(1 * ms)
    assert cells.v[0] == pytest.approx(0)
    assert "magic_return" in caplog.text
