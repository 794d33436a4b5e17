"""Damaged and random models either run or get one of the documented errors, and never hang.

For a long run: `python tests/language/test_fuzz.py SECONDS [SEED]`.
"""

import logging
import random
import sys
import time
import warnings

from brianrs import DimensionMismatchError, EquationError, Network, NeuronGroup, UnsupportedEquationsException, ms, mV

SEEDS = [
    "dv/dt = (g*(E - v) + I) / tau : volt (unless refractory)\ndg/dt = -g/(5*ms) : 1\nI : volt (constant)",
    "dv/dt = -v/tau + mV*xi*tau**-0.5 : volt # noise\ng = int(v > E and not b) : integer\nb : boolean",
    "dv/dt = (I - v)/tau : volt\nI = clip(g, 0, inf)*mV : volt (constant over dt)\ng = sin(t/ms) : 1 (shared)",
    "dg/dt = (1 - g)/exprel(v/mV)/ms + g*xi_1/sqrt(tau) : 1\nv : volt\nq : siemens/meter**2",
]
STATEMENTS = ["v = E; g += 1", "a = rand()\nv += a*mV", "v = clip(v, E, (1 +\n 2)*mV)"]
PIECES = (
    "v g I E tau t dt i N xi xi_1 ms mV volt second 1 0 2 0.5 1e400 1e-320 99999999999999999999 inf pi True None "
    "+ - * / // % ** = == < >= != += ( ) ( ) [ ] , . : : ; # and or not if lambda for in exp( int( clip( rand() "
    "poisson( sqrt( timestep( boolean integer (shared) (constant) (linked) d /dt _ __import__ ' \" \\ ^ { @ 0x1f 1j"
).split() + [
    " ",
    "\n",
    "\r\n",
    "\t",
    "\0",
    "\ufeff",
    "\xa0",
    "\u2212",
    "\xb5",
    "\xd7",
    "\u0663",
    "\ud800",
    "\U0001f9e0",
]
METHODS = [None, "exact", "euler", "rk2", "rk4", "exponential_euler", "heun", "milstein", "independent"]
REFUSALS = (
    EquationError,
    SyntaxError,
    DimensionMismatchError,
    UnsupportedEquationsException,
    KeyError,
    NotImplementedError,
    TypeError,
    ValueError,
)


def expression(rng, depth=3):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice("g g (v/mV) (t/ms) i N 0 1 2 -1 0.5 1e308 1e-320 inf True (xi_1*ms**0.5) rand()".split())
    a, b = expression(rng, depth - 1), expression(rng, depth - 1)
    operator = rng.choice("+ + - * * / // % ** < ==".split())
    function = rng.choice("exp log sqrt int abs floor exprel sign".split())
    return rng.choice([f"({a} {operator} {b})"] * 4 + [f"{function}({a})", f"clip({a}, {b}, 1)", f"(0 - {a})"])


def damaged(rng, text):
    for _ in range(rng.choice([0, 0, 1, 1, 2, 5])):
        start = rng.randrange(len(text) + 1)
        piece = rng.choice(PIECES) * rng.choice([0, 1, 1, 1, 1, 1, 1, 2, 150, 5000])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 3]) :]
    return text


def try_one(rng):
    """Whether a random model ran. A refusal must quote the text or name the group, which an accident does not."""
    generated = f"dv/dt = {expression(rng)}*mV/ms : volt\ndg/dt = {expression(rng)}/ms : 1"
    texts = [rng.choice([*SEEDS, generated, generated, generated]), "v > E", rng.choice(STATEMENTS)]
    victim = rng.choice([0, 0, 0, 1, 2])
    texts[victim] = damaged(rng, texts[victim])
    model, threshold, reset = texts
    started = time.process_time()
    try:
        cells = NeuronGroup(
            2, model, rng.choice(METHODS), threshold=threshold, reset=reset, refractory=ms, name="fuzzed"
        )
        Network(cells).run(0.2 * ms, namespace={"tau": 10 * ms, "E": -1 * mV})
    except Exception as error:
        if not isinstance(error, REFUSALS) or "'fuzzed'" not in str(error):
            error.add_note(f"model={model[:2000]!r}\nthreshold={threshold[:500]!r}\nreset={reset[:500]!r}")
            raise
        return False
    finally:
        if time.process_time() - started > 20:
            raise TimeoutError(f"{model!r}, {threshold!r}, {reset!r}")
    return True


def test_damaged_models_run_or_are_refused_clearly():
    rng = random.Random(0)
    outcomes = [try_one(rng) for _ in range(1000)]
    assert 50 < outcomes.count(True) < 950


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("error")
    rng = random.Random(int(sys.argv[2]) if len(sys.argv) > 2 else 1)
    end, outcomes = time.monotonic() + float(sys.argv[1]), []
    while time.monotonic() < end:
        outcomes.append(try_one(rng))
    print(f"{len(outcomes)} models: {outcomes.count(True)} ran, and the rest were refused clearly")
