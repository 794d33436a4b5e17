"""What reading, writing and linking need of a group. `Group` builds on those, so they cannot import it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from brianrs import _core
from brianrs.groups.indexing import Elements, Selector
from brianrs.language.code import ModelText
from brianrs.language.scope import Scope
from brianrs.network.interface import Described, Forgiving
from brianrs.units.dimensions import Dimension
from brianrs.units.hints import QuantityLike

Value: TypeAlias = QuantityLike | ModelText
"""What a variable can be set to."""


class Owner(Described, Forgiving, Protocol):
    """Something that has variables. `Group` describes the members."""

    _scope: Scope
    _arrays: dict[str, _core.Array]
    _checks_writes: bool
    _is_part: bool
    _own_floats: Mapping[str, tuple[_core.Array, Dimension | None, str]]

    @property
    def name(self) -> str: ...
    def __len__(self) -> int: ...
    def state(self, name: str, use_units: bool = True) -> Any: ...
    def _elements(self, index: Selector) -> Elements: ...
    def _sound_indices(self) -> Collection[_core.Array]: ...
    def _before_write(self, name: str, index: Selector, value: Value) -> None: ...
    def _before_view(self, name: str) -> None: ...


class Follower(Protocol):
    """Something that holds indices of a group's elements."""

    def _follow_removal(self, owners: tuple[Any, ...], renumber: Callable[[NDArray[Any]], NDArray[Any]]) -> None:
        """Called once elements of the `owners` have been removed. `renumber` gives new indices for old, or -1."""


class Origin(Protocol):
    """What numbers some elements."""

    description: str


class Choice:
    """Elements that were chosen in one group, and that serve as an index later."""

    def _origin(self) -> Origin:
        """What their indices count in."""
        raise NotImplementedError
