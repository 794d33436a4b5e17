"""What Brian lets pass: the face goes on with a warning, and `brianrs` itself refuses."""

import brianrs
import brianrs.brian2 as face
import numpy as np
import pytest
from brianrs import ms


def ramps(b, size=3, **keywords):
    """They spike in every third, in every second and in each step."""
    model = "dv/dt = (1 + i)/ms : 1\nx : 1"
    return b.NeuronGroup(size, model, threshold="v > 0.25", reset="v = 0", method="euler", **keywords)


def counts(b, cells, *others, **keywords):
    spikes = b.SpikeMonitor(cells, **keywords)
    b.Network(cells, spikes, others).run(1 * ms)
    return list(spikes.count[:])


def received(b, prepare=lambda links: None, **keywords):
    cells = ramps(b)
    links = b.Synapses(cells, cells, on_pre="x += 1", **keywords)
    links.connect(j="i")
    prepare(links)
    b.Network(cells, links).run(1 * ms)
    return list(cells.x[:])


def pairs(b, **rule):
    links = b.Synapses(cells := ramps(b), cells)
    links.connect(**rule)
    return len(links)


def assigned(b, index, value):
    cells = ramps(b)
    cells.x[index] = value
    return list(cells.x[:])


def without_synapses(b):
    cells = ramps(b)
    cells.x = 5
    counts(b, cells, b.Synapses(cells, cells, "x_post = v_pre : 1 (summed)"))
    return list(cells.x[:])


def ordered_by_text(b):
    cells = ramps(b)
    cells.run_regularly("x += 1", when="end", order="late")
    counts(b, cells)
    return list(cells.x[:])


SLIPS = {
    "rounded down": (lambda b: len(ramps(b, 0.29 * 100)), 28),
    "whole numbers": (lambda b: counts(b, b.SpikeGeneratorGroup(3, [0.7, 2.2], [0.1, 0.2] * ms)), [1, 0, 1]),
    "cannot be negative": (lambda b: counts(b, ramps(b, refractory=-1 * ms)), [3, 5, 10]),
    "records all": (lambda b: counts(b, ramps(b), record=[0]), [3, 5, 10]),
    "negative delays": (lambda b: received(b, lambda links: setattr(links, "delay", [-3, 0, 0.2] * ms)), [3, 5, 8]),
    "sets negative": (lambda b: received(b, lambda links: setattr(links, "delay", "(i - 2)*ms")), [3, 5, 10]),
    "A delay": (lambda b: received(b, delay=-1 * ms), [3, 5, 10]),
    "no effect": (lambda b: received(b, on_event={"pre": "spike", "other": "spike"}), [3, 5, 10]),
    "is NaN": (lambda b: pairs(b, p=np.nan), 0),
    "not connected": (lambda b: pairs(b, p="(i - j)/(i - j)"), 6),
    "gives NaN": (lambda b: pairs(b, p="i/i"), 6),
    "A mask": (lambda b: assigned(b, np.array([False, True]), 1), [0, 1, 0]),
    "real parts": (lambda b: assigned(b, slice(None), np.array([1, 2, 3]) + 1j), [1, 2, 3]),
    "without any": (without_synapses, [0, 0, 0]),
    "counts as 0": (ordered_by_text, [10, 10, 10]),
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_slip_is_a_warning_on_the_face_and_an_error_in_the_core(words, caplog):
    script, expected = SLIPS[words]
    assert script(face) == expected
    assert words in caplog.text
    with pytest.raises((TypeError, ValueError, IndexError)):
        script(brianrs)


def test_a_mask_cannot_choose_what_does_not_exist():
    with pytest.raises(IndexError, match="outside"):
        assigned(face, np.array([False, False, False, True]), 1)


def test_a_delay_that_is_no_number_is_still_refused():
    with pytest.raises(ValueError, match="finite"):
        received(face, lambda links: setattr(links, "delay", [np.nan, -1, 0] * ms))


def test_a_method_that_is_never_registered_stops_the_run():
    cells = face.NeuronGroup(1, "dv/dt = -v/ms : 1", method="rk5")
    with pytest.raises(ValueError, match="no method 'rk5'"):
        face.Network(cells).run(1 * ms)


@pytest.mark.parametrize("delays", [0.5 * ms, [0.5, 0.5, 0.5] * ms, "0.5*ms"])
def test_delays_that_change_during_a_run_hold_from_the_next(delays, caplog):
    cells = ramps(face)
    links = face.Synapses(cells, cells, on_pre="x += 1")
    links.connect(j="i")
    net = face.Network(cells, links, face.NetworkOperation(lambda: setattr(links, "delay", delays)))
    net.run(1 * ms)
    assert list(cells.x[:]) == [3, 5, 10]
    assert "holds from the next run" in caplog.text
    net.run(1 * ms)
    assert list(cells.x[:]) == [5, 7, 15]


def test_objects_that_join_or_leave_during_a_run_do_so_for_the_next(caplog):
    cells = ramps(face)
    leaving, joining = face.SpikeMonitor(cells), face.SpikeMonitor(cells)
    net = face.Network(cells, leaving)

    def swap(t):
        if t == 0 * ms:
            net.remove(leaving)
            net.add(joining)

    net.add(face.NetworkOperation(swap))
    net.run(1 * ms)
    assert (leaving.num_spikes, joining.num_spikes) == (18, 0)
    assert "holds from the next run" in caplog.text
    net.run(1 * ms)
    assert (leaving.num_spikes, joining.num_spikes) == (18, 18)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_a_run_goes_on_from_what_a_network_operation_stored(in_a_file, tmp_path):
    filename = tmp_path / "checkpoint" if in_a_file else None
    cells = face.NeuronGroup(40, "dv/dt = (1 + xi*ms**0.5)/ms : 1", threshold="v > 0.5", reset="v = 0", method="euler")
    links = face.Synapses(
        cells, cells, "w : 1", on_pre="v += w; w += 0.001", on_post="w -= 0.001", delay=0.3 * ms, name="links"
    )
    links.connect(p=0.2)
    spikes, trace = face.SpikeMonitor(cells), face.StateMonitor(cells, "v", 0)
    net = face.Network(cells, links, spikes, trace)

    @face.network_operation(dt=1 * ms, when="before_start")
    def checkpoint(t):
        if t == 1 * ms:
            net.store(filename=filename)

    def outcome():
        return [list(values) for values in (cells.v[:], links.w[:], spikes.t_[:], spikes.i[:], trace.v[0])]

    net.add(checkpoint)
    net.run(2 * ms)
    whole = outcome()
    net.restore(filename=filename, restore_random_state=True)
    assert net.t == 1 * ms
    net.run(1 * ms)
    assert outcome() == whole


def test_a_mask_of_synapses_is_a_mask_and_says_that_brian_misreads_it(caplog):
    links = face.Synapses(cells := ramps(face), cells, "w : 1")
    links.connect(j="i")
    links.w[links.i > 0] = 5
    assert list(links.w[:]) == [0, 5, 5]
    assert "indices 0 and 1" in caplog.text


def test_inner_names_that_scripts_use_show_the_real_objects():
    cells = ramps(face)
    cells.run_on_clock("x += 1", face.EventClock([0, 0.1] * ms))
    face.Network(cells).run(0.2 * ms)
    assert list(cells._spikespace) == [1, 2, 0, 2]
    assert list(cells.x.variable.get_value()) == [2, 2, 2]


def test_an_inactive_object_may_use_names_that_do_not_exist_yet():
    links = face.Synapses(cells := ramps(face), cells, on_pre="x += jump")
    links.connect(j="i")
    links.active = False
    net = face.Network(cells, links)
    net.run(0.6 * ms)
    links.active = True
    with pytest.raises(KeyError, match="jump"):
        net.run(0.6 * ms)
    net.run(0.6 * ms, namespace={"jump": 2})
    assert list(cells.x[:]) == [4, 6, 12]


@pytest.mark.parametrize("look_up", [lambda table, i, j: table[int(i), j], lambda table, i, j: table[i][j]])
def test_a_function_in_a_rule_may_take_the_source_for_one_number(look_up):
    chance = face.check_units(i=1, j=1, result=1)(lambda i, j: look_up(np.tri(4), i, j))
    assert pairs(face, p="chance(i, j)", namespace={"chance": chance}) == 6


def test_a_rule_may_draw_twice():
    face.seed(1)
    links = face.Synapses(cells := ramps(face, 200), cells)
    links.connect("rand() < 0.5 and rand() > 0.5")
    assert len(links) == pytest.approx(10_000, abs=400)


def test_a_function_may_return_a_bare_zero_or_nothing():
    calls = []

    @face.check_units(t=face.second, result=face.amp)
    def pulse(t):
        return 1 * face.nA if t > 0.55 * ms else 0

    @face.implementation("numpy", discard_units=True)
    @face.check_units(x=1, result=1)
    def note(x):
        calls.append(x)

    cells = ramps(face, namespace={"pulse": pulse, "note": note})
    cells.run_regularly("x += pulse(t)/nA; unused = note(x)")
    counts(face, cells)
    assert (list(cells.x[:]), len(calls)) == ([4, 4, 4], 10)


def test_seeding_the_c_library_is_let_pass(caplog):
    face.device.insert_code("main", "srand(12);")
    assert "Use seed()" in caplog.text
