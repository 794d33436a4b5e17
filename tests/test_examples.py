import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"


def output_of(name, folder, *arguments):
    environment = os.environ | {"MPLBACKEND": "Agg"}
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "WARNING" not in result.stderr
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return result.stdout


def test_the_cuba_network_fires_at_a_few_hertz(tmp_path):
    rate = re.search(r"mean rate of ([\d.]+) Hz", output_of("cuba", tmp_path))
    assert 4.5 < float(rate[1]) < 7  # Brian 2.11 gave 5.5 and 5.6 Hz, with two seeds


def test_the_closed_loop_reaches_each_target(tmp_path):
    reached = re.findall(r"reached ([\d.]+) Hz", output_of("closed_loop", tmp_path))
    assert [float(rate) for rate in reached] == pytest.approx([10, 30, 30], rel=0.05)


def test_the_wave_goes_round_the_ring_of_pyramidal_cells(tmp_path):
    count, lap = re.search(
        r"(\d+) spikes, and a lap takes ([\d.]+) ms", output_of("dendritic_network", tmp_path)
    ).groups()
    assert float(lap) > 20  # two cells for each delay of 1 ms
    assert int(count) == pytest.approx(40 * 150 / float(lap), abs=6)  # each cell once a lap


def test_a_small_microcircuit_fires_in_all_its_populations(tmp_path):
    rates = [float(rate) for rate in re.findall(r"fires at +([\d.]+) Hz", output_of("microcircuit", tmp_path, "0.02"))]
    assert len(rates) == 8 and min(rates) > 0
