"""Functions that a model can call."""

from __future__ import annotations

import inspect
import logging
import sys
import types
from collections.abc import Callable, Mapping, Sequence
from functools import update_wrapper
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from brianrs.language.bodies import also_one_by_one, is_placeholder, unchecked, without_units
from brianrs.language.errors import Where, in_units
from brianrs.language.foreign.calls import Details, lower_foreign
from brianrs.language.variables import BOOLEAN, DTYPES, EXACT_LIMIT, FLOAT, INTEGER, Kind, Table
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError, get_dimensions
from brianrs.units.hints import UnitLike
from brianrs.units.quantity import Quantity, with_dimensions

if TYPE_CHECKING:
    from brianrs.language.block import Block
    from brianrs.language.terms import Term

_ARGUMENT_TYPES = (BOOLEAN, INTEGER, FLOAT, "any")
_RESULT_TYPES = (BOOLEAN, INTEGER, FLOAT, "highest")
_RANK = (BOOLEAN, INTEGER, FLOAT)


def _dimension(unit: object) -> Dimension:
    return DIMENSIONLESS if unit is bool else unit if isinstance(unit, Dimension) else get_dimensions(unit)


class Implementations(dict[str, Any]):
    """A function's code by target: a Python function for `numpy`, and else text."""

    discard_units = False
    details: Mapping[str, Details] = {}

    def add_implementation(
        self,
        target: str,
        code: str | Callable[..., Any] | None,
        namespace: Mapping[str, Any] | None = None,
        dependencies: Mapping[str, Any] | None = None,
        name: str | None = None,
        *_: object,
        **__: object,
    ) -> None:
        """Note the code for a target, the functions that it calls, and its name there. The rest concerns compilers."""
        target = getattr(target, "class_name", target)
        self[target], self.details = code, {**self.details, target: Details(name, dependencies or {})}


class Function:
    """A Python function with its units, for use in a model. `@check_units` is the short way to make one.

    It is called once a step, with an array for each argument that differs between elements.

    Args:
        pyfunc: The function. It takes and returns quantities.
        sympy_func: Accepted for Brian's sake; nothing here uses SymPy.
        arg_units: For each argument a unit, 1, `bool`, None for any unit, or the name of an argument to agree with.
        arg_names: The names of the arguments, needed if `arg_units` holds names.
        return_unit: A unit, 1, `bool`, or a function from the arguments' dimensions to the result's.
        arg_types: For each argument "boolean", "integer", "float" or "any".
        return_type: "boolean", "integer", "float", or "highest" for the widest among the arguments.
        stateless: False if equal arguments can give different results, as with random numbers.
        auto_vectorise: Pass the indices of the elements as a last argument.
    """

    # A subclass that the engine computes overrides `_lower`, and perhaps `_is_constant_over`.

    _has_warned = False
    _may_have_effects = False

    def __init__(
        self,
        pyfunc: Callable[..., Any] | None,
        sympy_func: object = None,
        arg_units: Sequence[Any] | None = None,
        arg_names: Sequence[str] | None = None,
        return_unit: UnitLike | type[bool] | Callable[..., Any] | None = None,
        arg_types: Sequence[str] | None = None,
        return_type: str | None = None,
        stateless: bool = True,
        auto_vectorise: bool = False,
    ) -> None:
        name = getattr(pyfunc, "__name__", type(self).__name__)
        arg_units = getattr(pyfunc, "_arg_units", None) if arg_units is None else arg_units
        return_unit = getattr(pyfunc, "_return_unit", None) if return_unit is None else return_unit
        if arg_units is None or return_unit is None:
            missing = "arguments" if arg_units is None else "result"
            raise ValueError(
                f"The function '{name}' does not give the units of its {missing}. "
                "Use @check_units(..., result=...), or Function(..., arg_units=[...], return_unit=...)."
            )
        self.pyfunc = pyfunc
        self.stateless = stateless
        self.auto_vectorise = auto_vectorise
        self.implementations = Implementations()
        self._arg_units = list(arg_units)
        self._arg_names = list(arg_names or getattr(pyfunc, "_arg_names", ()))
        self._return_unit = return_unit
        self._arg_types = list(arg_types or getattr(pyfunc, "_arg_types", ())) or ["any"] * len(self._arg_units)
        self._return_type = return_type or getattr(pyfunc, "_return_type", BOOLEAN if return_unit is bool else FLOAT)
        if any(isinstance(unit, str) and unit not in self._arg_names for unit in self._arg_units):
            raise TypeError(f"The units of '{name}' refer to an argument by a name that is not in arg_names.")
        if len(self._arg_types) < len(self._arg_units):
            raise ValueError(f"The function '{name}' needs a type for each of its {len(self._arg_units)} arguments.")
        _check_types(self._arg_types, self._return_type)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.pyfunc is None:
            raise NotImplementedError(f"This {type(self).__name__} can only be called in a model.")
        return self.pyfunc(*arguments, **keywords)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # A decorated function has lost its name to this object, so it can be pickled only by that name.
        name = getattr(self, "__qualname__", "")
        is_global = getattr(sys.modules.get(self.__module__), name, None) is self
        return name if is_global else super().__reduce_ex__(protocol)

    def _is_constant_over(self, dt: float) -> bool:
        """Whether, as a function of time, it keeps its value through each step of `dt` seconds."""
        return False

    def _result(
        self, name: str, arguments: Sequence[Term], where: Where, check_units: bool = True
    ) -> tuple[Dimension, Kind]:
        """Check a call, and give the dimension and the type of its result."""
        if len(arguments) != len(self._arg_units):
            raise where.error(SyntaxError, f"'{name}' takes {len(self._arg_units)} argument(s), not {len(arguments)}.")
        for place, (argument, unit, kind) in enumerate(zip(arguments, self._arg_units, self._arg_types, strict=False)):
            subject = f"Argument {place + 1} of '{name}'"
            kind = BOOLEAN if unit is bool else kind
            if kind != "any" and _RANK.index(argument.kind) > _RANK.index(kind):
                raise where.error(TypeError, f"{subject} must be of type {kind}, not {argument.kind}.")
            if unit is not None and check_units:
                needed = arguments[self._arg_names.index(unit)].dim if isinstance(unit, str) else _dimension(unit)
                if argument.dim is not needed:
                    message = f"{subject} is {in_units(argument.dim)}, but must be {in_units(needed)}."
                    raise where.error(DimensionMismatchError, message)
        result: Any = self._return_type
        if result == "highest":
            result = max((argument.kind for argument in arguments), key=_RANK.index, default=FLOAT)
        return self._result_dimension(arguments), result

    def _result_dimension(self, arguments: Sequence[Term]) -> Dimension:
        unit = self._return_unit
        if callable(unit) and unit is not bool:
            unit = unit(*(argument.dim for argument in arguments))
        return _dimension(unit)

    @property
    def _is_pure(self) -> bool:
        """Whether one call may stand for others with the same arguments."""
        return self.stateless and not self._may_have_effects

    @property
    def _is_foreign(self) -> bool:
        """Whether it has code for other targets, and none in Python."""
        if (
            self.implementations.keys() <= {"numpy"}
            or self.implementations.get("numpy")
            or type(self)._lower is not Function._lower
        ):
            return False
        return self.pyfunc is None or is_placeholder(self.pyfunc)

    @property
    def _runs_in_python(self) -> bool:
        is_own = type(self)._lower is Function._lower or self.implementations.get("numpy") is not None
        return is_own and not self._is_foreign

    def _node(self, block: Block, call: Term, arguments: list[int]) -> int:
        """The node of a call. Python functions need the whole term, for the units and types of the arguments."""
        if self._is_foreign:
            return lower_foreign(block, call, arguments)
        if not self._runs_in_python:
            return self._lower(block, arguments)
        return block.program.call(self._callback(call, block.scope.description, block.scope.is_of_pairs), *arguments)

    def _lower(self, block: Block, arguments: list[int]) -> int:
        """The node of `block.program` that computes the function. `block.dt` and `block.random` may help."""
        raise NotImplementedError(f"{type(self).__name__}._lower")

    def _callback(self, call: Term, owner: str, may_need_numbers: bool = False) -> Callable[..., Any]:
        """The function as the engine calls it: on plain `f64` arrays, the indices first."""
        name = getattr(self.pyfunc, "__name__", type(self).__name__)
        function = self.implementations.get("numpy")
        plain = function is not None or self.implementations.discard_units
        if function is None and self.pyfunc is not None:
            function = without_units(self.pyfunc) if plain else unchecked(self.pyfunc)
        targets = ", ".join(target for target in self.implementations if target != "numpy")
        no_body = (
            f"The function '{name}' in {owner} is given only in {targets or 'no language'}. brianrs compiles nothing: "
            "give the function a body in Python."
        )
        if not callable(function) or (
            targets and is_placeholder(self.implementations.get("numpy") or self.pyfunc or function)
        ):
            raise NotImplementedError(no_body)
        if self.implementations and "numpy" not in self.implementations and not self._has_warned:
            self._has_warned = True
            logging.getLogger("brianrs").warning(
                f"The function '{name}' in {owner} runs its Python body, not its code in "
                f"{' or '.join(self.implementations)}. Make sure that they compute the same."
            )
        if may_need_numbers or (self.implementations and "numpy" not in self.implementations):
            function = also_one_by_one(function)
        forms = [(DIMENSIONLESS if plain else term.dim, DTYPES[term.kind], term.shared) for term in call.operands]
        tables = {place: term.payload for place, term in enumerate(call.operands) if isinstance(term.payload, Table)}
        result_dim, result_kind, with_indices = call.dim, call.kind, self.auto_vectorise

        def callback(indices: NDArray[Any], *columns: Any) -> Any:
            if not len(indices):
                return 0.0
            arguments = [
                with_dimensions(column.astype(dtype)[0] if shared else column.astype(dtype), dim)
                for column, (dim, dtype, shared) in zip(columns, forms, strict=True)
            ]
            for place, table in tables.items():
                arguments[place] = with_dimensions(table.values, forms[place][0])
            result = function(*arguments, indices.astype(np.int32)) if with_indices else function(*arguments)
            if result is None and targets:  # a placeholder whose source cannot be read
                raise NotImplementedError(no_body)
            values = np.asarray(np.nan if plain and result is None else result)  # it is called for its effects
            if values.dtype.kind not in "biuf":
                raise TypeError(f"The function '{name}' in {owner} returned {type(result).__name__}, not numbers.")
            is_bare_zero = not isinstance(result, Quantity) and values.ndim == 0 and values == 0
            if not (plain or is_bare_zero or get_dimensions(result) is result_dim):
                raise DimensionMismatchError(
                    f"The result of the function '{name}' in {owner} is {in_units(get_dimensions(result))}, "
                    f"but is declared {in_units(result_dim)}."
                )
            if values.size != 1 and values.shape != indices.shape:
                raise ValueError(
                    f"The function '{name}' in {owner} returned the shape {values.shape} for {len(indices)} elements."
                )
            if result_kind == INTEGER and values.dtype.itemsize == 8 and np.any(np.abs(values) >= EXACT_LIMIT):
                raise OverflowError(f"The function '{name}' in {owner} returned an integer that is not below 2**53.")
            values = values.astype(DTYPES[result_kind], copy=False).astype(np.float64, copy=False)
            return values.item() if values.size == 1 else values

        return callback


def _check_types(argument_types: Sequence[str], result_type: str) -> None:
    for kind, allowed in [*((kind, _ARGUMENT_TYPES) for kind in argument_types), (result_type, _RESULT_TYPES)]:
        if kind not in allowed:
            raise ValueError(f"The type {kind!r} is not one of {', '.join(allowed)}.")


class _Undeclared(Function):
    """A function whose `check_units` lacks the result. That is an error only if a model calls it."""

    def __init__(self, pyfunc: Callable[..., Any]) -> None:
        super().__init__(pyfunc, arg_units=[], return_unit=1)

    def _result(
        self, name: str, arguments: Sequence[Term], where: Where, check_units: bool = True
    ) -> tuple[Dimension, Kind]:
        raise where.error(ValueError, f"'{name}' does not give the unit of its result. Add result=... to @check_units.")


def as_function(value: Callable[..., Any]) -> Function | None:
    """The `Function` for a value from a namespace, the same one each time, or None if it declares no units."""
    if isinstance(value, Function):
        return value
    if isinstance(value, type) or getattr(value, "_arg_units", None) is None:
        return None
    known = getattr(value, "_model_function", None)
    if known is not None and known.pyfunc == value:
        return known
    if getattr(value, "_return_unit", None) is None:
        function: Function = _Undeclared(value)
    else:
        function = Function(value, stateless=getattr(value, "stateless", True))
        function._may_have_effects = not hasattr(value, "stateless")
    if isinstance(value, types.MethodType):
        if function._arg_names[:1] == list(inspect.signature(value.__func__).parameters)[:1]:
            for declared in (function._arg_units, function._arg_names, function._arg_types):
                del declared[:1]
    else:
        value._model_function = function  # type: ignore[attr-defined]
    return function


def implementation(
    target: str,
    code: str | Callable[..., Any] | None = None,
    *_: object,
    discard_units: bool | None = None,
    dependencies: Mapping[str, Any] | None = None,
    name: str | None = None,
    **__: object,
) -> Callable[[Callable[..., Any]], Function]:
    """Decorate a function that has `@check_units` with code for a target, as in Brian.

    brianrs runs the Python body, or the `code` given for the target "numpy", which gets numbers without units.
    If the body is only `pass` or `raise`, it translates the code for "cpp" or "cython", which may have arithmetic
    and branches. With `discard_units=True` the body runs on plain numbers in SI units, which is faster.
    """

    def decorate(value: Callable[..., Any]) -> Function:
        if isinstance(value, Function):
            function = value
        else:
            function = Function(value)
            update_wrapper(function, value, updated=())
        if discard_units and (target != "numpy" or code is not None):
            raise TypeError("discard_units applies only to the target 'numpy', without code.")
        if discard_units:
            function.implementations.discard_units = True
        function.implementations.add_implementation(target, code, dependencies=dependencies, name=name)
        return function

    return decorate


def declare_types(**kinds: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare arguments as "boolean", "integer", "float" or "any", and `result` as one of the first three or "highest".

    An argument that is left out takes any type, and the result is a float unless declared.
    """

    def decorate(function: Any) -> Any:
        names = list(inspect.signature(function).parameters)
        if unknown := set(kinds) - {*names, "result"}:
            raise ValueError(f"declare_types names {sorted(unknown)}, which '{function.__name__}' does not take.")
        argument_types = [kinds.get(name, "any") for name in names]
        _check_types(argument_types, kinds.get("result", FLOAT))
        function._arg_types = argument_types
        if "result" in kinds:
            function._return_type = kinds["result"]
        return function

    return decorate


def declares_units(function: Callable[..., object]) -> bool:
    """Whether `check_units` has been applied to a Python function, so that a model can call it."""
    return hasattr(function, "_arg_units")


def may_have_effects(function: Function) -> bool:
    """True for a function that has only `check_units`, and so promises nothing."""
    return function._may_have_effects


def is_constant_over(function: Function, dt: float) -> bool:
    """Whether, as a function of time, it keeps its value through each step of `dt` seconds."""
    return function._is_constant_over(dt)
