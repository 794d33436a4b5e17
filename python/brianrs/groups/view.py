"""`VariableView`: what `group.v` is."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from brianrs.callers import user_namespace, wants_plain_numpy
from brianrs.groups import access, fast_access
from brianrs.groups.indexing import ALL, Selector, is_all
from brianrs.groups.owner import Owner, Value
from brianrs.language.variables import Variable
from brianrs.network.interface import description_of
from brianrs.settings.recorder import recorder
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, DimensionMismatchError
from brianrs.units.hints import QuantityLike
from brianrs.units.quantity import Quantity, with_dimensions
from brianrs.units.unit import get_unit

_float64, _FLOAT = np.float64, np.dtype(np.float64)

# Code written for Brian gets bare SI numbers when it hands a view to one of these, or calls a ufunc on it.
_SEE_NO_UNIT = frozenset(
    "max min amax amin sum prod cumsum cumprod ptp clip round around searchsorted "
    "squeeze transpose reshape swapaxes repeat take compress".split()
)
# `array * view` arrives as a ufunc too, and keeps the unit.
_OPERATORS = frozenset(
    "add subtract multiply divide floor_divide remainder power matmul "
    "less less_equal greater greater_equal equal not_equal".split()
)
# These exist to change their first argument.
_WRITE_INTO = frozenset("copyto put putmask place put_along_axis".split())


def _bare_operand(value: object) -> Any:
    return value._read(ALL) if isinstance(value, VariableView) else value


def _bare_copy(value: object) -> Any:
    return value._copy() if isinstance(value, VariableView) else value


def _has_quantity(values: Iterable[Any]) -> bool:
    return any(isinstance(value, Quantity) for value in values)


def _plain_operand(value: object) -> Any:
    return value._values() if isinstance(value, VariableView) else value


def _unwrap(value: object, found: list[VariableView], is_target: bool = False) -> Any:
    """An argument for NumPy, with copies in place of views, since NumPy may hand it back. They are added to `found`."""
    if isinstance(value, VariableView):
        found.append(value)
        return with_dimensions(value._target() if is_target else value._copy({}), value.dim)
    if isinstance(value, list | tuple) and any(isinstance(item, VariableView | list | tuple) for item in value):
        items = [_unwrap(item, found) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return value


def _binary(apply: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def forward(self: VariableView, other: QuantityLike) -> Any:
        return apply(self._values(), _plain_operand(other))

    def reflected(self: VariableView, other: QuantityLike) -> Any:
        return apply(other, self._values())

    return forward, reflected


def _unary(apply: Callable[[Any], Any]) -> Any:
    return lambda self: apply(self._values())


def _in_place(apply: Callable[[Any, Any], Any], same_unit: bool) -> Any:
    def method(self: VariableView, other: QuantityLike) -> VariableView:
        dim = (self.dim if same_unit else DIMENSIONLESS) if self._with_units else None
        if self._variable.dtype is _FLOAT and apply is not operator.pow:
            numbers = fast_access.numbers(other, dim)
            if type(numbers) is float or (numbers is not None and numbers.shape == self.shape):
                group, name, values = self.group, self.name, apply(self._read(ALL), numbers)
                if not fast_access.write(group, name, group._scope.variables.get(name), ALL, values, False):
                    access.write(group, name, ALL, values, check_units=False)
                return self
        what = f"'{self.name}' of {description_of(self.group)}"
        if access.as_text(other) is not None:
            raise TypeError(f"To change {what} by an expression, assign one: group.{self.name} = '{self.name} + ...'.")
        if apply is operator.pow and self.dim is not DIMENSIONLESS:
            raise DimensionMismatchError(f"A power would change the unit of {what}", self.dim)
        numbers = access.numbers_of(_plain_operand(other), dim, what if same_unit else f"A factor for {what}")
        values = self._read(ALL)
        numbers = access.fitting(numbers, numbers.dtype, values.shape, what)
        access.write(self.group, self.name, ALL, apply(values, numbers), check_units=False)
        return self

    return method


class VariableView:
    """A variable of a group. It always shows the present values, and calculates like an array.

    Index it with an integer, a slice, a list, a mask, a subgroup or a condition such as `"v > 0*mV"`. Assign
    numbers or an expression such as `"rand() * mV"`.

    `view[:]` of a whole group is an array that shares its memory with the simulation. Any other index, and
    any function of NumPy's, gives a copy.
    """

    __slots__ = ("_variable", "_with_units", "dim", "group", "name")
    __array_priority__ = 2000
    __pandas_priority__ = 5000
    _variable: Variable
    """The variable as it was when the view was made."""
    _with_units: bool
    """False for `group.v_`."""

    def __init__(self, group: Owner, name: str, variable: Variable, with_units: bool = True) -> None:
        self.group = group
        self.name = name
        self.dim: Dimension = variable.dim if with_units else DIMENSIONLESS
        self._variable = variable
        self._with_units = with_units

    def _read(self, index: Selector, namespace: access.Namespace | None = None, live: bool = False) -> Any:
        """The values at an index, in SI units. `access.read` explains `live`."""
        group = self.group
        variable = group._scope.variables.get(self.name, self._variable)  # a link may have been set since
        values = fast_access.read(group, variable, index, live)
        return access.read(group, self.name, variable, index, namespace, live) if values is None else values

    def _values(self, namespace: access.Namespace | None = None) -> Any:
        """All values with the view's unit, not to be written to."""
        return with_dimensions(self._read(ALL, namespace), self.dim)

    def _copy(self, namespace: access.Namespace | None = None) -> Any:
        """All values in SI units, which the caller may change."""
        values = self._read(ALL, namespace)
        return values.copy() if isinstance(values, np.ndarray) and not values.flags.writeable else values

    def _target(self) -> Any:
        """The variable's own memory, for a function that writes to it."""
        values = self._read(ALL, {}, live=True)
        if self._variable.read_only or not np.may_share_memory(values, self._read(ALL, {})):
            raise TypeError(
                f"NumPy cannot write into '{self.name}' of {description_of(self.group)}: assign to it instead."
            )
        return values

    def __getitem__(self, index: Selector) -> Any:
        group, variable = self.group, self._variable
        # The commonest read of all: one float of the group's own, whose array has the group's bounds.
        if type(index) is int and index >= 0 and variable.dtype is _FLOAT and not variable.path:
            if (array := group._arrays.get(self.name)) is not None and index < len(array):
                value = array.get(index)
                return _float64(value) if self.dim is DIMENSIONLESS else with_dimensions(value, self.dim)
        values = fast_access.read(group, group._scope.variables.get(self.name), index, True)
        if values is None:
            if type(index) is tuple and any(part is None for part in index):  # Matplotlib adds an axis: `[:, None]`
                return with_dimensions(self._copy(), self.dim)[index]
            if variable.path and (is_all(index) or (type(index) is str and index == "True")):
                group._before_view(self.name)
            values = self._read(index, live=True)
        return values if self.dim is DIMENSIONLESS else with_dimensions(values, self.dim)

    def __setitem__(self, index: Selector, value: Value) -> None:
        group, name = self.group, self.name
        if type(index) is int and (known := group._own_floats.get(name)) is not None and not self._variable.path:
            number = fast_access.numbers(value, self.dim if self._with_units else None)
            if type(number) is float and 0 <= index < len(known[0]) and not (recorder.is_on and recorder.current()):
                if group._checks_writes:
                    group._before_write(name, index, value)
                return known[0].set(index, number)
        if not fast_access.write(group, name, group._scope.variables.get(name), index, value, self._with_units):
            self.set_item(index, value)
        return None

    def get_item(self, item: Selector, level: int = 0, namespace: access.Namespace | None = None) -> Any:
        """`view[item]`, with outside names from `namespace`, or from the frame `level` calls above the caller."""
        names = user_namespace(level) if namespace is None else namespace
        return with_dimensions(self._read(item, names, live=True), self.dim)

    def set_item(self, item: Selector, value: Value, level: int = 0, namespace: access.Namespace | None = None) -> None:
        """`view[item] = value`, with outside names as for `get_item`."""
        if self.name not in self.group._scope.variables:
            raise TypeError(f"'{self.name}' of {description_of(self.group)} is read-only, and cannot be set.")
        if level and namespace is None:
            namespace = user_namespace(level)
        access.write(self.group, self.name, item, _plain_operand(value), self._with_units, namespace)

    def get_value(self) -> Any:
        """All the values in SI units, without the unit."""
        return self._read(ALL, live=True)

    def set_value(self, value: Value) -> None:
        """Set all the values from numbers in SI units."""
        access.write(self.group, self.name, ALL, _plain_operand(value), check_units=False)

    @property
    def variable(self) -> Any:
        """The group's entry for it in `variables`."""
        return self.group.variables[self.name]  # type: ignore[attr-defined]

    @property
    def unit(self) -> Any:
        """The SI unit of the values."""
        return get_unit(self.dim)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values."""
        return self._variable.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        """`(len(group),)`, or `()` for a shared variable."""
        return () if self._variable.shared else (len(self.group),)

    @property
    def ndim(self) -> int:
        """1, or 0 for a shared variable."""
        return len(self.shape)

    def __len__(self) -> int:
        if self._variable.shared:
            raise TypeError(f"'{self.name}' of {description_of(self.group)} is one shared value, and has no length.")
        return len(self.group)

    def __iter__(self) -> Iterator[Any]:
        return iter(with_dimensions(self._copy(), self.dim))

    # NumPy converts from inside any library, whose local names must not be taken for the model's. So these see
    # no caller, and a subexpression with outside names needs `[:]`.

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        values = self._read(ALL, {}, live=True) if copy is False else self._copy({})
        return with_dimensions(np.asarray(values, dtype), self.dim)

    def __array_function__(self, func: Any, types: Iterable[type], args: Any, kwargs: Mapping[str, Any]) -> Any:
        is_plain = wants_plain_numpy()
        if is_plain and func.__name__ in _SEE_NO_UNIT and not _has_quantity([*args, *kwargs.values()]):
            bare = {
                name: value._target() if name == "out" and isinstance(value, VariableView) else _bare_copy(value)
                for name, value in kwargs.items()
            }
            return func._implementation(*map(_bare_copy, args), **bare)
        unwrapped: list[VariableView] = []
        writes = func.__name__ in _WRITE_INTO
        args = [_unwrap(value, unwrapped, writes and not place) for place, value in enumerate(args)]
        kwargs = {
            name: _unwrap(value, unwrapped, name == "out" or (writes and name in ("dst", "a", "arr")))
            for name, value in kwargs.items()
        }
        # A view in a container that `_unwrap` passes over would bring `func` back here for ever.
        if not unwrapped or is_plain:
            func = getattr(func, "_implementation", func)
        return func(*args, **kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        targets = inputs[:1] if method == "at" else options.get("out", ())
        if any(isinstance(target, VariableView) for target in targets):
            raise TypeError(f"{ufunc.__name__} cannot write into '{self.name}': assign its result instead.")
        options = {name: _plain_operand(value) for name, value in options.items()}
        is_operator = method == "__call__" and ufunc.__name__ in _OPERATORS and inputs[0] is not self
        is_bare = not is_operator and not _has_quantity(inputs) and wants_plain_numpy()
        return getattr(ufunc, method)(*map(_bare_operand if is_bare else _plain_operand, inputs), **options)

    __add__, __radd__ = _binary(operator.add)
    __sub__, __rsub__ = _binary(operator.sub)
    __mul__, __rmul__ = _binary(operator.mul)
    __truediv__, __rtruediv__ = _binary(operator.truediv)
    __floordiv__, __rfloordiv__ = _binary(operator.floordiv)
    __mod__, __rmod__ = _binary(operator.mod)
    __matmul__, __rmatmul__ = _binary(operator.matmul)
    __and__, __rand__ = _binary(operator.and_)
    __or__, __ror__ = _binary(operator.or_)
    __xor__, __rxor__ = _binary(operator.xor)
    __pow__ = _binary(operator.pow)[0]
    __lt__, __le__ = _binary(operator.lt)[0], _binary(operator.le)[0]
    __gt__, __ge__ = _binary(operator.gt)[0], _binary(operator.ge)[0]
    __eq__, __ne__ = _binary(operator.eq)[0], _binary(operator.ne)[0]
    __hash__ = object.__hash__
    __neg__, __abs__ = _unary(operator.neg), _unary(abs)
    __invert__, __float__, __int__, __bool__ = _unary(operator.invert), _unary(float), _unary(int), _unary(bool)
    __iadd__ = _in_place(operator.add, same_unit=True)
    __isub__ = _in_place(operator.sub, same_unit=True)
    __imod__ = _in_place(operator.mod, same_unit=True)
    __imul__ = _in_place(operator.mul, same_unit=False)
    __itruediv__ = __idiv__ = _in_place(operator.truediv, same_unit=False)
    __ifloordiv__ = _in_place(operator.floordiv, same_unit=False)
    __ipow__ = _in_place(operator.pow, same_unit=False)

    def __pos__(self) -> Any:
        return self[ALL]

    def __rpow__(self, base: QuantityLike) -> Any:
        if self.dim is not DIMENSIONLESS:
            raise TypeError(f"'{self.name}' has a unit, so it cannot be an exponent.")
        return base ** self._values()

    def __format__(self, format_spec: str) -> str:
        return format(self._values(), format_spec) if format_spec else str(self)

    def __repr__(self) -> str:
        label = f"{self.group.name}.{self.name}{'' if self._with_units else '_'}"
        try:
            values = self._values()
        except (KeyError, TypeError):
            return f"<{label}: its values depend on something that is not defined here>"
        return f"<{label}: {values.item() if isinstance(values, np.generic) else values!r}>"
