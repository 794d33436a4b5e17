"""A fast simulator of spiking neural networks that runs models written for Brian."""

import importlib as _importlib
import importlib.util as _util
from typing import Any as _Any

from brianrs import _pylab

_OWN: list[str] = []
_BROKEN: list[Exception] = []
for _package in "units settings language integrate network groups synapses connections inputs monitors sweeps".split():
    if _util.find_spec(f"brianrs.{_package}"):
        try:
            _module = _importlib.import_module(f"brianrs.{_package}")
        except Exception as _error:
            _BROKEN.append(_error)
            continue
        _OWN += getattr(_module, "__all__", [])
        globals().update({name: getattr(_module, name) for name in getattr(_module, "__all__", [])})


def __getattr__(name: str) -> _Any:
    if name == "__version__":
        return _importlib.import_module("brianrs._core").__version__
    if name == "__all__":
        if _BROKEN:
            import sys

            print(f"brianrs: some packages did not import: {_BROKEN!r}", file=sys.stderr)
        return list(dict.fromkeys([*_OWN, *_pylab.borrowed_names()]))
    try:
        return _pylab.borrowed(__name__, name)
    except AttributeError as error:
        raise error from (_BROKEN[0] if _BROKEN else None)
