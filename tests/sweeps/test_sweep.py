import pickle
import random as standard_random
import threading
from copy import deepcopy

import pytest
from brianrs import *
from brianrs.settings.devices import default_threads


def noisy(drive, tau=5 * ms):
    cells = NeuronGroup(10, "dv/dt = (drive - v)/tau + xi/sqrt(tau) : 1")
    cells.v = "rand()"
    run(2 * ms)
    return cells.name, float(defaultclock.t), cells.v[:].tolist()


def test_a_grid_gives_every_combination_in_order():
    result = sweep(lambda a, b: a * b, {"a": [1, 2], "b": [3, 4] * mV}, repeats=2)
    assert result.points[::2] == [{"a": a, "b": b * mV} for a in (1, 2) for b in (3, 4)]
    assert [value for _, value in result] == [a * (b * mV) for a in (1, 2) for b in (3, 3, 4, 4)]
    table = result.to_dataframe()
    assert list(table.columns) == ["a", "b", "repeat", "value"]
    assert table.iloc[-1].tolist() == [2, 0.004, 1, 0.008]
    assert table.attrs["units"] == {"b": "V", "value": "V"}


def test_a_trial_depends_only_on_the_seed_its_point_and_its_repeat():
    grid = sweep(noisy, {"drive": [1, 2, 3], "tau": [5] * ms}, repeats=2, seed=4, workers=2)
    alone = sweep(noisy, [{"tau": 5 * ms, "drive": np.float64(2)}], seed=4, workers=1)
    assert alone.values == [grid.values[2]]
    assert len({tuple(v) for _, _, v in grid.values}) == 6
    assert sweep(noisy, alone.points, seed=5).values != alone.values
    seed(alone.trials[0].seed)
    assert noisy(2) == alone.values[0]


def test_each_trial_starts_fresh_and_leaves_the_caller_alone():
    def trial(k):
        seen = float(defaultclock.dt), float(defaultclock.t), len(collect())
        defaultclock.dt = 1 * ms
        noisy(k)
        return seen

    defaultclock.dt = 0.5 * ms
    mine = NeuronGroup(1, "v : 1")
    assert sweep(trial, {"k": range(3)}, workers=1).values == [(0.0005, 0, 0)] * 3
    assert defaultclock.dt == 0.5 * ms
    assert np.random.rand() == np.random.RandomState(0).rand()


def test_a_trial_leaves_the_other_cores_to_the_other_trials():
    assert sweep(lambda: default_threads(), [{}]).values == [1]


def test_trials_run_side_by_side():
    meeting = threading.Barrier(2, timeout=30)
    assert sorted(sweep(lambda k: meeting.wait(), {"k": [0, 1]}, workers=2).values) == [0, 1]


@pytest.mark.parametrize("draw", [lambda: np.random.randn(), lambda: standard_random.random()])
def test_generators_that_threads_share_still_give_the_same_numbers(draw, logged):
    meeting, met = threading.Barrier(2, timeout=30), threading.Event()

    def overlapping(k):
        first = draw()
        if not met.is_set():
            meeting.wait()
            met.set()
        return first, draw()

    expected = sweep(lambda k: (draw(), draw()), {"k": range(6)}, workers=1).values
    assert not logged
    assert sweep(overlapping, {"k": range(6)}, workers=2).values == expected
    assert len(logged) == 1 and "take turns" in logged[0]


def test_a_failure_is_reported_and_loses_no_other(logged):
    def trial(k):
        if k == 2:
            raise SystemExit
        return {"inverse": 1 / k}

    result = sweep(trial, {"k": [1, 0, 2, 4]})
    assert result.values == [{"inverse": 1}, {"inverse": 0.25}]
    assert [failure.point for failure in result.failures] == [{"k": 0}, {"k": 2}]
    assert "1 / k" in result.failures[0].traceback
    assert len([message for message in logged if "{'k': 0}" in message and "ZeroDivisionError" in message]) == 1
    assert result.to_dataframe()["error"].notna().tolist() == [False, True, True, False]


def test_the_progress_bar_counts_the_trials(capsys):
    sweep(lambda k: k, {"k": range(3)})
    assert "3/3" in capsys.readouterr().err
    sweep(lambda k: k, {"k": range(3)}, progress=False)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("parameters", "options", "error"),
    [
        ({"k": 1}, {}, TypeError),
        ({"k": "abc"}, {}, TypeError),
        ({"k": 1 * mV}, {}, TypeError),
        ([1, 2], {}, TypeError),
        ({"k": [1]}, {"repeats": 0}, ValueError),
        ({"k": [1]}, {"workers": 0}, ValueError),
        ({"k": [1]}, {"seed": 0.5}, TypeError),
        ({"k": [1]}, {"executor": "dask"}, TypeError),
    ],
)
def test_bad_arguments_are_refused_before_any_trial(parameters, options, error):
    calls = []
    with pytest.raises(error):
        sweep(lambda k: calls.append(k), parameters, **options)
    assert not calls


@pytest.mark.parametrize("way", ["deepcopy", "pickle"])
def test_copies_of_one_network_get_the_noise_of_their_trials(way):
    template = Network(NeuronGroup(1, "dv/dt = xi/sqrt(ms) : 1", name="cells"))
    pickled = pickle.dumps(template)

    def values(workers):
        all_seeded = threading.Barrier(workers)

        def trial(k):
            all_seeded.wait(10)
            net = deepcopy(template) if way == "deepcopy" else pickle.loads(pickled)
            net.run(1 * ms)
            return net["cells"].v[0]

        return [value for _, value in sweep(trial, {"k": range(4)}, workers=workers)]

    alone = values(1)
    assert len(set(alone)) == 4 and values(2) == alone
