"""Input past a limit is refused at once, and a network too large for memory says how much it needed.

The cases run in one child process with a capped address space, as under `ulimit -v`. A refusal that came only after
the work had begun would show there as the wrong error.
"""

import json
import os
import re
import select
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on the address space")

HANG_SECONDS = 120
CHILD = """
import json, resource, sys
import brianrs.brian1, brianrs.brian2, scipy.sparse
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 150_000_000,) * 2)
for line in sys.stdin:
    names, outcome = {}, ["", ""]
    exec(sys.argv[1], names)
    try:
        exec(json.loads(line), names)
    except Exception as error:
        outcome = [" ".join(kind.__name__ for kind in type(error).__mro__), str(error)]
    exec("before = few.v[0]; Network(few).run(1*ms, threads=1); after = few.v[0] - before", names)
    print(json.dumps([*outcome, float(names.pop("after"))]), flush=True)
    names.clear()
"""
SETUP = """
import gc
import numpy as np
from brianrs import *
gc.collect()
start_scope()
few = NeuronGroup(2, "dv/dt = 1/ms : 1", threshold="v < 0", method="euler")
def cells(size, model="v : 1"):
    return NeuronGroup(size, model, threshold="True")
def synapses(size, **options):
    group = cells(size)
    made = Synapses(group, group, "w : 1", on_pre="v += w", **options)
    return group, made
"""
ELEMENTS, DELAY, STEPS = 2**31 - 1, 10**7, 2**50

PAST_A_LIMIT = {
    "length of a model": ("cells(1, 'v : 1' + ' ' * 10**7)", SyntaxError, 10**7),
    "length of an expression": ("few.v = '1' + ' ' * 10**5 + '+ 1'", SyntaxError, 10**5),
    "parentheses": ("few.v = '(' * 101 + '1' + ')' * 101", SyntaxError, 100),
    "calls": ("few.v = 'abs(' * 5000 + '1' + ')' * 5000", SyntaxError, 100),
    "terms": ("few.v = '+'.join('v' * 20000)", SyntaxError, 1000),
    "signs": ("few.v = '-' * 50000 + 'v'", SyntaxError, 1000),
    "powers": ("few.v = '**'.join('v' * 20000)", SyntaxError, 1000),
    "nots": ("few.v['not ' * 20000 + 'v > 0'] = 1", SyntaxError, 1000),
    "subexpressions": (
        "cells(1, 'x0 : 1\\n' + '\\n'.join(f'x{k + 1} = x{k} : 1' for k in range(2000))).x2000[:]",
        SyntaxError,
        100,
    ),
    "neurons": ("cells(2**31)", ValueError, ELEMENTS),
    "neurons past 64 bits": ("cells(10**30)", ValueError, ELEMENTS),
    "Poisson sources": ("PoissonGroup(2**31, 1*Hz)", ValueError, ELEMENTS),
    "spike generators": ("SpikeGeneratorGroup(2**31, [0], [0]*ms)", ValueError, ELEMENTS),
    "synapses of one pair": ("synapses(1)[1].connect(i=0, j=0, n=2**31)", ValueError, ELEMENTS),
    "full sparse matrix": ("g = cells(50000); Connection(g, g, 'v', weight=1)", ValueError, ELEMENTS),
    "random sparse matrix": ("g = cells(10**6); Connection(g, g, 'v', weight=1, sparseness=0.5)", ValueError, ELEMENTS),
    "delay of a pathway": (
        "g, s = synapses(1, delay=1001*second); s.connect(); Network(g, s).run(1*ms)",
        ValueError,
        DELAY,
    ),
    "delay of a synapse": (
        "g, s = synapses(2); s.connect(); s.delay = 'i * 1e30*second'; Network(g, s).run(1*ms)",
        ValueError,
        DELAY,
    ),
    "delay of a connection": (
        "g = cells(1); Network(g, Connection(g, g, 'v', weight=1, delay=1001*second)).run(1*ms)",
        ValueError,
        DELAY,
    ),
    "delays of a connection": (
        "g = cells(1); Network(g, DelayConnection(g, g, 'v', weight=1, delay=1*ms, max_delay=1001*second)).run(1*ms)",
        ValueError,
        DELAY,
    ),
    "steps of a run": ("Network(few).run(2e11*second)", ValueError, STEPS),
    "steps of a recorded run": ("Network(few, StateMonitor(few, 'v', True)).run(1e300*second)", ValueError, STEPS),
    "steps of a fine clock": (
        "Network(NeuronGroup(1, 'dv/dt = -v/ms : 1', dt=1e-20*second)).run(1*ms)",
        ValueError,
        STEPS,
    ),
    "Brian 1 neurons": ("import brianrs.brian1 as b; b.NeuronGroup(2**31, 'v : 1')", ValueError, ELEMENTS),
    "Brian 1 Poisson sources": ("import brianrs.brian1 as b; b.PoissonGroup(2**31, 1*Hz)", ValueError, ELEMENTS),
    "Brian 1 run": (
        "import brianrs.brian1 as b; b.Network(b.NeuronGroup(1, 'v : 1')).run(2e11*second)",
        ValueError,
        STEPS,
    ),
    "Brian 2 neurons": ("import brianrs.brian2 as b; b.NeuronGroup(2**31, 'v : 1')", ValueError, ELEMENTS),
}

PAST_THE_LIMIT_OF_SYNAPSES = {
    "all pairs": "synapses(50000)[1].connect()",
    "random pairs": "synapses(10**6)[1].connect(p=0.5)",
    "synapses of one pair by formula": "synapses(1)[1].connect(n='2**40')",
    "generated pairs": "synapses(10**5)[1].connect(j='k for k in range(N_post)')",
    "sampled pairs": "synapses(10**5)[1].connect(j='k for k in sample(N_post, size=50000)')",
}

# Each with the least that it needs: the bytes of its smallest array.
TOO_LARGE = {
    "group": ("cells(10**9)", 10**9),
    "Poisson group": ("PoissonGroup(10**9, 1*Hz)", 10**9),
    "all pairs": ("synapses(40000)[1].connect()", 4 * 40000**2),
    "random pairs": ("synapses(10**5)[1].connect(p=0.1)", 3.9 * 10**9),
    "synapses of one pair": ("synapses(1)[1].connect(i=0, j=0, n=10**9)", 4 * 10**9),
    "pairs by condition": ("synapses(40000)[1].connect('i != j')", 10**7),
    "dense matrix": ("g = cells(40000); Connection(g, g, 'v', structure='dense', weight=1)", 8 * 40000**2),
    "huge dense matrix": ("g = cells(10**6); Connection(g, g, 'v', structure='dense', weight=1)", 8 * 10**12),
    "sparse matrix": ("g = cells(10**5); Connection(g, g, 'v', weight=1, sparseness=0.1)", 3.9 * 10**9),
    "full sparse matrix": ("g = cells(40000); Connection(g, g, 'v', weight=1)", 4 * 40000**2),
    "dynamic matrix": ("g = cells(10); Connection(g, g, 'v', structure='dynamic', nnzmax=2 * 10**9).compress()", 10**9),
    "ring of delays": (
        "g = cells(10**4); Network(g, DelayConnection(g, g, 'v', weight=1, sparseness=1e-4, delay=50*second, "
        "max_delay=100*second)).run(1*ms)",
        4 * 10**10,
    ),
    "state monitor": ("g = cells(10**5); Network(g, StateMonitor(g, 'v', True)).run(100*second)", 10**7),
    "spike monitor": ("g = cells(10**5); Network(g, SpikeMonitor(g)).run(100*second)", 10**7),
}
BYTES = {
    "bytes": 1,
    "kB": 1e3,
    "MB": 1e6,
    "GB": 1e9,
    "TB": 1e12,
    "KiB": 2**10,
    "MiB": 2**20,
    "GiB": 2**30,
    "TiB": 2**40,
}


@pytest.fixture(scope="module")
def error_of():
    """Runs code in the child. Returns the classes and text of its error, having seen a small group run afterwards."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}
    children = []

    def run(code):
        if not children or children[-1].poll() is not None:
            command = [sys.executable, "-c", CHILD, SETUP]
            children.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment))
        child = children[-1]
        child.stdin.write(json.dumps(code).encode() + b"\n")
        child.stdin.flush()
        if not select.select([child.stdout], [], [], HANG_SECONDS)[0]:
            child.kill()
        answer = child.stdout.readline()
        assert answer, f"Python hung or died, with status {child.wait()}"
        classes, message, rise = json.loads(answer)
        assert rise == pytest.approx(1)
        return classes.split(), message

    yield run
    for child in children:
        child.kill()
        child.communicate()


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_with_the_limit(error_of, case):
    code, kind, limit = PAST_A_LIMIT[case]
    classes, message = error_of(code)
    assert kind.__name__ in classes, message
    assert re.search(rf"\b{limit}\b", message.replace(",", "")), message


@pytest.mark.parametrize("case", PAST_THE_LIMIT_OF_SYNAPSES)
def test_too_many_synapses_are_counted_before_any_is_made(error_of, case):
    classes, message = error_of(PAST_THE_LIMIT_OF_SYNAPSES[case])
    assert {"ValueError", "MemoryError"} & set(classes), message  # the latter if they would not fit either
    assert int(re.search(r"(\d+) synapses", message.replace(",", ""))[1]) > ELEMENTS


@pytest.mark.parametrize("case", TOO_LARGE)
def test_a_network_too_large_for_memory_says_what_it_needed(error_of, case):
    code, least = TOO_LARGE[case]
    classes, message = error_of(code)
    assert "MemoryError" in classes, message
    sizes = re.findall(rf"([\d.]+) ({'|'.join(BYTES)})\b", message.replace(",", ""))
    assert max((float(number) * BYTES[unit] for number, unit in sizes), default=0) >= 0.99 * least, message


def test_too_many_spikes_on_their_way_end_the_run_with_a_memory_error(error_of):
    code = "g, s = synapses(10**5); s.connect(j='i'); s.delay = '(10 + rand()) * second'; Network(g, s).run(10*second)"
    classes, message = error_of(code)
    assert "MemoryError" in classes, message
