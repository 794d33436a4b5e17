import io
import shutil
import subprocess
import sys

import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, ms, second, stop


@pytest.fixture
def net():
    return Network(NeuronGroup(1, "v : 1"))


@pytest.mark.parametrize("report, stream", [("text", "out"), ("stdout", "out"), ("stderr", "err")])
def test_text_tells_the_start_and_the_end(net, report, stream, capsys):
    net.run(1 * ms)
    net.run(2 * ms, report=report)
    captured = capsys.readouterr()
    first, last = getattr(captured, stream).splitlines()
    assert (first, last[:24]) == ("Simulating 2 ms from t = 1 ms", "2 ms (100%) simulated in")
    assert not (captured.out and captured.err)


def test_a_stream_learns_of_an_early_stop(net):
    net.add(NetworkOperation(stop))
    net.run(1 * second, report=(stream := io.StringIO()))
    assert stream.getvalue().splitlines()[-1].startswith("Stopped after 0.1 ms")


def test_a_function_of_four_is_called_first_with_zero_and_last_with_one(net):
    calls = []
    net.run(1 * ms)
    net.run(2 * ms, report=lambda elapsed, complete, start, duration: calls.append((complete, start, duration)))
    assert calls == [(0, 1 * ms, 2 * ms), (1, 1 * ms, 2 * ms)]


def test_a_function_of_two_is_called_each_period_and_once_with_one_even_after_a_stop(net):
    shares = []

    def report(elapsed, complete):
        assert type(elapsed) is float
        shares.append(complete)
        if len(shares) == 3:
            stop()

    net.run(1e7 * second, report=report, report_period=1 * ms)
    assert 0 < shares[0] < shares[1] < shares[2] < 1 and shares[3:] == [1]


def test_an_error_in_a_report_leaves_the_network_usable(net):
    with pytest.raises(ZeroDivisionError):
        net.run(1e7 * second, report=lambda elapsed, complete: 1 / 0, report_period=1 * ms)
    reached = net.t_
    net.run(1 * ms)
    assert net.t_ == pytest.approx(reached + 1e-3, abs=1e-9)


def test_the_bar_fills(net, capsys):
    net.run(1 * ms, report="bar")
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("report, error", [("loud", ValueError), (2.5, TypeError), (lambda one: None, TypeError)])
def test_a_bad_report_is_refused_before_the_run(net, report, error):
    with pytest.raises(error):
        net.run(1 * ms, report=report)
    assert net.t_ == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_window_without_a_display_gets_a_clear_error(net, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(RuntimeError, match="Use report='text'"):
        net.run(1 * ms, report="graphical")
    assert net.t_ == 0


@pytest.fixture
def display():
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_the_window_shows_progress_and_its_button_stops_the_run(python, display):
    pytest.importorskip("tkinter")
    script = """
        import tkinter
        from brianrs import Network, NetworkOperation, ms, second

        def look():
            label, bar, button = tkinter._default_root.winfo_children()[0].winfo_children()
            if float(bar["value"]) > 0:
                print(bool(label.winfo_viewable()), "simulated in" in str(label["text"]))
                button.invoke()

        Network(NetworkOperation(look)).run(1e6 * second, report="tkinter")
        print(tkinter._default_root)
    """
    assert python(script, DISPLAY=display) == "True True\nNone\n"
