"""The built-in functions of Python 2, and the methods that its types had."""

import builtins
import codecs
import decimal
import functools
import importlib
import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from brianrs.runner.old.dictionaries import iterated
from brianrs.runner.old.indices import IndexFloat, scalar
from brianrs.runner.old.operators import cmp, ordered
from brianrs.runner.old.tables import ATTRIBUTES, DROPPED, adapts, dropped, method_of, renamed

DROPPED["builtins"].update(
    StandardError=Exception,
    basestring=str,
    buffer=memoryview,
    cmp=cmp,
    intern=sys.intern,
    long=int,
    reduce=functools.reduce,
    unichr=chr,
    unicode=str,
)
renamed("builtins.function", "func_name=__name__ func_code=__code__ func_globals=__globals__ func_doc=__doc__")
renamed("builtins.function", "func_defaults=__defaults__ func_closure=__closure__ func_dict=__dict__")
renamed("builtins.method", "im_func=__func__ im_self=__self__ func_name=__name__ func_code=__code__")
renamed("builtins.object", "next=__next__")
ATTRIBUTES["message"]["builtins.BaseException"] = lambda error: error.args[0] if len(error.args) == 1 else ""


@dropped("builtins")
def raw_input(prompt: object = "") -> str:
    return builtins.input(prompt)


@dropped("builtins")
def apply(function: Callable[..., Any], arguments: Iterable[Any] = (), keywords: Any = None) -> Any:
    return function(*arguments, **keywords or {})


@dropped("builtins")
def reload(module: ModuleType) -> ModuleType:
    # Scripts reload `sys` only to get at `setdefaultencoding`.
    return module if module is sys else importlib.reload(module)


@method_of("builtins.str")
def decode(text: str, encoding: str = "ascii", errors: str = "strict") -> Any:
    return codecs.decode(text, "hex").decode("latin-1") if encoding == "hex" else text


@adapts("builtins", "round")
def _round(_: object, number: object, ndigits: int = 0) -> float:
    """A float, with halves rounded away from zero."""
    value = float(scalar(number))
    if not math.isfinite(value):
        return value
    if ndigits == 0:
        size = math.floor(abs(value))
        return IndexFloat(math.copysign(size + (abs(value) - size >= 0.5), value))
    exact = decimal.Context(prec=decimal.MAX_PREC, rounding=decimal.ROUND_HALF_UP)
    rounded = float(exact.quantize(decimal.Decimal(value), decimal.Decimal(1).scaleb(-int(ndigits))))
    return IndexFloat(rounded) if ndigits < 0 else rounded


@dropped("builtins")
def xrange(*limits: Any) -> range:
    try:
        return range(*limits)
    except TypeError:
        limits = tuple(map(scalar, limits))
    return range(*limits)


@adapts("builtins", "range")
def _range(_: object, *limits: object) -> list[int]:
    return list(xrange(*limits))


@adapts("builtins", "zip")
def _zip(function: Callable[..., Any], *sequences: Any, **keywords: Any) -> list[Any]:
    return list(function(*map(iterated, sequences), **keywords))


@adapts("builtins", "map")
def _map(_: object, function: Callable[..., Any], *sequences: Any) -> list[Any]:
    """Shorter sequences are filled with None."""
    if len(sequences) == 1:
        return list(iterated(sequences[0]) if function is None else map(function, iterated(sequences[0])))
    rows = itertools.zip_longest(*sequences)
    return list(rows if function is None else itertools.starmap(function, rows))


@adapts("builtins", "filter")
def _filter(_: object, function: Callable[..., Any], sequence: Any) -> Any:
    kept: Iterator[Any] = filter(function, iterated(sequence))
    return "".join(kept) if isinstance(sequence, str) else tuple(kept) if isinstance(sequence, tuple) else list(kept)


@adapts("builtins", "min max")
def _extreme(function: Callable[..., Any], /, *values: Any, **keywords: Any) -> Any:
    if len(values) == 1 and type(values[0]) is not list:
        values = (list(values[0]) if isinstance(values[0], Iterator) else iterated(values[0]),)
    try:
        return function(*values, **keywords)
    except TypeError:
        keywords["key"] = ordered(keywords.get("key"))
    return function(*values, **keywords)


@adapts("builtins", methods="sort")
def _sort(sort: Any, cmp: Any = None, key: Any = None, reverse: bool = False) -> None:
    if cmp is not None:
        return sort(key=ordered(key, cmp), reverse=reverse)
    before = list(sort.__self__)
    try:
        return sort(key=key, reverse=reverse)
    except TypeError:
        sort.__self__[:] = before
    sort(key=ordered(key), reverse=reverse)


@adapts("builtins", "sorted")
def _sorted(_: object, iterable: Iterable[Any], *arguments: Any, **keywords: Any) -> list[Any]:
    values = list(iterated(iterable))
    _sort(values.sort, *arguments, **keywords)
    return values


@adapts("builtins", "isinstance")
def _isinstance(_: object, value: Any, kinds: Any) -> bool:
    """NumPy's usual integer was an `int`."""
    return isinstance(value, kinds) or (type(value) is np.int64 and isinstance(0, kinds))


@adapts("builtins", "hasattr")
def _hasattr(_: object, value: object, name: str) -> bool:
    """Scripts tell lists from text by `__iter__`."""
    return hasattr(value, name) and not (name == "__iter__" and isinstance(value, str))


@adapts("builtins", methods="translate")
def _translate(method: Any, table: Any, deleted: Any = "") -> Any:
    if not isinstance(text := method.__self__, str):
        return method(table, deleted or b"")
    return text.translate(dict.fromkeys(map(ord, deleted))).translate(table or {})
