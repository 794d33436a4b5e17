import io
import math
import multiprocessing

import pytest
from brianrs.brian1 import Equations, Mohm, NeuronGroup, mV, nA, pF
from brianrs.brian1.library.electrophysiology import electrode
from brianrs.brian1.tools.datamanager import DataManager
from brianrs.brian1.tools.taskfarm import run_tasks
from brianrs.brian1.utils.progressreporting import ProgressReporter

forks = pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="workers cannot import a test")


class Scaled:
    def __init__(self, factor, process_number):
        self.factor, self.number = factor, process_number

    def __call__(self, a, b, report):
        report(0.0, 1.0)
        return self.factor * (a + b), self.number


@forks
def test_each_task_leaves_its_result(tmp_path):
    results = DataManager("farm", tmp_path)
    run_tasks(results, Scaled, ((k, 1) for k in range(5)), poolsize=2, initargs=(10,))
    values, numbers = zip(*results.values(), strict=True)
    assert sorted(values) == [10, 20, 30, 40, 50] and set(numbers) <= {0, 1}


@forks
def test_a_task_that_fails_raises_and_earlier_results_stay(tmp_path):
    results = DataManager("farm", tmp_path)
    with pytest.raises(ValueError):
        run_tasks(results, math.sqrt, [4, 9, -1], poolsize=1, verbose=False)
    assert sorted(results.values()) == [2, 3]


def test_sessions_are_read_together(tmp_path):
    notes = DataManager("notes", tmp_path)
    for k, session in enumerate([notes.session(), notes.locking_computer_session()], 1):
        session.update({"rates": [k, k], f"rate{k}": [10 * k], "other": [0]})
    assert sorted(notes.keys()) == ["other", "rate1", "rate2", "rates"] and notes.itemcount() == 6
    assert sorted(notes.get_merged("rates")) == [1, 1, 2, 2]
    assert sorted(notes.get_merged_matching("rate")) == [1, 1, 2, 2, 10, 20]
    assert list(notes.get_matching(lambda key: key.endswith("2"))["rate2"].values()) == [[20]]


def test_a_session_in_another_format_is_not_passed_over(tmp_path):
    notes = DataManager("notes", tmp_path)
    (tmp_path / "notes.data" / "old").write_text("")
    with pytest.raises(NotImplementedError, match="cannot read"):
        notes.values()


def test_progress_counts_parts_of_a_task():
    shares, text = [], io.StringIO()
    with ProgressReporter(lambda elapsed, complete: shares.append(complete), period=0) as progress:
        progress.equal_subtask(1, 4)
        progress.update(0.5)
    with ProgressReporter(text, period=1000) as progress:
        progress.update(0.5)
    assert shares == [0.375, 1] and text.getvalue().startswith("100% complete")


def test_an_electrode_without_capacitance_follows_ohms_law():
    cell = NeuronGroup(1, Equations("vm : volt") + electrode(40 * Mohm, 0 * pF, i_cmd=0.2 * nA))
    cell.vm = 3 * mV
    assert cell.v_el[0] == pytest.approx(0.011)
