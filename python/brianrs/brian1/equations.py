"""Brian 1's `Equations`: lines of text, each with the values that its names had where it was written."""

import itertools
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias, Union

from brianrs.brian1.dynamics import Dynamics
from brianrs.brian1.fundamentalunits import Quantity, get_dimensions, is_scalar_type, quantity
from brianrs.brian1.model import Model
from brianrs.brian1.reading import Reader
from brianrs.brian1.syntax import bound_names, identifiers, split_definitions
from brianrs.callers import visible_names
from brianrs.units.dimensions import DIMENSIONLESS

__all__ = ["Equations", "unique_id"]

ModelSource: TypeAlias = Union[str, "Equations", Sequence["ModelSource"]]
"""What `Equations` are made from."""

_NAME = r"([A-Za-z_]\w*)"
_FORMS = (
    ("diffeq", re.compile(rf"d{_NAME}\s*/\s*dt\s*=(.*):([^:]*)")),
    ("eq", re.compile(rf"{_NAME}\s*=(.*):([^:]*)")),
    ("alias", re.compile(rf"{_NAME}\s*=\s*{_NAME}()")),
    ("parameter", re.compile(rf"{_NAME}\s*():([^:]*)")),
)
_EVENT_DRIVEN = re.compile(r"\(\s*event[- ]driven\s*\)")
_STORED = ("diffeq", "parameter")
_numbers = itertools.count()


def unique_id() -> str:
    """A name that no other variable has."""
    return f"_unique{next(_numbers)}"


@dataclass(frozen=True, eq=False)
class Line:
    """The definition of one variable."""

    kind: Literal["diffeq", "eq", "alias", "parameter"]
    text: str
    unit: Quantity | None
    names: Mapping[str, Any]
    event_driven: bool = False


def renamed(text: str, new_names: Mapping[str, str]) -> str:
    """Text with whole names replaced, also in `dx/dt`."""

    def new(match: re.Match[str]) -> str:
        return f"d{new_names.get(match[1], match[1])}/dt" if match[1] else new_names.get(match[0], match[0])

    return re.sub(r"(?m)(?<![\w.])(?:d(\w+)\s*/\s*dt(?=\s*=[^=])|[A-Za-z_]\w*)", new, text)


def _unit(text: str, names: Mapping[str, Any]) -> Quantity:
    if isinstance(known := names.get(text.strip()), Quantity):
        return known
    formula = Reader(lambda _: None, names).expression(text)
    if formula.operation == "outside":
        return quantity(formula.value.get(), get_dimensions(formula.value.get()))
    if formula.operation != "constant":
        raise TypeError(f"'{text.strip()}' is not a unit.")
    return quantity(formula.value, formula.dim or DIMENSIONLESS)


class Equations:
    """A model, from text or from a list of texts and other `Equations`. Add models with `+`.

    Each line is `dx/dt = f : unit`, `x = f : unit`, an alias `x = y` or a parameter `x : unit`. `xi` is white
    noise. Other names keep the values that they have now, here or `level` calls further up. A keyword replaces
    a name: by another if it is a string, by a unique one if it is None, else by its value.
    """

    def __init__(self, expr: ModelSource = "", level: int = 0, **kwds: object) -> None:
        self._lines: dict[str, Line] = {}
        self._currents: dict[str, int] = {}  # by variable, the sign with which it charges the membrane
        self._membrane: tuple[str, Any] | None = None  # the potential and the capacitance
        if isinstance(expr, str):
            self._parse(expr, visible_names(level), kwds)
        elif isinstance(expr, Equations):
            named = {word for name, line in expr._lines.items() for word in (name, *identifiers(line.text))}
            if late := named & kwds.keys():
                raise TypeError(f"'{min(late)}' cannot be replaced in finished Equations. Give it with their text.")
            self._include(expr)
        elif isinstance(expr, list | tuple):
            for part in expr:
                self._include(Equations(part, level, **kwds))
        else:
            raise TypeError(f"Equations are made from text, other Equations or a list of them, not from {expr!r}.")

    def _parse(self, text: str, visible: Mapping[str, Any], keywords: Mapping[str, Any]) -> None:
        new_names = {name: new if isinstance(new, str) else unique_id() for name, new in keywords.items()}
        values = {new_names[name]: new for name, new in keywords.items() if not isinstance(new, str | None)}
        for written in (renamed(line, new_names) for line in split_definitions(text)):
            kind, match = next(
                ((kind, match) for kind, form in _FORMS if (match := form.fullmatch(written))), ("", None)
            )
            if match is None:
                raise TypeError(
                    f"'{written}' is not an equation. The forms are 'dx/dt = f : unit', 'x = f : unit', 'x = y' "
                    "and 'x : unit'. End a line with a backslash to continue it."
                )
            name, right, unit = match.groups()
            unit, flagged = _EVENT_DRIVEN.subn("", unit)
            names = bound_names(written, visible) | bound_names(written, values)
            line = Line(kind, right.strip(), None if kind == "alias" else _unit(unit, names), names, bool(flagged))  # type: ignore[arg-type]
            old = self._lines.get(name)
            if old is not None and {old.kind, kind} <= {*_STORED}:
                if (old.kind, old.text.split()) != (kind, line.text.split()):
                    logging.getLogger("brianrs").warning(
                        f"'{name}' is defined twice. As in Brian 1, '{written}' holds."
                    )
                self._lines[name] = line
            self._define(name, line)

    def _define(self, name: str, line: Line) -> None:
        old = self._lines.setdefault(name, line)
        if (old.kind, old.text.split()) != (line.kind, line.text.split()):
            raise AttributeError(f"The variable '{name}' is defined twice, in different ways.")
        for word in (old.names.keys() & line.names.keys()) - self._lines.keys():
            first, second = old.names[word], line.names[word]
            if (
                first is not second
                and is_scalar_type(first)
                and is_scalar_type(second)
                and float(first) != float(second)
            ):
                raise AttributeError(f"The variable '{name}' is defined twice, with different values of '{word}'.")

    def _include(self, other: "Equations") -> None:
        if self._membrane and other._membrane and self._membrane != other._membrane:
            raise TypeError("A model can have only one MembraneEquation. Use Compartments for several.")
        for name, line in other._lines.items():
            self._define(name, line)
        self._currents |= other._currents
        self._membrane = self._membrane or other._membrane

    def _all_lines(self) -> dict[str, Line]:
        """The lines, and the membrane equation with the currents that are known now."""
        if self._membrane is None:
            return dict(self._lines)
        potential, capacitance = self._membrane
        total = "".join(f" {'+' if sign > 0 else '-'} {name}" for name, sign in self._currents.items()) or "0"
        text = f"({total.lstrip(' +')}) / _capacitance" if self._currents else "0"
        volt = _unit("volt", {})
        return self._lines | {potential: Line("diffeq", text, volt, {"_capacitance": capacitance})}

    def __iadd__(self, other: ModelSource) -> Self:
        self._include(Equations(other))
        return self

    def __add__(self, other: ModelSource) -> "Equations":
        return Equations([self, other])

    def __radd__(self, other: ModelSource) -> "Equations":
        return Equations([other, self])

    def __len__(self) -> int:
        """The number of state variables."""
        return len(self._diffeq_names)

    def __bool__(self) -> bool:
        return True

    def _described(self) -> Iterator[str]:
        for name, line in self._all_lines().items():
            left = f"d{name}/dt" if line.kind == "diffeq" else name
            yield f"{left}{' = ' if line.text else ''}{line.text} [{line.kind}]\n"

    def __repr__(self) -> str:
        return "".join(self._described())

    def add_diffeq(
        self,
        name: str,
        eq: str,
        unit: float | str,
        global_namespace: Mapping[str, object] | tuple[()] = (),
        local_namespace: Mapping[str, object] | tuple[()] = (),
    ) -> None:
        """Add `dname/dt = eq : unit`."""
        self._add("diffeq", name, eq, unit, {**dict(global_namespace), **dict(local_namespace)})

    def add_eq(
        self,
        name: str,
        eq: str,
        unit: float | str,
        global_namespace: Mapping[str, object] | tuple[()] = (),
        local_namespace: Mapping[str, object] | tuple[()] = (),
    ) -> None:
        """Add `name = eq : unit`."""
        self._add("eq", name, eq, unit, {**dict(global_namespace), **dict(local_namespace)})

    def add_param(
        self,
        name: str,
        unit: float | str,
        global_namespace: Mapping[str, object] | tuple[()] = (),
        local_namespace: Mapping[str, object] | tuple[()] = (),
    ) -> None:
        """Add `name : unit`."""
        self._add("parameter", name, "", unit, {**dict(global_namespace), **dict(local_namespace)})

    def add_alias(self, name1: str, name2: str) -> None:
        """Add `name1 = name2`."""
        self._define(name1, Line("alias", name2, None, {}))

    def _add(
        self,
        kind: Literal["diffeq", "eq", "parameter"],
        name: str,
        text: str,
        unit: float | str,
        names: Mapping[str, Any],
    ) -> None:
        unit = _unit(unit, names) if isinstance(unit, str) else quantity(unit, get_dimensions(unit))
        self._define(name, Line(kind, text, unit, bound_names(text, names)))

    def substitute(self, name1: str, name2: str) -> None:
        """Rename the variable `name1` to `name2`."""
        self._rename({name1: name2})

    def _rename(self, new: Mapping[str, str]) -> None:
        self._lines = {
            new.get(name, name): replace(line, text=renamed(line.text, new)) for name, line in self._lines.items()
        }
        self._currents = {new.get(name, name): sign for name, sign in self._currents.items()}
        if self._membrane:
            self._membrane = new.get(self._membrane[0], self._membrane[0]), self._membrane[1]

    def prepare(self, check_units: bool = True) -> None:
        """Does nothing: a group checks its model when it is made."""

    def _as_model(self) -> Model:
        return Model(self, visible_names(), check=False)

    def is_linear(self) -> bool:
        """Whether the model is linear with constant factors, and so is integrated exactly."""
        return not self.is_time_dependent() and Dynamics(self._as_model(), None, 1, False).is_linear

    def is_conditionally_linear(self) -> bool:
        """Whether each equation is linear in its own variable, as `implicit=True` needs."""
        return not Dynamics(self._as_model(), None, 1, False).nonlinear_in_themselves()

    def is_stochastic(self, var: str | None = None) -> bool:
        """Whether any equation, or that of `var`, has noise."""
        lines = self._all_lines()
        texts = [line.text for name, line in lines.items() if var in (None, name)]
        return "xi" not in lines and any("xi" in identifiers(text) for text in texts)

    def is_time_dependent(self, var: str | None = None) -> bool:
        """Whether any equation, or that of `var`, reads the time."""
        return any("t" in identifiers(line.text) for name, line in self._all_lines().items() if var in (None, name))

    def _names_of(self, *kinds: str) -> list[str]:
        return [name for name, line in self._all_lines().items() if line.kind in kinds]

    # Scripts read these inner names of Brian 1, since it has no public ones for the variables of a model.
    _diffeq_names = property(lambda self: self._names_of(*_STORED))
    _diffeq_names_nonzero = property(lambda self: self._names_of("diffeq"))
    _eq_names = property(lambda self: self._names_of("eq", "alias"))
    _alias = property(lambda self: {name: self._lines[name].text for name in self._names_of("alias")})
    _string = property(lambda self: {name: line.text for name, line in self._all_lines().items()})
    _namespace = property(lambda self: {name: dict(line.names) for name, line in self._all_lines().items()})
    _units = property(
        lambda self: {name: line.unit for name, line in self._all_lines().items() if line.unit is not None}
    )

    def free_variables(self) -> list[str]:
        """The names that are neither variables nor bound to a value."""
        lines = self._all_lines()
        used = {name for line in lines.values() for name in identifiers(line.text) if name not in line.names}
        return sorted(used - {*lines, "t", "xi"})

    def get_Vm(self) -> str | None:
        """The state variable that is the membrane potential, if the names tell."""
        if self._membrane:
            return self._membrane[0]
        stored = [name for name, line in self._lines.items() if line.kind in _STORED]
        found = [name for name in stored if name in ("v", "V", "vm", "Vm")]
        return found[0] if len(found) == 1 else None
