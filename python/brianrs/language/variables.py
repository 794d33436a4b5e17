"""What the names in a model mean.

A variable has a *path*: the steps that lead from the element being computed to the place of its value.
`through` puts one more step in front, and so serves subgroups, synapses and links alike:

    Stored(array=values, dim=volt.dim)       v in its group
    v.through(Offset(start))                 v in a subgroup
    v.through(Lookup(targets))               v_post in synapses; also a link with indices
    v.through(Fixed(0))                      a link to a group of one
    v.through(Named("j"))                    v_post while connecting, after `block.define("j", node)`
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from brianrs.units.dimensions import DIMENSIONLESS, Dimension
from brianrs.units.names import UNITS

if TYPE_CHECKING:
    from brianrs._core import Array
    from brianrs.language.scope import Scope

Kind: TypeAlias = Literal["boolean", "integer", "float"]
BOOLEAN: Literal["boolean"] = "boolean"
INTEGER: Literal["integer"] = "integer"
FLOAT: Literal["float"] = "float"
EXACT_LIMIT = 2.0**53
"""The engine computes in `f64`, which holds every integer below this."""
TIME: Dimension = UNITS["second"].dim
DTYPES: dict[str, np.dtype[Any]] = {BOOLEAN: np.dtype(bool), INTEGER: np.dtype(np.int64), FLOAT: np.dtype(np.float64)}


def kind_of(dtype: np.dtype[Any]) -> Kind:
    """The type that values of a dtype have in a model."""
    return BOOLEAN if dtype.kind == "b" else INTEGER if dtype.kind in "iu" else FLOAT


@dataclass(frozen=True, repr=False)
class Offset:
    """Add a number to the index."""

    amount: int


@dataclass(frozen=True, repr=False)
class Lookup:
    """Go to the index that an integer array holds at the index."""

    array: Array


@dataclass(frozen=True, repr=False)
class Fixed:
    """Go to one place, from any index."""

    place: int


@dataclass(frozen=True, repr=False)
class Named:
    """Go to the index that `Block.define` gave this name."""

    name: str


Hop: TypeAlias = Offset | Lookup | Fixed | Named
Path: TypeAlias = tuple[Hop, ...]


def prepend(step: Hop, path: Path) -> Path:
    """`step`, then `path`, in the shortest form, so that equal paths compare equal."""
    first = path[0] if path else None
    if isinstance(first, Fixed | Named) or step == Offset(0):
        return path
    if isinstance(first, Offset) and isinstance(step, Offset):
        return prepend(Offset(step.amount + first.amount), path[1:])
    if isinstance(first, Offset) and isinstance(step, Fixed):
        return (Fixed(step.place + first.amount), *path[1:])
    return (step, *path)


class ClockLike(Protocol):
    """What the language reads from a clock, in seconds."""

    @property
    def dt_(self) -> float: ...
    @property
    def t_(self) -> float: ...
    @property
    def timestep(self) -> int: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Variable:
    """The meaning of a name. Variables never change: `through` and `changed` return new ones."""

    dim: Dimension = DIMENSIONLESS
    dtype: np.dtype[Any] = DTYPES[FLOAT]
    shared: bool = False
    """One value for all elements."""
    constant: bool = False
    """Declared not to change during a run."""
    read_only: bool = True
    path: Path = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", np.dtype(self.dtype))

    @property
    def kind(self) -> Kind:
        return kind_of(self.dtype)

    def changed(self, **fields: Any) -> Self:
        """A copy with other values for some fields."""
        return replace(self, **fields)

    def current(self) -> Variable:
        """What a block uses in place of this. A subclass can choose its array or its path that late."""
        return self

    def through(self, *steps: Hop) -> Self:
        """This variable as seen by elements from which `steps`, in order, lead to the present ones."""
        if self.shared or not steps:
            return self
        path = self.path
        for step in reversed(steps):
            path = prepend(step, path)
        copy = object.__new__(type(self))  # several times faster than `replace`, and synapses make many
        copy.__dict__.update(self.__dict__, path=path)
        return copy

    def places(self, elements: int | NDArray[Any]) -> Any:
        """Where the path leads from `elements`, an integer or an integer array. `Fixed` gives one integer."""
        for step in self.path:
            if isinstance(step, Offset):
                elements = elements + step.amount
            elif isinstance(step, Lookup):
                elements = step.array.view(False)[elements]
            elif isinstance(step, Fixed):
                elements = step.place
            else:
                raise TypeError(f"The index '{step.name}' exists only inside a block.")
        return elements


@dataclass(frozen=True, eq=False, repr=False)
class Stored(Variable):
    """Values in an array, which gives the dtype. A shared variable is element 0 of its array."""

    array: Array
    _: KW_ONLY
    read_only: bool = False
    condition: Stored | None = None
    """Statements change the variable only where this one is true: `not_refractory`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", self.array.dtype)
        if self.shared and not self.path:
            object.__setattr__(self, "path", (Fixed(0),))

    @property
    def location(self) -> tuple[Array, Path]:
        """Equal for two names of the same value, such as `v` and `v_post`."""
        return self.array, self.path

    def through(self, *steps: Hop) -> Self:
        seen = super().through(*steps)
        if seen is not self and self.condition is not None:
            seen.__dict__["condition"] = self.condition.through(*steps)
        return seen


@dataclass(frozen=True, eq=False, repr=False)
class Subexpression(Variable):
    """An expression that is computed wherever it is used. Its names are those of `scope`."""

    code: str
    scope: Scope
    _: KW_ONLY
    differentiated_by: str | None = None
    """With the name of a variable of `scope`, it is the derivative of `code` by that."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Index(Variable):
    """The index that the path leads to: `i`."""

    dtype: np.dtype[Any] = np.dtype(np.int32)
    constant: bool = True


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Number(Variable):
    """One number that is fixed during a run. A subclass may read it late; operations are built again if it changes."""

    shared: bool = True
    constant: bool = True

    def get(self) -> float:
        raise NotImplementedError(f"{type(self).__name__}.get")


@dataclass(frozen=True, eq=False, repr=False)
class Constant(Number):
    """A number that never changes: `Constant(100)` for the `N` of a group. The value gives the dtype."""

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "dtype", np.asarray(self.value).dtype)

    def get(self) -> float:
        return self.value


@dataclass(frozen=True, eq=False, repr=False)
class Length(Number):
    """The length of an array that grows: the `N` of synapses."""

    array: Array
    _: KW_ONLY
    dtype: np.dtype[Any] = np.dtype(np.int32)

    def get(self) -> int:
        return len(self.array)


@dataclass(frozen=True, eq=False, repr=False)
class ClockDt(Number):
    """`dt`."""

    clock: ClockLike
    _: KW_ONLY
    dim: Dimension = TIME

    def get(self) -> float:
        return float(self.clock.dt_)


@dataclass(frozen=True, eq=False, repr=False)
class ClockTime(Variable):
    """`t`."""

    clock: ClockLike
    _: KW_ONLY
    dim: Dimension = TIME
    shared: bool = True

    def get(self) -> float:
        return float(self.clock.t_)


@dataclass(frozen=True, eq=False, repr=False)
class ClockStep(Variable):
    """`t_in_timesteps`."""

    clock: ClockLike
    _: KW_ONLY
    dtype: np.dtype[Any] = DTYPES[INTEGER]
    shared: bool = True

    def get(self) -> int:
        return int(self.clock.timestep)


@dataclass(frozen=True, eq=False, repr=False)
class Unavailable(Variable):
    """A name that is declared but cannot be used yet, such as a link that is not set. Using it raises `error`."""

    reason: str
    error: type[Exception] = TypeError


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Unavailable):
    """An array of any shape, which a model can only hand to a Python function. That may write to it."""

    values: np.ndarray[Any, Any]


def clock_variables(clock: ClockLike) -> dict[str, Variable]:
    """`t`, `dt` and `t_in_timesteps` of a clock."""
    return {"t": ClockTime(clock), "dt": ClockDt(clock), "t_in_timesteps": ClockStep(clock)}


DTypes: TypeAlias = DTypeLike | Mapping[str, DTypeLike] | None
"""The argument `dtype`: one type for all variables, or one for each of some."""
