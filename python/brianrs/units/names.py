"""The names of units: those that model text knows, and the fewer that a star import gives."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from brianrs.units import catalogue
from brianrs.units.unit import Unit, named_unit


class _ModelUnits(Mapping[str, Unit]):
    """Some 1,700 names, of which a script uses a handful: each unit is made when it is first read."""

    @cached_property
    def _names(self) -> dict[str, object]:
        return {**catalogue.spellings(every_prefix=False), **catalogue.ABBREVIATIONS, "cmetre": (), "cmeter": ()}

    def __getitem__(self, name: str) -> Unit:
        if name not in self._names:
            raise KeyError(name)
        return named_unit(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


UNITS: Mapping[str, Unit] = _ModelUnits()

_EVERYDAY_ROOTS = (
    "amp coulomb farad gram gramme hertz joule liter litre meter metre molar mole ohm pascal second siemens volt watt"
)
EXPORTED = (
    *(prefix + root for root in _EVERYDAY_ROOTS.split() for prefix in ("", *"pnumkMGT")),
    *("kelvin", "kilogram", "cmetre", "cmeter"),
    *catalogue.ABBREVIATIONS,
)
