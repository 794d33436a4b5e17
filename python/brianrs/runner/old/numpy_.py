"""NumPy 1.11."""

import builtins
import functools
import inspect
import re
from collections.abc import Callable, Iterator, Set, ValuesView
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from brianrs.runner.old import files, pickles
from brianrs.runner.old.indices import scalar, whole
from brianrs.runner.old.tables import DROPPED, Moved, adapts, dropped, method_of, moved
from brianrs.units.hints import QuantityLike

moved("numpy", "builtins", "bool complex float int long=int object str unicode=str")
moved("numpy", "numpy", "Inf=inf Infinity=inf infty=inf PINF=inf NaN=nan NAN=nan alltrue=all sometrue=any product=prod")
moved("numpy", "numpy", "cumproduct=cumprod round_=round trapz=trapezoid mat=asmatrix row_stack=vstack rank=ndim")
moved("numpy", "numpy", "float_=float64 complex_=complex128 cfloat=complex128 singlecomplex=complex64 bool8=bool_")
moved("numpy", "numpy", "longfloat=longdouble longcomplex=clongdouble clongfloat=clongdouble int0=intp uint0=uintp")
moved("numpy", "numpy", "string_=str_ unicode_=str_ object0=object_ void0=void typeDict=sctypeDict")
moved("numpy", "numpy", "ndfromtxt=genfromtxt")
moved("numpy", "numpy.exceptions", "ComplexWarning RankWarning VisibleDeprecationWarning TooHardError")
moved("numpy", "numpy.lib.npyio", "DataSource")
moved("numpy", "numpy.lib.array_utils", "byte_bounds")
moved("numpy", "numpy.char", "chararray compare_chararrays")
moved("numpy", "numpy.rec", "format_parser")
moved("numpy", "ast", "safe_eval=literal_eval")
moved("numpy.linalg", "numpy", "linalg")
DROPPED["numpy"].update(
    NINF=-np.inf,
    NZERO=-0.0,
    PZERO=0.0,
    math=Moved("math"),
    loads=functools.partial(pickles.loads, None),
    sctypes={
        "int": [np.int8, np.int16, np.int32, np.int64],
        "uint": [np.uint8, np.uint16, np.uint32, np.uint64],
        "float": [np.float16, np.float32, np.float64, np.longdouble],
        "complex": [np.complex64, np.complex128, np.clongdouble],
    },
)


@dropped("numpy")
def alen(a: QuantityLike) -> int:
    return len(np.atleast_1d(a))


@dropped("numpy")
def asfarray(a: QuantityLike, dtype: DTypeLike = np.float64) -> Any:
    return np.asarray(a, dtype if np.issubdtype(dtype, np.inexact) else np.float64)


@dropped("numpy")
def asscalar(a: Any) -> Any:
    return a.item()


@dropped("numpy")
def msort(a: QuantityLike) -> Any:
    return np.sort(a, axis=0)


@dropped("numpy")
def in1d(ar1: QuantityLike, ar2: QuantityLike, assume_unique: bool = False, invert: bool = False) -> Any:
    return np.isin(ar1, ar2, assume_unique, invert).ravel()


@dropped("numpy")
def disp(mesg: Any, device: Any = None, linefeed: bool = True) -> None:
    print(mesg, file=device, end="\n" * linefeed, flush=True)


@dropped("numpy")
def find_common_type(array_types: Any, scalar_types: Any) -> Any:
    return np.result_type(*array_types, *(np.dtype(each).type(0).item() for each in scalar_types))


@dropped("numpy")
def recfromtxt(fname: Any, dtype: DTypeLike | None = None, **keywords: Any) -> Any:
    return np.genfromtxt(fname, dtype, **keywords).view(np.recarray)


@dropped("numpy")
def recfromcsv(fname: object, **keywords: Any) -> Any:
    defaults: dict[str, Any] = {"delimiter": ",", "names": True, "case_sensitive": "lower"}
    return recfromtxt(fname, **defaults | keywords)


@method_of("numpy.ndarray")
def ptp(a: QuantityLike, *arguments: Any, **keywords: Any) -> Any:
    return np.ptp(a, *arguments, **keywords)


@method_of("numpy.ndarray")
def itemset(a: Any, *arguments: object) -> None:
    *place, value = arguments
    index = place[0] if len(place) == 1 else tuple(place) or 0
    (a if isinstance(index, tuple) else a.flat)[index] = value


@method_of("numpy.ndarray", "numpy.generic")
def tostring(a: Any, order: str = "C") -> bytes:
    return a.tobytes(order)


@method_of("numpy.ndarray")
def newbyteorder(a: Any, new_order: str = "S") -> Any:
    return a.view(a.dtype.newbyteorder(new_order))


_SIZE_KEYWORDS = frozenset("shape newshape size num axis reps repeats n N M k decimals minlength".split())
KEYWORDS = frozenset({"shape", "newshape", "size", "dtype", "interpolation"})
"""A call of any function of NumPy with one of these may need `with_keywords`."""


def _dtype(dtype: Any) -> Any:
    is_old = isinstance(dtype, str) and re.fullmatch(r"(Float|U?Int|Complex|Bool)\d*", dtype)
    return dtype.lower() if is_old else dtype


def _as_text(dtype: DTypeLike) -> Any:
    """'S8' held what scripts use as text."""
    return re.sub(r"^\|?[Sa](?=\d*$)|^string$", "U", dtype) if isinstance(dtype, str) else dtype


def with_keywords(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """The adapter of every function of NumPy that has no other."""
    if keywords:
        if "dtype" in keywords:
            keywords["dtype"] = _dtype(keywords["dtype"])
            if function.__name__ in ("array", "empty", "genfromtxt", "loadtxt", "zeros"):
                keywords["dtype"] = _as_text(keywords["dtype"])
        if "newshape" in keywords:
            arguments += (keywords.pop("newshape"),)
        if "interpolation" in keywords:
            keywords["method"] = keywords.pop("interpolation")
    try:
        return function(*arguments, **keywords)
    except (TypeError, ValueError) as error:
        if "with a sequence" in str(error):
            arguments, keywords = tuple(map(regular, arguments)), {k: regular(each) for k, each in keywords.items()}
        elif "int" in str(error) and keywords.keys() & _SIZE_KEYWORDS:
            keywords = {name: whole(value) if name in _SIZE_KEYWORDS else value for name, value in keywords.items()}
        else:
            raise
    return function(*arguments, **keywords)


def _common_shape(value: object) -> tuple[int, ...]:
    if not isinstance(value, list | tuple):
        return value.shape if isinstance(value, np.ndarray) else ()
    shapes = set(map(_common_shape, value))
    common = next((k for k, sizes in enumerate(zip(*shapes, strict=False)) if len(set(sizes)) > 1), None)
    return (len(value), *min(shapes, key=len, default=())[:common])


def regular(value: object) -> Any:
    """Rows of different lengths as an array of objects. Among numbers, an array of one element is a number."""
    if not isinstance(value, list | tuple):
        return value
    try:
        np.asarray(value)
        return value
    except ValueError:
        shape = _common_shape(value)
    objects = np.empty(shape, object)
    for place in np.ndindex(shape):
        objects[place] = functools.reduce(lambda rows, k: rows[k], place, value)
    entries = list(objects.flat)
    if any(map(np.isscalar, entries)) and all(np.isscalar(scalar(each)) for each in entries):
        return np.array([scalar(each) for each in entries]).reshape(shape)
    return objects


_TAKE_ROWS = """abs absolute add all amax amin any append array_equal asanyarray asarray atleast_1d atleast_2d
concatenate copy count_nonzero cumsum empty_like flipud max mean median min multiply ndim ones_like permutation ravel
savetxt shape size sort squeeze std transpose unique var zeros_like"""
adapts("numpy", _TAKE_ROWS, "permutation")(with_keywords)


@adapts("numpy", "divide")
def _divide(function: Callable[..., Any], x1: QuantityLike, x2: QuantityLike, *out: Any, **keywords: Any) -> Any:
    are_integers = all(np.asarray(each).dtype.kind in "biu" for each in (x1, x2))
    return (np.floor_divide if are_integers else function)(x1, x2, *out, **keywords)


@adapts("numpy", "convolve correlate")
def _convolve(function: Callable[..., Any], a: QuantityLike, v: QuantityLike, *mode: Any, **keywords: Any) -> Any:
    """Only the first letter of the mode counted."""
    modes = {"f": "full", "s": "same", "v": "valid"}
    return function(a, v, *(modes.get(str(each)[:1].lower(), each) for each in (*mode, *keywords.values())))


@adapts("numpy", "array")
def _array(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
    if "copy" in keywords:
        keywords["copy"] = bool(keywords["copy"]) or None  # False meant: only if needed
    if len(arguments) > 1:
        arguments = (arguments[0], _dtype(arguments[1]), *arguments[2:])
    return with_keywords(function, *arguments, **keywords)


def _sizes_at(places: slice, functions: str = "", methods: str = "") -> None:
    @adapts("numpy", functions, methods)
    def adapter(function: Callable[..., Any], /, *arguments: object, **keywords: object) -> Any:
        values = list(arguments)
        values[places] = map(whole, arguments[places])
        return with_keywords(function, *values, **keywords)


_FIRST = "zeros ones empty identity indices hanning hamming bartlett blackman kaiser triu_indices tril_indices fftfreq"
_SECOND = "reshape resize tile repeat roll take split array_split hsplit vsplit diff around round round_ insert fft"
_sizes_at(slice(1), f"{_FIRST} ndarray")
_sizes_at(slice(1, 2), f"{_SECOND} ifft rfft irfft unravel_index fromfunction diag vander triu tril")
_sizes_at(slice(2, 3), "linspace logspace polyfit")
_sizes_at(slice(3), "eye tri")
_sizes_at(slice(None), "rand randn ndindex", "rand randn reshape resize repeat")
for _place, _names in enumerate(
    (
        "random random_sample ranf sample standard_normal standard_exponential",
        "exponential poisson rayleigh geometric chisquare choice",
        "normal uniform lognormal gamma beta binomial randint random_integers vonmises laplace multivariate_normal",
    )
):
    _sizes_at(slice(_place, _place + 1), _names, _names)


@adapts("numpy", "full")
def _full(function: Any, shape: Any, fill_value: Any, dtype: Any = None, **keywords: Any) -> Any:
    return function(whole(shape), fill_value, _dtype(dtype) or float, **keywords)


@adapts("numpy", methods="astype")
def _astype(method: Callable[..., Any], dtype: DTypeLike, *arguments: Any, **keywords: Any) -> Any:
    return method(_dtype(dtype), *arguments, **keywords)


@adapts("numpy", "floor ceil trunc fix")
def _rounding(function: Callable[..., Any], x: QuantityLike, *arguments: Any, **keywords: Any) -> Any:
    """These gave floats for integers too, which a later `/` does not round down."""
    result = function(x, *arguments, **keywords)
    return (
        result.astype(float) if isinstance(result, np.ndarray | np.generic) and result.dtype.kind in "biu" else result
    )


@adapts("numpy", "sum")
def _sum(function: Callable[..., Any], a: QuantityLike, *arguments: object, **keywords: object) -> Any:
    return builtins.sum(a) if inspect.isgenerator(a) else with_keywords(function, a, *arguments, **keywords)


@adapts("numpy", "hstack vstack dstack column_stack")
def _stack(function: Callable[..., Any], tup: Any, **keywords: Any) -> Any:
    parts = list(tup) if isinstance(tup, Iterator | ValuesView | Set) else tup
    try:
        return function(parts, **keywords)
    except ValueError as error:
        if "with a sequence" not in str(error):
            raise
    return function(list(map(regular, parts)), **keywords)


@adapts("numpy", "argsort", "argsort")
def _argsort(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Up to 16 equal values kept their order. Today's default leaves that to the processor."""
    is_method = isinstance(getattr(function, "__self__", None), np.ndarray)
    is_open = len(arguments) < 3 - is_method and "stable" not in keywords
    return function(*arguments, **{"kind": "stable", **keywords} if is_open else keywords)


@adapts("numpy", "nonzero where")
def _nonzero(function: Callable[..., Any], condition: Any, *choices: Any) -> Any:
    return with_keywords(function, condition if choices else np.atleast_1d(condition), *choices)


@adapts("numpy", "delete")
def _delete(function: Callable[..., Any], arr: QuantityLike, obj: Any, axis: int | None = None) -> Any:
    """Places past the end were ignored."""
    arr = regular(arr)
    if not isinstance(obj, slice) and np.ndim(obj) and np.asarray(obj).dtype.kind != "b":
        obj = np.asarray(obj).astype(int)
        obj = obj[obj < np.size(arr, axis)]
    return function(arr, whole(obj), axis)


@adapts("numpy", "histogram histogram2d histogramdd")
def _histogram(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    keywords.pop("new", None)
    if "normed" in keywords:
        keywords["density"] = keywords.get("density") or bool(keywords["normed"])
        del keywords["normed"]
    if np.isscalar(keywords.get("bins")):
        keywords["bins"] = whole(keywords["bins"])
    return function(*(whole(each) if k and np.isscalar(each) else each for k, each in enumerate(arguments)), **keywords)


@adapts("numpy", "save savez savez_compressed")
def _save(function: Callable[..., Any], file: Any, *arguments: Any, **keywords: Any) -> None:
    function(files.binary(file), *map(regular, arguments), **{k: regular(v) for k, v in keywords.items()})


@adapts("numpy", "fromstring")
def _fromstring(
    function: Callable[..., Any], string: Any, dtype: DTypeLike = float, count: int = -1, sep: str = ""
) -> Any:
    if sep:
        return function(string, _dtype(dtype), count, sep=sep)
    return np.frombuffer(files.as_bytes(string), _dtype(dtype), count).copy()


@adapts("numpy", "loadtxt")
def _loadtxt(function: Callable[..., Any], /, *arguments: object, **keywords: Any) -> Any:
    """A delimiter could be several characters, as in ', '."""
    if len(delimiter := keywords.get("delimiter") or "") > 1:
        keywords["delimiter"] = delimiter.strip() or None
    return with_keywords(function, *arguments, **keywords)
