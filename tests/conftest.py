import logging
import signal

import numpy as np
import pytest
from brianrs import _core
from brianrs.network.isolation import isolated


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell starts background jobs with SIGINT ignored, and Python and its children would leave it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def fresh_simulator():
    """Each test has its own scope, automatic names, defaultclock of 0.1 ms, and seed."""
    np.random.seed(0)
    with isolated(seed=0, dt=1e-4):
        yield


@pytest.fixture
def logged():
    """The messages of the warnings that the package logs during a test."""
    messages = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: messages.append(record.getMessage())
    logger = logging.getLogger("brianrs")
    logger.addHandler(handler)
    yield messages
    logger.removeHandler(handler)


@pytest.fixture
def configure():
    yield _core.configure
    _core.configure(simd=_core.instruction_sets()[0], general=False, force_sharing=False, interpret=False)
