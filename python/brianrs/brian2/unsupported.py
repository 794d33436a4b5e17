"""Brian 2's names for what brianrs does not have. They import, so that only a script that uses one is stopped."""

from typing import Any, ClassVar, NoReturn

_REASONS = {
    "NumpyCodeObject CythonCodeObject": "brianrs generates no code",
    "Trackable": "brianrs keeps no list of the instances of a class. Use collect",
    "brian_prefs": "write prefs",
    "test": "the tests of brianrs run from its source, with make test",
}


class _Unsupported(type):
    _reason: str

    def __call__(cls, *args: object, **kwargs: object) -> NoReturn:
        raise NotImplementedError(cls._reason)

    def __getattr__(cls, name: str) -> Any:
        # Tools probe every name of a module for attributes, so only Brian's own constructors refuse.
        if name.startswith("from_") or name == "register":
            return cls
        raise AttributeError(f"{cls._reason} It has no attribute {name!r}.")


def unsupported(name: str, why: str) -> type:
    """A class that can be imported, subclassed and named in `isinstance`, but not called."""
    reason = f"{name} is not supported: {why}."
    return _Unsupported(name, (), {"_reason": reason, "__doc__": reason, "__module__": "brianrs.brian2"})


UNSUPPORTED = {name: unsupported(name, why) for names, why in _REASONS.items() for name in names.split()}


class NodeRenderer:
    """Not supported. Exporters derive from it and make one when they are imported, so only its use is refused."""

    expression_ops: ClassVar[dict[str, str]] = {}

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise NotImplementedError("NodeRenderer is not supported: brianrs generates no code.")

    render_expr = render_code = render_node = _refuse


UNSUPPORTED_INNER = {
    "NodeRenderer": NodeRenderer,
    **{name: unsupported(name, "brianrs generates no code") for name in ("CodeObject", "analyse_identifiers")},
    "Dummy": unsupported("Dummy", "every device does what it is asked at once"),
}
