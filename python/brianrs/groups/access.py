"""Reading and writing a group's variables from Python."""

import dataclasses
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brianrs import _core
from brianrs.callers import user_namespace
from brianrs.groups.indexing import ALL, Elements, Selector, has_masked_values, is_all, listed, shape_of
from brianrs.groups.owner import Owner, Value
from brianrs.language.block import Block
from brianrs.language.builtins import DEFAULT_FUNCTIONS
from brianrs.language.errors import Where, in_units
from brianrs.language.resolve import convert
from brianrs.language.scope import Context, Scope
from brianrs.language.terms import Term, variables_read, walk
from brianrs.language.variables import (
    BOOLEAN,
    INTEGER,
    Fixed,
    Index,
    Lookup,
    Offset,
    Stored,
    Subexpression,
    Unavailable,
    Variable,
)
from brianrs.network.interface import description_of, slip
from brianrs.network.randomness import key_if_used
from brianrs.network.watch import note_user_write
from brianrs.settings.recorder import recorder
from brianrs.units.dimensions import Dimension, DimensionMismatchError, fail_for_dimension_mismatch, split

Namespace = Mapping[str, Any]


def as_text(value: object) -> str | None:
    """The code of a string, an `Expression` or `Statements`, else None."""
    if isinstance(value, str):
        return value
    code = getattr(value, "code", None) if not hasattr(value, "__array__") else None
    return code if isinstance(code, str) else None


class Immediate(Block):
    """A block that runs once, now. It takes a random stream only if it draws, so that reading changes no numbers."""

    def __init__(self, scope: Scope, namespace: Namespace | None) -> None:
        self.stream: _core.Stream
        super().__init__(scope, Context(user_namespace() if namespace is None else namespace), _core.Stream())

    def node(self, term: Term) -> int:
        node = self.value(term)
        key_if_used(self.stream)
        return node


def _over(elements: Elements, size: int) -> Any:
    return size if is_all(elements) else np.ravel(listed(elements, size))


def _places(variable: Variable, elements: Elements, size: int, owner: str) -> Any:
    """Where a variable keeps the values of some elements. Unlike NumPy, this does not count back from the end."""
    places: Any = elements
    if isinstance(places, slice):
        start, stop, step = places.indices(size)
        places = slice(start, max(start, stop), step) if step > 0 else np.arange(start, stop, step)
    for hop in variable.path:
        if isinstance(hop, Fixed):
            places = hop.place
        elif isinstance(hop, Offset) and isinstance(places, slice):
            places = slice(places.start + hop.amount, places.stop + hop.amount, places.step)
        elif isinstance(hop, Offset):
            places = places + hop.amount
        elif isinstance(hop, Lookup):
            places = hop.array.view(False)[places]
            if places.size and places.min() < 0:
                raise IndexError(f"A linked variable of {owner} has the negative index {places.min()}.")
    return places


def _is_whole(group: Owner, variable: Stored) -> bool:
    """Whether the values are simply the array. A subgroup from 0, or a link to one, has no path either."""
    return not (variable.path or group._is_part) and len(variable.array) == len(group)


def select(group: Owner, index: Selector, namespace: Namespace | None = None) -> Elements:
    """The elements that an index or a condition stands for."""
    if is_all(index):
        return ALL
    condition = as_text(index)
    if condition is None:
        return group._elements(index)
    block = Immediate(group._scope, namespace)
    return np.flatnonzero(block.evaluate(len(group), block.node(block.term(condition, BOOLEAN)), bool))


def read(
    group: Owner, name: str, variable: Variable, index: Selector, namespace: Namespace | None = None, live: bool = False
) -> Any:
    """Values in SI units: a copy, except for all values of a whole group's variable.

    Those are a view that cannot be written to. With `live` they are a writable view, or a copy if that cannot be.
    """
    if isinstance(index, str) and index.strip() == "True":
        index = ALL
    variable = variable.current()
    if isinstance(variable, Unavailable):
        raise variable.error(variable.reason)
    size = 1 if variable.shared else len(group)
    if variable.shared and not is_all(index):
        raise IndexError(f"'{name}' of {description_of(group)} is one shared value: read it with [:].")
    elements = 0 if variable.shared else select(group, index, namespace)
    if isinstance(variable, Subexpression):
        block = Immediate(group._scope, namespace)
        node = block.node(block.variable_term(variable, name))
        return block.evaluate(_over(elements, size), node, variable.dtype).reshape(shape_of(elements, size))[()]
    if not isinstance(variable, Stored | Index):
        return variable.dtype.type(variable.get())  # type: ignore[attr-defined]
    places = _places(variable, elements, size, description_of(group))
    if isinstance(variable, Index):
        values = np.array(listed(places, sys.maxsize), variable.dtype)[()]
    elif is_all(elements) and _is_whole(group, variable) and not (live and variable.read_only):
        values = variable.array.view(live)
    else:
        values = variable.array.view(False)[places]
        values = values.copy() if isinstance(places, slice) else values
    shape = shape_of(elements, size)
    return values if values.shape == shape else np.full(shape, values)


def writable(group: Owner, name: str) -> Stored:
    """The variable, if users may write to it."""
    variable = group._scope.variables[name].current()
    if isinstance(variable, Unavailable):
        raise TypeError(variable.reason)
    if not isinstance(variable, Stored) or variable.read_only:
        # PyNN looks for the word "read-only".
        kind = "read-only, being computed from other variables" if isinstance(variable, Subexpression) else "read-only"
        raise TypeError(f"'{name}' of {description_of(group)} is {kind}, and cannot be set.")
    return variable


def numbers_of(value: object, dim: Dimension | None, what: str) -> NDArray[Any]:
    """A user's real numbers in SI units. They need the dimension `dim`, unless that is None."""
    try:
        numbers, given = split(value)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} needs numbers, but got a {type(value).__name__}: {error}") from None
    if np.iscomplexobj(numbers) or has_masked_values(numbers):
        raise TypeError(f"{what} needs real numbers, and cannot take complex or masked ones.")
    if dim is not None and given is not dim:
        try:
            fail_for_dimension_mismatch(value, dim)
        except DimensionMismatchError:
            raise DimensionMismatchError(f"{what} is {in_units(dim)}, but the value is {in_units(given)}.") from None
    numbers = np.asarray(numbers)
    return numbers.astype(float) if numbers.dtype.kind == "O" else numbers


def fitting(numbers: NDArray[Any], dtype: np.dtype[Any], shape: tuple[int, ...], what: str) -> NDArray[Any]:
    """The numbers, if a variable of this type can hold them: one for all elements, or one each."""
    if numbers.size == 1:
        numbers = numbers.reshape(())
    elif numbers.shape not in (shape, (1, *shape)):
        needed = f"one value or {shape[0] if len(shape) == 1 else shape}" if shape else "one value"
        given = numbers.size if numbers.ndim == 1 else f"the shape {numbers.shape}"
        raise ValueError(f"{what} needs {needed} here, but got {given}.")
    if dtype.kind in "iu" and numbers.size and not np.can_cast(numbers.dtype, dtype):
        limits = np.iinfo(dtype)
        for extreme in (numbers.min().item(), numbers.max().item()):
            if not limits.min - 1 < extreme < limits.max + 1:
                raise ValueError(f"{what} holds integers of type {dtype}, and cannot take {extreme}.")
    return numbers


def write(
    group: Owner, name: str, index: Selector, value: Value, check_units: bool = True, namespace: Namespace | None = None
) -> None:
    """Set a variable to numbers or to an expression, at an index or where a condition holds."""
    if (program := recorder.current()) is not None:
        names = user_namespace() if namespace is None else namespace
        return program.call(write, group, name, index, value, check_units, namespace=names)
    writable(group, name)
    group._before_write(name, index, value)
    variable = writable(group, name)  # the hook may have replaced it
    what = f"'{name}' of {description_of(group)}"
    code, condition = as_text(value), as_text(index)
    if condition is not None and condition.strip() == "True":
        index, condition = ALL, None
    if variable.shared and not is_all(index):
        raise IndexError(f"{what} is one shared value, and takes no index.")
    if code is None:
        if isinstance(value, complex | np.ndarray | np.generic) and np.iscomplexobj(value):
            slip(group, TypeError(f"{what} needs real numbers, not complex ones."), "It gets their real parts.")
            value = value.real
        value = numbers_of(value, variable.dim if check_units else None, what)
        if condition is None:
            _write_numbers(group, variable, select(group, index), value, what)
            return
        if value.size != 1:
            raise TypeError(f"{what} can be set by a condition only to one value or to an expression.")
        value = fitting(value, variable.dtype, (), what).astype(variable.dtype).item()
    _write_in_engine(group, name, variable, index, value, check_units, namespace)


def _write_numbers(group: Owner, variable: Stored, elements: Elements, numbers: NDArray[Any], what: str) -> None:
    size = 1 if variable.shared else len(group)
    numbers = fitting(numbers, variable.dtype, () if variable.shared else shape_of(elements, size), what)
    note_user_write(variable.array, numbers)
    if not numbers.ndim and is_all(elements) and _is_whole(group, variable) and variable.dtype != np.int64:
        variable.array.fill(float(numbers.astype(variable.dtype)))
        return
    places = _places(variable, elements, size, description_of(group))
    if numbers.ndim and isinstance(places, int):
        raise ValueError(f"{what} has one value for all, but got {numbers.size}.")
    variable.array.view()[places] = numbers


def _functions(terms: list[Term]) -> list[Any]:
    return [part.payload for part in walk(terms) if part.operation == "call"]


def _is_partial(terms: list[Term]) -> bool:
    """Whether they call a function that need not be defined for all elements, such as a user's or a `TimedArray`."""
    return any(function not in DEFAULT_FUNCTIONS.values() for function in _functions(terms))


def _may_fail(group: Owner, target: Stored, terms: list[Term]) -> bool:
    """Whether an assignment could stop half done. A copy for every one would double the memory of large weights."""
    if target.kind == INTEGER or _is_partial(terms) or DEFAULT_FUNCTIONS.get("poisson") in _functions(terms):
        return True
    steps = (step for variable in [target, *variables_read(*terms)] for step in variable.path)
    return any(isinstance(step, Lookup) and step.array not in group._sound_indices() for step in steps)


def _write_in_engine(
    group: Owner,
    name: str,
    variable: Stored,
    index: Selector,
    value: Any,
    check_units: bool,
    namespace: Namespace | None,
) -> None:
    scope = group._scope if check_units else dataclasses.replace(group._scope, check_units=False)
    block, size = Immediate(scope, namespace), len(group)
    code, condition = as_text(value), as_text(index)
    terms: list[Term] = []
    if code is None:
        node = block.program.constant(value)
    else:
        line = f"{name} = {code.strip()}"
        term = block.term(code, variable.dim, line)
        if variable.shared and not all(part.shared for part in walk([term]) if part.operation == "read"):
            message = f"'{name}' is shared, so it cannot take a value that differs between elements."
            raise Where(scope.description, line).error(SyntaxError, message)
        terms.append(term)
        node = block.node(convert(term, variable.kind))
    if variable.shared:
        over: Any = 1
    elif condition is not None and not _is_partial(terms):  # one pass, and no list of the elements
        terms.append(chosen := block.term(condition, BOOLEAN))
        node, over = block.program.apply("select", block.node(chosen), node, block.read(variable)), size
    else:
        over = _over(select(group, index, namespace), size)
        if not isinstance(over, int) and np.any(np.diff(over) <= 0):
            over = np.unique(over)  # an element that is listed twice is still set once
    block.write(variable, node)
    note_user_write(variable.array)
    before = variable.array.view(False).copy() if _may_fail(group, variable, terms) else None
    try:
        block.run(over)
    except BaseException:
        if before is not None:
            variable.array.assign(before)
        raise
