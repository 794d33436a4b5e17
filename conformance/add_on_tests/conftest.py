"""What the tests of every add-on share. `add_ons.py` copies this beside them."""

import json
import os
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

sys.modules["numpy.testing.utils"] = np.testing  # brian2modelfitting's tests use NumPy 1's name
# brian2tools imports this for its Markdown export, which is not tested. The package index does not offer it.
sys.modules["markdown_strings"] = ModuleType("markdown_strings")

SAMPLES = 12


def digest(values):
    """Text as it is. Of numbers, their shape, some of them, and a sum that any other would change."""
    if isinstance(values, str):
        return values
    numbers = np.ma.filled(np.ma.asarray(values, float), np.nan) if np.ma.isMA(values) else np.asarray(values, float)
    flat = np.nan_to_num(numbers.ravel(), nan=-1.0)
    some = flat[np.unique(np.linspace(0, len(flat) - 1, SAMPLES).astype(int))] if len(flat) else []
    total = np.sum(flat * (1 + np.arange(len(flat)) % 7))
    return {"shape": list(numbers.shape), "some": [float(f"{x:.12g}") for x in some], "sum": float(f"{total:.12g}")}


@pytest.fixture
def as_in_brian(request):
    """Compares results with those that the same test gave on Brian, or with `--record` writes them down."""
    path = Path(os.environ["ADD_ON_ANSWERS"])

    def check(rtol=1e-7, **results):
        answers, found = json.loads(path.read_text()), {name: digest(values) for name, values in results.items()}
        if os.environ.get("ADD_ON_RECORD"):
            lines = sorted((answers | {request.node.nodeid: found}).items())
            path.write_text("{\n" + ",\n".join(f"{json.dumps(test)}: {json.dumps(it)}" for test, it in lines) + "\n}\n")
            return
        expected = answers[request.node.nodeid]
        assert found.keys() == expected.keys()
        for name, theirs in expected.items():
            ours = found[name]
            if isinstance(theirs, str):
                assert ours == theirs, name
                continue
            assert ours["shape"] == theirs["shape"], name
            noise = rtol * np.abs(theirs["some"]).max(initial=0)
            np.testing.assert_allclose(ours["some"], theirs["some"], rtol, noise, err_msg=name)
            np.testing.assert_allclose(ours["sum"], theirs["sum"], rtol, noise, err_msg=name)

    return check
