"""The special methods that Python 3 knows by other names."""

import operator
from typing import Any

_RENAMED = {
    "__div__": "__truediv__",
    "__rdiv__": "__rtruediv__",
    "__idiv__": "__itruediv__",
    "__nonzero__": "__bool__",
    "next": "__next__",
}


def with_new_methods(cls: Any) -> Any:
    """Decorates a class of a converted file."""
    own = dict(vars(cls))
    for old, new in _RENAMED.items():
        if new not in own and callable(own.get(old)):
            method = (lambda self: bool(self.__nonzero__())) if old == "__nonzero__" else own[old]
            setattr(cls, new, method)
    if "__cmp__" in own:
        for name in ("lt", "le", "gt", "ge", "eq", "ne"):
            if f"__{name}__" not in own:
                relation = getattr(operator, name)
                setattr(cls, f"__{name}__", lambda self, other, relation=relation: relation(self.__cmp__(other), 0))
    if "__getslice__" in own:
        others = getattr(cls, "__getitem__", None)

        def item(self: Any, key: Any) -> Any:
            if others is None or (isinstance(key, slice) and key.step is None):
                return self.__getslice__(key.start or 0, 2**63 - 1 if key.stop is None else key.stop)
            return others(self, key)

        cls.__getitem__ = item
    if "__eq__" in own and own.get("__hash__") is None:  # defining equality left a class hashable
        cls.__hash__ = cls.__mro__[1].__hash__
    return cls
