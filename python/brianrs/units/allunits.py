"""Every unit with every SI prefix, and their squares and cubes: `from brianrs.units.allunits import newton`."""

from typing import Any

from brianrs.units import catalogue
from brianrs.units.unit import named_unit

__all__ = list(catalogue.spellings(every_prefix=True))


def __getattr__(name: str) -> Any:
    if name == "all_units":
        return [named_unit(name) for name in __all__]
    if name == "celsius":
        raise AttributeError("There is no unit celsius, as its zero is not zero: write 37*kelvin + zero_celsius")
    try:
        return named_unit(name)
    except KeyError:
        raise AttributeError(f"There is no unit named {name!r}") from None


def __dir__() -> list[str]:
    return __all__
