"""What `group.events` and `group.event_codes` are."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn


class EventTexts(dict[str, Any]):
    """Model text by event. Replacing an entry changes the model. None can be added or removed."""

    def __init__(self, texts: Mapping[str, Any], replace: Callable[[str, Any], None]) -> None:
        super().__init__(texts)
        self._replace = replace

    def __setitem__(self, event: str, text: object) -> None:
        if event not in self:
            raise KeyError(f"There is no entry {event!r} to replace, only {list(self)}.")
        self._replace(event, text)
        super().__setitem__(event, text)

    def update(self, *texts: Any, **named: Any) -> None:
        """Replace several entries, and none if one is wrong."""
        replaced = {}
        try:
            for event, text in dict(*texts, **named).items():
                old = self.get(event)
                self[event] = text
                replaced[event] = old
        except Exception:
            for event, old in replaced.items():
                self[event] = old
            raise

    def setdefault(self, event: str, text: object = None) -> Any:
        if event not in self:
            self[event] = text
        return self[event]

    def _refuse(self, *_: object) -> NoReturn:
        # `group.events |= ...` would change the model, and only then fail to set the attribute.
        raise TypeError("Entries can only be replaced, by assignment or update(). For other changes, take a copy().")

    __delitem__ = __ior__ = pop = popitem = clear = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
