"""The standard library of Python 2.7."""

import inspect
import json
import math
import numbers
import os
import random
import string
import sys
import time
import types
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from brianrs.brian1.division import __divide__
from brianrs.runner.old.dictionaries import iterated
from brianrs.runner.old.hashing import old_hash
from brianrs.runner.old.indices import IndexFloat, scalar
from brianrs.runner.old.tables import DROPPED, adapts, dropped, moved, renamed
from brianrs.runner.old.text import as_str

MATH = frozenset(name for name, value in vars(math).items() if callable(value) and name[0] != "_") - {"prod", "fsum"}

DROPPED["time"]["clock"] = time.perf_counter if os.name == "nt" else time.process_time
DROPPED["sys"].update(maxint=sys.maxsize, exc_clear=lambda: None, setdefaultencoding=lambda name: None)
DROPPED["sys"].update(setcheckinterval=lambda count: None)
DROPPED["string"].update(letters=string.ascii_letters, atof=float, atoi=int, atol=int, maketrans=str.maketrans)
DROPPED["string"].update(lowercase=string.ascii_lowercase, uppercase=string.ascii_uppercase)
DROPPED["operator"].update(
    div=__divide__,
    idiv=lambda a, b: __divide__(a, b, True),
    getslice=lambda a, start, stop: a[start:stop],
    isCallable=callable,
    isMappingType=lambda value: isinstance(value, Mapping),
    isNumberType=lambda value: isinstance(value, numbers.Number | np.ndarray),
    isSequenceType=lambda value: isinstance(value, Sequence | np.ndarray),
)
DROPPED["types"].update(StringTypes=(str,), InstanceType=object, UnboundMethodType=types.FunctionType)
moved("types", "builtins", "BooleanType=bool ClassType=type ComplexType=complex DictType=dict DictionaryType=dict")
moved("types", "builtins", "FloatType=float IntType=int ListType=list LongType=int ObjectType=object SliceType=slice")
moved("types", "builtins", "StringType=str TupleType=tuple TypeType=type UnicodeType=str XRangeType=range")
moved("types", "io", "FileType=IOBase")
moved("string", "builtins", "splitfields=str.split")
for _name in """capitalize center count expandtabs find index ljust lower lstrip replace rfind rindex rjust rsplit
        rstrip split strip swapcase translate upper zfill""".split():
    DROPPED["string"][_name] = getattr(str, _name)
moved("operator", "operator", "repeat=mul sequenceIncludes=contains")
DROPPED["itertools"].update(
    ifilter=lambda function, values: filter(function, iterated(values)),
    imap=lambda function, *values: map(function, *map(iterated, values)),
    izip=lambda *values: zip(*map(iterated, values), strict=False),
)
moved("itertools", "itertools", "ifilterfalse=filterfalse izip_longest=zip_longest")
moved("collections", "collections.abc", "Callable Container Hashable ItemsView Iterable Iterator KeysView Mapping")
moved("collections", "collections.abc", "MappingView MutableMapping MutableSequence MutableSet Sequence Set Sized")
moved("collections", "collections.abc", "ValuesView DictMixin=MutableMapping")
moved("fractions", "math", "gcd")
moved("os", "os", "getcwdu=getcwd")
moved("os", "tempfile", "tmpfile=TemporaryFile")
moved("base64", "base64", "encodestring=encodebytes decodestring=decodebytes")
moved("configparser", "configparser", "SafeConfigParser=ConfigParser")
moved("importlib", "importlib", "reload")
renamed("configparser.RawConfigParser", "readfp=read_file")
renamed("threading.Thread", "isAlive=is_alive")
renamed("array.array", "tostring=tobytes fromstring=frombytes")
renamed(
    "unittest.TestCase",
    """assertEquals=assertEqual assertNotEquals=assertNotEqual assertAlmostEquals=assertAlmostEqual assert_=assertTrue
    failUnless=assertTrue failIf=assertFalse failUnlessEqual=assertEqual assertItemsEqual=assertCountEqual
    assertRaisesRegexp=assertRaisesRegex""",
)
DROPPED["sets"].update(Set=set, ImmutableSet=frozenset)


@dropped("string")
def join(words: Any, sep: str = " ") -> str:
    return sep.join(words)


@dropped("os.path")
def walk(top: str, visit: Callable[[Any, str, list[str]], Any], argument: object) -> None:
    for folder, folders, files in os.walk(top):
        visit(argument, folder, names := folders + files)
        folders[:] = [name for name in folders if name in names]


_ArgSpec = namedtuple("_ArgSpec", "args varargs keywords defaults")


@dropped("inspect")
def getargspec(function: Callable[..., Any]) -> _ArgSpec:
    return _ArgSpec(*inspect.getfullargspec(function)[:4])


@dropped("imp", "importlib")
def load_source(name: str, path: str) -> types.ModuleType:
    module = sys.modules.setdefault(name, types.ModuleType(name))
    module.__file__ = path
    DROPPED["builtins"]["execfile"](path, vars(module))
    return module


@adapts("imp", "load_source")
def _load_source(_: object, name: str, path: str) -> types.ModuleType:
    return load_source(name, path)


def of_numbers(function: Callable[..., Any], *values: Any, **keywords: Any) -> Any:
    """The adapter of all of `math`. `floor` and `ceil` gave floats, which a later `/` does not round down."""
    if function is math.floor or function is math.ceil:
        value = float(scalar(*values))
        return IndexFloat(function(value)) if math.isfinite(value) else value
    try:
        return function(*values, **keywords)
    except TypeError:
        values = tuple(int(value) if function is math.factorial else scalar(value) for value in values)
    return function(*values, **keywords)


class _OldDraws(random.Random):
    """Draws from another generator, and makes an integer from one float, so that a seed gives Python 2's sequence."""

    def __init__(self, source: random.Random) -> None:
        self.random = source.random  # type: ignore[method-assign]
        self._source = source

    def _randbelow(self, count: int) -> int:
        return int(self.random() * count) if count < 2**53 else self._source.randrange(count)


@adapts("random", "choice randint randrange sample shuffle", "choice randint randrange sample shuffle")
def _draw(method: Any, *arguments: Any, **keywords: Any) -> Any:
    name = method.__name__
    if name in ("randint", "randrange"):
        arguments = tuple(int(each) if each == int(each) else each for each in map(scalar, arguments))
    elif name == "sample" and arguments and not isinstance(arguments[0], Sequence):
        arguments = (list(iterated(arguments[0])), *arguments[1:])
    elif name == "shuffle" and (draw := keywords.get("random") or next(iter(arguments[1:]), None)):
        return _OldDraws(types.SimpleNamespace(random=draw)).shuffle(arguments[0])  # type: ignore[arg-type]
    return getattr(_OldDraws(method.__self__), name)(*arguments, **keywords)


@adapts("random", "seed", "seed")
def _seed(seed: Callable[..., Any], a: Any = None, **keywords: Any) -> None:
    try:
        seed(a if a is None or isinstance(a, int) else old_hash(a), **keywords)
    except LookupError:
        seed(hash(a), **keywords)


@adapts("subprocess", "check_output")
def _check_output(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> str:
    output = function(*arguments, **keywords)
    return output.decode(errors="surrogateescape") if isinstance(output, bytes) else output


@adapts("subprocess", "Popen")
def _popen(kind: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    return kind(*arguments, **{"errors": "surrogateescape", **keywords})


@adapts("json", "dump dumps")
def _json(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    if not keywords.keys() & {"cls", "default"}:
        keywords["default"] = lambda value: int(value) if type(value) is np.int64 else json.JSONEncoder().default(value)
    return function(*arguments, **keywords)


@adapts("configparser", methods="set")
def _set_option(method: Callable[..., Any], section: str, option: str, value: Any = None) -> None:
    method(section, option, None if value is None else as_str(value))
