"""`import` as it was: modules under their old names, dropped names, and a package's own modules first."""

import builtins
import contextlib
import importlib
import importlib.util
import sys
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from brianrs.callers import Caller
from brianrs.runner.old import changes
from brianrs.runner.old.tables import DROPPED, resolved

_RENAMED = dict(
    pair.split("=")
    for pair in """__builtin__=builtins exceptions=builtins cPickle=pickle cStringIO=io StringIO=io Queue=queue
    ConfigParser=configparser copy_reg=copyreg commands=subprocess thread=_thread repr=reprlib md5=hashlib
    UserDict=collections UserList=collections UserString=collections anydbm=dbm imp=importlib Tkinter=tkinter
    ttk=tkinter.ttk tkFileDialog=tkinter.filedialog tkMessageBox=tkinter.messagebox tkFont=tkinter.font
    tkSimpleDialog=tkinter.simpledialog SocketServer=socketserver httplib=http.client urllib2=urllib.request
    urlparse=urllib.parse xmlrpclib=xmlrpc.client SimpleXMLRPCServer=xmlrpc.server BaseHTTPServer=http.server
    mpl_toolkits.axes_grid=mpl_toolkits.axes_grid1 scipy.stats.kde=scipy.stats scipy.stats.stats=scipy.stats
    scipy.signal.signaltools=scipy.signal scipy.ndimage.filters=scipy.ndimage scipy.ndimage.measurements=scipy.ndimage
    scipy.ndimage.interpolation=scipy.ndimage scipy.ndimage.morphology=scipy.ndimage scipy.io.matlab.mio=scipy.io
    scipy.optimize.minpack=scipy.optimize scipy.optimize.optimize=scipy.optimize scipy.sparse.lil=scipy.sparse
    scipy.sparse.csr=scipy.sparse scipy.random=numpy.random numpy.lib.function_base=numpy numpy.lib.shape_base=numpy
    numpy.lib.twodim_base=numpy numpy.lib.arraysetops=numpy numpy.lib.index_tricks=numpy numpy.lib.type_check=numpy
    numpy.linalg.linalg=numpy.linalg numpy.dual=scipy.linalg""".split()
)

# What a star import gives today and did not then. `from math import *` would replace a script's own `tau`.
_NEW_IN_NUMPY = """abs acos acosh asin asinh astype atan atan2 atanh block bool concat core divmod dtypes exceptions
flip gcd geomspace heaviside isin lcm lib long max min polynomial positive pow quantile round strings test testing
typing"""
_NEW_IN_PYPLOT = "Enum Generator IO annotations cast ecdf functools importlib inspect logging stairs threading time"
_NEW_IN_PYLAB = f"{_NEW_IN_NUMPY} {_NEW_IN_PYPLOT} bytes"
_NEW = {
    "numpy": _NEW_IN_NUMPY,
    "scipy": _NEW_IN_NUMPY,
    "matplotlib.pyplot": _NEW_IN_PYPLOT,
    "pylab": _NEW_IN_PYLAB,
    "matplotlib.pylab": _NEW_IN_PYLAB,
    "brianrs.brian1": _NEW_IN_PYLAB,
    "brianrs.brian2": _NEW_IN_PYLAB,
    "numpy.linalg": "cross diagonal matmul outer tensordot trace",
    "math": "cbrt comb dist exp2 gcd inf isclose isfinite lcm log2 nan nextafter perm prod remainder tau",
    "cmath": "inf isclose isfinite nan tau",
    "random": "choices",
    "itertools": "accumulate pairwise",
    "os": "cpu_count replace sync truncate",
    "operator": "call matmul",
    "scipy.special": "errstate geterr logsumexp seterr softmax softplus",
    "scipy.stats": "abs ecdf exp fit log multinomial power quantile trapezoid truncate",
    "scipy.signal": "envelope find_peaks stft",
    "scipy.optimize": "direct",
    "scipy.integrate": "simpson trapezoid",
    "scipy.sparse": "linalg swapaxes",
}
_NEVER_STARRED = frozenset("bool complex float int long object str unicode weave".split())


def _in_package(name: str, names: Mapping[str, Any]) -> str | None:
    """Inside a package, `import name` first sought a module beside the file."""
    package = names.get("__package__")
    if package and (f"{package}.{name}" in sys.modules or importlib.util.find_spec(f"{package}.{name}")):
        return package
    return None


def _imported(name: str) -> ModuleType:
    if name in _RENAMED and "." in name:
        return importlib.import_module(_RENAMED[name])
    try:
        __import__(name)  # unlike `import_module`, it leaves Python's own frames out of a traceback
        return sys.modules[name]
    except ModuleNotFoundError as error:
        missing = error.name or ""
        if not f"{name}.".startswith(f"{missing}.") or not (missing in _RENAMED or name in DROPPED):
            raise
    if missing in _RENAMED:
        return importlib.import_module(_RENAMED[missing] + name.removeprefix(missing))
    return ModuleType(name)


def _module(name: str, level: int, names: Mapping[str, Any]) -> ModuleType:
    if level > 0:
        return importlib.import_module("." * level + name, names.get("__package__"))
    package = _in_package(name.partition(".")[0], names) if level else None
    return _imported(f"{package}.{name}" if package else name)


def import_module(name: str, level: int, gives_top: bool) -> ModuleType:
    """What `import name` binds. A `level` of -1 is the old search."""
    names = Caller().globals
    module = _module(name, level, names)
    return _module(name.partition(".")[0], level, names) if gives_top and "." in name else module


def import_name(module_name: str, level: int, name: str) -> Any:
    module = _module(module_name, level, Caller().globals)
    try:
        return changes.attribute(module, name)
    except AttributeError:
        is_brians = level <= 0 and module_name.partition(".")[0] == "brian"  # whose modules go by other names
        full_name = f"{module_name if is_brians else module.__name__}.{name}"
    if hasattr(module, "__path__"):
        try:
            return _imported(full_name)
        except ModuleNotFoundError as error:
            if error.name != full_name:
                raise
    raise ImportError(f"cannot import name {name!r} from {module_name!r}", name=module_name)


def all_names(
    module_name: str, level: int, importer: Mapping[str, Any], present: Mapping[str, Any], mentioned: set[str]
) -> dict[str, Any]:
    """What `from module import *` binds. A name that is new since then does not replace one that is `present`."""
    module = _module(module_name, level, importer)
    old = {name: value for name, value in changes.dropped_from(module).items() if name not in _NEVER_STARRED}
    names = _still_there(old)
    new = set(_NEW.get(module.__name__, "").split())
    if module.__name__ == "scipy":  # today it gives its packages, which take seconds to import
        new.update(module.__all__)
        names |= {name: getattr(module, name) for name in mentioned & set(module.__all__) if name not in names}
        names["fft"] = np.fft.fft
        new.remove("fft")
    else:
        public = getattr(module, "__all__", None)
        if public is None:
            names |= {name: value for name, value in vars(module).items() if not name.startswith("_")}
        else:
            names |= _listed_names(module, public)
    if "hold" in old:
        names["hold"] = old["hold"]
    taken = {name for name in new if name in present or hasattr(builtins, name)}
    return {name: value for name, value in names.items() if name not in taken}


def _still_there(dropped: Mapping[str, Any]) -> dict[str, Any]:
    """A name that a newer library is dropping from its new place too must not trouble scripts that never use it."""
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        for name, value in dropped.items():
            with contextlib.suppress(AttributeError, ImportError):
                names[name] = resolved(value)
    return names


def _listed_names(module: ModuleType, public: list[str]) -> dict[str, Any]:
    if hasattr(module, "__path__"):  # the list may name submodules
        __import__(module.__name__, fromlist=["*"])
    return {name: getattr(module, name) for name in public}
