"""Dicts give lists, and dicts and sets have Python 2's order, in every way to go through them."""

import contextlib
from collections.abc import Callable, ItemsView, Iterator, KeysView, ValuesView
from typing import Any

from brianrs.runner.old.hashing import old_hash, old_order
from brianrs.runner.old.tables import adapts, method_of

_DICT_VIEWS = frozenset(map(type, ({}.keys(), {}.values(), {}.items())))
_MAPPINGS = ("builtins.dict", "builtins.mappingproxy", "collections.Mapping")


def _reordered(entries: list[Any], keys: Any) -> list[Any]:
    order = old_order(tuple(keys)) if len(entries) > 1 else None
    return entries if order is None else [entries[place] for place in order]


def listed(view: Any) -> Any:
    """The result of `keys`, `values` or `items`."""
    if type(view) in _DICT_VIEWS:
        return _reordered(list(view), view.mapping)
    return list(view) if isinstance(view, KeysView | ValuesView | ItemsView) else view


def iterated(value: object) -> Any:
    """What a loop goes through."""
    if not isinstance(value, (dict, set, frozenset)):
        return value
    if isinstance(value, dict):
        return listed(dict.keys(value)) if type(value).__iter__ is dict.__iter__ else value
    members = list(value)
    with contextlib.suppress(LookupError):
        members.sort(key=old_hash)  # a set forgets which came first, and today's order of text differs each time
    return _reordered(members, members)


@adapts("builtins", "list tuple enumerate iter", "join extend")
@adapts("itertools", "chain combinations cycle islice permutations product zip_longest")
@adapts("csv", methods="writerow")
def _going_through(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    return function(*map(iterated, arguments), **keywords)


@method_of(*_MAPPINGS)
def has_key(mapping: Any, key: Any) -> bool:
    return key in mapping


for _name in ("keys", "values", "items"):

    def _iterator(mapping: object, name: str = _name) -> Iterator[Any]:
        return iter(listed(getattr(mapping, name)()))

    def _view(mapping: object, name: str = _name) -> Any:
        return getattr(mapping, name)()

    _iterator.__name__, _view.__name__ = f"iter{_name}", f"view{_name}"
    method_of(*_MAPPINGS)(_iterator)
    method_of(*_MAPPINGS)(_view)
