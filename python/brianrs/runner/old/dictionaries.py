"""Dicts give lists, and whole numbers as keys come in rising order."""

import numbers
from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from typing import Any

from brianrs.runner.old.tables import method_of

_DICT_VIEWS = frozenset(map(type, ({}.keys(), {}.values(), {}.items())))
_MAPPINGS = ("builtins.dict", "collections.Mapping")


def _are_integers(keys: Any) -> bool:
    return all(type(key) is int or isinstance(key, numbers.Integral) for key in keys)


def listed(view: Any) -> Any:
    """The result of `keys`, `values` or `items`."""
    if type(view) in _DICT_VIEWS and _are_integers(view.mapping):
        return [entry for _, entry in sorted(zip(view.mapping, view, strict=True), key=lambda pair: pair[0])]
    return list(view) if isinstance(view, KeysView | ValuesView | ItemsView) else view


def iterated(value: Any) -> Any:
    """What a loop goes through."""
    is_dict = isinstance(value, dict) and type(value).__iter__ is dict.__iter__
    return listed(dict.keys(value)) if is_dict else value


@method_of(*_MAPPINGS)
def has_key(mapping: Any, key: Any) -> bool:
    return key in mapping


for _name in ("keys", "values", "items"):

    def _iterator(mapping: Any, name: str = _name) -> Iterator[Any]:
        return iter(listed(getattr(mapping, name)()))

    def _view(mapping: Any, name: str = _name) -> Any:
        return getattr(mapping, name)()

    _iterator.__name__, _view.__name__ = f"iter{_name}", f"view{_name}"
    method_of(*_MAPPINGS)(_iterator)
    method_of(*_MAPPINGS)(_view)
