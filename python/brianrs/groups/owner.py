"""What reading, writing and linking need of a group. `Group` builds on those, so they cannot import it."""

from collections.abc import Collection, Mapping
from typing import Any, Protocol

from brianrs import _core
from brianrs.groups.indexing import Elements
from brianrs.language.scope import Scope
from brianrs.units.dimensions import Dimension


class Owner(Protocol):
    """Something that has variables. `Group` describes the members."""

    _scope: Scope
    _arrays: dict[str, _core.Array]
    _checks_writes: bool
    _is_part: bool
    _own_floats: Mapping[str, tuple[_core.Array, Dimension | None, str]]

    @property
    def name(self) -> str: ...
    @property
    def _description(self) -> str: ...
    def __len__(self) -> int: ...
    def state(self, name: str, use_units: bool = True) -> Any: ...
    def _elements(self, index: Any) -> Elements: ...
    def _sound_indices(self) -> Collection[_core.Array]: ...
    def _before_write(self, name: str, index: Any, value: Any) -> None: ...
    def _slip(self, error: Exception, outcome: str) -> None: ...
    def _before_view(self, name: str) -> None: ...
