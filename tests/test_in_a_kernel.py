"""The tutorial, progress bars and interrupts in a real Jupyter kernel."""

import re
import sys
import time
from pathlib import Path

import pytest
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

TUTORIAL = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
WIDGET = "application/vnd.jupyter.widget-view+json"
NETWORK = """
from brianrs import *
cells = NeuronGroup(100, "dv/dt = 1/second : 1", method="euler")
network = Network(cells)
"""


class Notebook:
    def __init__(self, manager, client):
        self.manager, self.client = manager, client

    def run(self, cell, interrupt_at=None):
        """The cell's messages as (kind, content). The kernel is interrupted a little after it prints `interrupt_at`."""
        messages = []

        def receive(message):
            messages.append((message["msg_type"], message["content"]))
            if interrupt_at and interrupt_at in message["content"].get("text", ""):
                time.sleep(0.2)
                self.manager.interrupt_kernel()

        self.client.execute_interactive(cell, output_hook=receive, timeout=200, stop_on_error=False)
        return messages


def errors(messages):
    return [f"{content['ename']}: {content['evalue']}" for kind, content in messages if kind == "error"]


def printed(messages):
    return "".join(content["text"] for kind, content in messages if kind == "stream")


def shown(messages, media_type):
    displays = [content["data"] for kind, content in messages if kind in ("display_data", "execute_result")]
    return [data[media_type] for data in displays if media_type in data]


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    manager = KernelManager(connection_file=str(tmp_path / "kernel.json"))
    # This Python, whichever kernels the user has installed.
    manager._kernel_spec = KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])
    manager.start_kernel(cwd=tmp_path)
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=200)
        yield Notebook(manager, client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_the_tutorial_shows_its_plots_summaries_and_bars(notebook):
    cells = re.findall(r"(?ms)^```python\n(.*?)^```$", TUTORIAL.read_text(encoding="utf-8"))
    for cell in cells:
        messages = notebook.run(cell)
        assert (errors(messages), printed(messages), len(shown(messages, "image/png"))) == ([], "", 1)
    assert len(shown(messages, WIDGET)) == 1  # the sweep's
    assert "100 neurons" in shown(notebook.run("cells"), "text/html")[0]

    messages = notebook.run("network.run(10*ms, report='bar')")
    states = [content["data"].get("state", {}) for kind, content in messages if kind == "comm_msg"]
    assert len(shown(messages, WIDGET)) == 1 and {"value": 1.0} in states and {"bar_style": "success"} in states


def test_without_widgets_the_bar_is_text_and_nothing_warns(notebook):
    notebook.run("import sys; sys.modules['ipywidgets'] = None" + NETWORK)
    for cell in ["network.run(10*ms, report='bar')", "result = sweep(lambda x: x, {'x': [1, 2]})"]:
        messages = notebook.run(cell)
        assert not errors(messages) and "100%" in printed(messages) and "Warning" not in printed(messages)


def test_an_interrupt_ends_a_run_at_a_whole_step_and_the_network_goes_on(notebook):
    notebook.run(NETWORK)
    messages = notebook.run("network.run(1e9*second, report='text')", interrupt_at="Simulating")
    assert errors(messages) == ["KeyboardInterrupt: "]
    messages = notebook.run("""
stopped = network.t
assert stopped > 0*ms and np.allclose(cells.v[:], stopped/second, rtol=0, atol=1e-5)
network.run(1*ms)
assert np.allclose(cells.v[:], stopped/second + 0.001, rtol=0, atol=1e-5)
print("went on")""")
    assert (errors(messages), printed(messages)) == ([], "went on\n")
