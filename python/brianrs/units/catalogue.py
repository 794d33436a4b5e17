"""Which units there are. This is data alone: a `Unit` is made when its name is first asked for."""

from typing import NamedTuple

from brianrs.units.dimensions import DIMENSIONLESS, Dimension, get_or_create_dimension, name_dimension


class Entry(NamedTuple):
    """A named unit: it is `10**scale` times the SI unit of its dimension."""

    dim: Dimension
    scale: int
    symbol: str


PREFIXES = {
    "": 0,
    **{prefix: -3 * step for step, prefix in enumerate("munpfazy", 1)},
    **{prefix: 3 * step for step, prefix in enumerate("kMGTPEZY", 1)},
    **{"c": -2, "d": -1, "da": 1, "h": 2},
}
THOUSANDS = tuple(prefix for prefix, scale in PREFIXES.items() if scale % 3 == 0)


def _entry(symbol: str, scale: int = 0, **exponents: int) -> Entry:
    return Entry(get_or_create_dimension(**exponents), scale, symbol)


# Where two share a dimension, values are displayed in the earlier one.
ROOTS = {
    "metre": _entry("m", m=1),
    "meter": _entry("m", m=1),
    "kilogram": _entry("kg", kg=1),
    "kilogramme": _entry("kg", kg=1),
    "gram": _entry("g", -3, kg=1),
    "gramme": _entry("g", -3, kg=1),
    "second": _entry("s", s=1),
    "amp": _entry("A", A=1),
    "ampere": _entry("A", A=1),
    "kelvin": _entry("K", K=1),
    "mole": _entry("mol", mol=1),
    "mol": _entry("mol", mol=1),
    "candle": _entry("cd", cd=1),
    "liter": _entry("l", -3, m=3),
    "litre": _entry("l", -3, m=3),
    "molar": _entry("M", 3, m=-3, mol=1),
    "radian": _entry("rad"),
    "steradian": _entry("sr"),
    "hertz": _entry("Hz", s=-1),
    "newton": _entry("N", m=1, kg=1, s=-2),
    "pascal": _entry("Pa", m=-1, kg=1, s=-2),
    "joule": _entry("J", m=2, kg=1, s=-2),
    "watt": _entry("W", m=2, kg=1, s=-3),
    "coulomb": _entry("C", s=1, A=1),
    "volt": _entry("V", m=2, kg=1, s=-3, A=-1),
    "farad": _entry("F", m=-2, kg=-1, s=4, A=2),
    "ohm": _entry("ohm", m=2, kg=1, s=-3, A=-2),
    "siemens": _entry("S", m=-2, kg=-1, s=3, A=2),
    "weber": _entry("Wb", m=2, kg=1, s=-2, A=-1),
    "tesla": _entry("T", kg=1, s=-2, A=-1),
    "henry": _entry("H", m=2, kg=1, s=-2, A=-2),
    "lumen": _entry("lm", cd=1),
    "lux": _entry("lx", m=-2, cd=1),
    "becquerel": _entry("Bq", s=-1),
    "gray": _entry("Gy", m=2, s=-2),
    "sievert": _entry("Sv", m=2, s=-2),
    "katal": _entry("kat", s=-1, mol=1),
}
UNPREFIXED = ("kilogram", "kilogramme", "kelvin")
VOLUMES = ("liter", "litre")

ABBREVIATIONS = {
    prefix + symbol: prefix + root
    for symbol, root, prefixes in (
        ("V", "volt", "m"),
        ("A", "amp", "munp"),
        ("F", "farad", "unp"),
        ("S", "siemens", "mun"),
        ("s", "second", "mu"),
        ("Hz", "hertz", ("", "k", "M")),
        ("m", "metre", "cmu"),
        ("m2", "metre2", "cmu"),
        ("m3", "metre3", "cmu"),
        ("M", "molar", "mun"),
    )
    for prefix in prefixes
}

for _name, _root in ROOTS.items():
    if _root.scale == 0 and _root.dim is not DIMENSIONLESS:
        name_dimension(_root.dim, _name)
name_dimension(ROOTS["molar"].dim, "mmolar")


def spellings(every_prefix: bool) -> dict[str, tuple[str, str, int]]:
    """The prefix, root and power of each long name. Model text knows centi, deci, deca and hecto for litres only."""
    found = {}
    for root in ROOTS:
        prefixes = ("",) if root in UNPREFIXED else PREFIXES if every_prefix or root in VOLUMES else THOUSANDS
        for prefix in prefixes:
            name = prefix + root
            found[name] = (prefix, root, 1)
            if root not in VOLUMES:
                found[name + "2"] = (prefix, root, 2)
                found[name + "3"] = (prefix, root, 3)
    return found


def parse(name: str) -> tuple[str, str, int]:
    """The prefix, root and power in a long name such as `umetre2`, or a `KeyError`."""
    stem, power = (name[:-1], int(name[-1])) if name.endswith(("2", "3")) else (name, 1)
    for length in range(3):
        prefix, root = stem[:length], stem[length:]
        if prefix in PREFIXES and root in ROOTS and not (prefix and root in UNPREFIXED):
            if power == 1 or root not in VOLUMES:
                return prefix, root, power
    raise KeyError(name)


def display_names(dim: Dimension) -> list[str]:
    """The named units in which a value of this dimension may be shown, the preferred ones first."""
    names = []
    for power, suffix in ((1, ""), (2, "2"), (3, "3")):
        for root, entry in ROOTS.items():
            if entry.dim**power is dim and root not in VOLUMES:
                names += [prefix + root + suffix for prefix in (("",) if root in UNPREFIXED else THOUSANDS)]
    return names
