"""What NumPy's functions other than the universal ones do to dimensions.

A rule names the arguments that must share a dimension, and says which dimension each result has.
The function itself then runs on the bare numbers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from brianrs.units.dimensions import (
    DIMENSIONLESS,
    Dimension,
    DimensionMismatchError,
    common_dimension,
    get_dimensions,
    split,
)

Result = Callable[..., Dimension | tuple[Dimension, ...]]


class UnitRule(NamedTuple):
    parameters: tuple[str, ...]  # the leading positional ones, in order
    groups: tuple[tuple[str, ...], ...]  # each shares one dimension; every other argument must have none
    result: Result  # from the arguments by name and the dimension of each group


_RULES: dict[str, UnitRule] = {}


def _rule(names: str, parameters: str, groups: str, result: Result) -> None:
    rule = UnitRule(tuple(parameters.split()), tuple(tuple(group.split()) for group in groups.split("|")), result)
    _RULES.update(dict.fromkeys(names.split(), rule))


def _first(_: object, dim: Dimension, *others: Dimension) -> Dimension:
    return dim


def _plain(*_: object) -> Dimension:
    return DIMENSIONLESS


def _product(_: object, a: Dimension, b: Dimension) -> Dimension:
    return a * b


def _histogram(given: dict[str, Any], values: Dimension, weights: Dimension) -> tuple[Dimension, Dimension]:
    return values**-1 if given.get("density") else weights, values


def _trapezoid(_: object, y: Dimension, x: Dimension) -> Dimension:
    return y * x


_rule("concatenate", "arrays axis out", "arrays", _first)
_rule("stack", "arrays axis out", "arrays", _first)
_rule("hstack vstack dstack column_stack", "tup", "tup", _first)
_rule("block", "arrays", "arrays", _first)
_rule("append", "arr values", "arr values", _first)
_rule("insert", "arr obj values", "arr values", _first)
_rule("where", "condition x y", "x y | condition", _first)
_rule("select", "condlist choicelist default", "choicelist default", _first)
_rule("choose", "a choices out", "choices", _first)
_rule("pad", "array", "array constant_values end_values", _first)
_rule("copy resize around round sort_complex fft ifft rfft irfft fft2 ifft2 fftn ifftn", "a", "a", _first)
_rule("median nanmedian percentile nanpercentile quantile nanquantile nanmean nanstd ptp", "a", "a", _first)
_rule("nanmax nanmin nansum nancumsum", "a", "a initial", _first)
_rule("nanvar", "a", "a", lambda _, a: a**2)
_rule("norm fftshift ifftshift", "x", "x", _first)
_rule("nan_to_num", "x copy nan posinf neginf", "x nan posinf neginf", _first)
_rule("diag diagflat", "v", "v", _first)
_rule("tril triu", "m", "m", _first)
_rule("broadcast_to", "array", "array", _first)
_rule("sliding_window_view", "x", "x", _first)
_rule("diff", "a n axis prepend append", "a prepend append", _first)
_rule("ediff1d", "ary to_end to_begin", "ary to_end to_begin", _first)
_rule("full_like", "a fill_value", "a fill_value", _first)
_rule("linspace", "start stop num endpoint retstep", "start stop", lambda _, dim: (dim, dim))
_rule("geomspace", "start stop", "start stop", _first)
_rule("unique", "ar", "ar", _first)
_rule("union1d intersect1d setdiff1d setxor1d", "ar1 ar2", "ar1 ar2", _first)
_rule("average", "a axis weights returned", "a | weights", lambda _, a, weights: (a, weights))
_rule("interp", "x xp fp left right period", "fp left right | x xp period", _first)
_rule("bincount", "x weights", "weights", _first)
_rule("histogram", "a bins range density weights", "a bins range | weights", _histogram)
_rule("histogram_bin_edges", "a bins range weights", "a bins range | weights", _first)
_rule("trapezoid trapz", "y x dx", "y | x dx", _trapezoid)
_rule("gradient", "f spacing", "f | spacing", lambda _, f, spacing: (f / spacing,) * 64)
_rule("dot outer", "a b out", "a | b", _product)
_rule("vdot inner cross kron tensordot", "a b", "a | b", _product)
_rule("convolve correlate", "a v", "a | v", _product)
_rule("cov", "m y", "m y", lambda _, dim: dim**2)
_rule("inv pinv", "a", "a", lambda _, a: a**-1)
_rule("solve", "a b", "a | b", lambda _, a, b: b / a)
_rule("det", "a", "a", lambda given, a: a ** np.shape(given["a"])[-1])
_rule("corrcoef", "x y", "x | y", _plain)
_rule("angle", "z", "z", _plain)
_rule("digitize", "x bins", "x bins", _plain)
_rule("searchsorted", "a v", "a v", _plain)
_rule("isin", "element test_elements", "element test_elements", _plain)
_rule("isclose allclose", "a b rtol atol", "a b atol", _plain)
_rule("copyto", "dst src", "dst src", _plain)
_rule("putmask", "a mask values", "a values", _plain)
_rule("place", "arr mask vals", "arr vals", _plain)
_rule("fill_diagonal", "a val", "a val", _plain)
_rule("nanargmax nanargmin", "a", "a", _plain)
# NumPy would hand the first argument's unit to a result that does not have it.
_rule("matrix_power eig eigh eigvals eigvalsh svd qr cholesky lstsq einsum polyfit polyval", "", "", _plain)
_rule("cumprod nancumprod", "", "", _plain)


def has_rule(func: Callable[..., Any]) -> bool:
    return func.__name__ in _RULES


def _strip(value: Any, found: list[tuple[Any, Dimension]]) -> Any:
    """The value without units. Each array or number in it is added to `found`."""
    holds_objects = isinstance(value, np.ndarray) and value.dtype.kind == "O"
    if holds_objects and not any(hasattr(item, "dim") for item in value.flat):
        return value
    if holds_objects or isinstance(value, list | tuple):
        return [_strip(item, found) for item in value]
    try:
        found.append(split(value))
    except TypeError:  # None, a string or a type: NumPy judges it
        return value
    return found[-1][0]


def apply(
    func: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any], attach: Callable[[Any, Dimension], Any]
) -> Any:
    """Call a function that has a rule on the bare numbers, and `attach` a dimension to each result."""
    name, rule = func.__name__, _RULES[func.__name__]
    keys: list[Any] = [*rule.parameters[: len(args)], *range(len(rule.parameters), len(args))]
    given = dict(zip(keys, args, strict=True)) | kwargs
    out = given.get("out")
    if isinstance(given.get("bins"), int | np.integer):  # a count, not an edge
        rule = rule._replace(groups=tuple(tuple(key for key in group if key != "bins") for group in rule.groups))
    bare, dims = dict(given), []
    for group in rule.groups:
        found: list[tuple[Any, Dimension]] = []
        bare.update({key: _strip(given[key], found) for key in group if key in given})
        dims.append(common_dimension(f"apply {name} to", found))
    for key, value in bare.items():
        if key != "out" and type(getattr(value, "dim", None)) is Dimension:
            if value.dim is not DIMENSIONLESS:
                raise DimensionMismatchError(f"Argument {key!r} of {name} must have no unit: divide it", value.dim)
            bare[key] = np.asarray(value)
    if name in ("isclose", "allclose") and "atol" not in given and dims[0] is not DIMENSIONLESS:
        # NumPy's default would call any two conductances below 10 nS close.
        bare["atol"], kwargs = 0.0, kwargs | {"atol": 0.0}
    result_dims = rule.result(given, *dims)
    first, *others = result_dims if isinstance(result_dims, tuple) else (result_dims,)
    if isinstance(out, np.ndarray):
        if getattr(out, "dim", DIMENSIONLESS) is not first:
            raise DimensionMismatchError(f"The result of {name} does not fit 'out'", first, get_dimensions(out))
        bare["out"] = np.asarray(out)
    result = func(*(bare[key] for key in keys), **{key: bare[key] for key in kwargs})
    if out is not None:
        return out
    if not isinstance(result, tuple):
        return attach(result, first)
    every = [first, *others, *[DIMENSIONLESS] * len(result)]
    return tuple(attach(part, dim) for part, dim in zip(result, every, strict=False))


def _holds(result: object, test: Callable[[Any], bool]) -> bool:
    return any(_holds(part, test) for part in result) if isinstance(result, list | tuple) else test(result)


def refuse_lost_unit(func: Callable[..., Any], dim: Dimension, result: object) -> Any:
    """The result of a function without a rule, unless it has real numbers and no unit is left on any."""
    if dim is DIMENSIONLESS or _holds(result, lambda part: hasattr(part, "dim")):
        return result
    if _holds(result, lambda part: isinstance(part, np.ndarray | np.generic) and part.dtype.kind in "fc"):
        raise TypeError(f"numpy.{func.__name__} would lose the unit of its argument: divide by a unit first, as v/mV")
    return result
