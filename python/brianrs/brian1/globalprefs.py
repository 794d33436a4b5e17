"""Brian 1's preferences. Only `defaultclock` and `magic_useframes` have an effect: the rest concern compilers."""

import sys
from typing import Any

from brianrs.network.per_thread import behind

__all__ = [
    "define_global_preference",
    "exists_global_preference",
    "get_global_preference",
    "get_global_preferences",
    "set_global_preferences",
]

_OFF = "useweave useweave_linear_diffeq openmp usecodegen usecodegenweave usecodegenreset usenewpropagate usecstdp"
preferences: dict[str, Any] = {
    **dict.fromkeys([*_OFF.split(), "brianhears_usegpu"], False),
    **dict.fromkeys(["usecodegenstateupdate", "usecodegenthreshold"], True),
    "weavecompiler": "gcc",
    "gcc_options": ["-ffast-math"],
    "magic_useframes": hasattr(sys.modules.get("__main__"), "__file__"),
}


def set_global_preferences(**kwds: object) -> None:
    """Set preferences by name."""
    if "defaultclock" in kwds:
        behind(kwds.pop("defaultclock"))._make_default()
    preferences.update(kwds)


def get_global_preference(k: str) -> Any:
    """The value of a preference."""
    return behind(preferences[k])


def get_global_preferences() -> dict[str, Any]:
    """All preferences, by name."""
    return {name: get_global_preference(name) for name in preferences}


def exists_global_preference(k: str) -> bool:
    """Whether a preference has a value."""
    return k in preferences


def define_global_preference(k: str, defaultvaluedesc: str, desc: str) -> None:
    """Does nothing. In Brian 1 it adds to the documentation."""
