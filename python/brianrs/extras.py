"""Libraries that only some features need."""

import importlib
from types import ModuleType

# Top-level module: what to install, and the extra of this package that holds it.
_EXTRAS = {
    "matplotlib": ("matplotlib", "plot"),
    "pandas": ("pandas", "pandas"),
    "neo": ("neo", "neo"),
    "quantities": ("neo", "neo"),
    "dask": ('"dask[distributed]"', "dask"),
    "distributed": ('"dask[distributed]"', "dask"),
}


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install it. `purpose` names the feature that needs it."""
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != library:
            raise  # The library is there but broken, and its own message says more.
        requirement, extra = _EXTRAS[library]
        raise ModuleNotFoundError(
            f"{purpose} needs {library}, which is not installed. Install it with\n"
            f"    pip install {requirement}\n"
            f'or, in a clone of brianrs, with\n    pip install ".[{extra}]"',
            name=library,
        ) from None
