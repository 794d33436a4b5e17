"""`group.variables`, through which packages add variables to a group that exists already."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from brianrs.brian2.tables import TableView
from brianrs.brian2.variable import ArrayVariable, Constant, DynamicArrayVariable, EventSpace, Subexpression, Variable
from brianrs.groups import access
from brianrs.groups.group import Group
from brianrs.groups.interface import (
    add_stored,
    drop_array,
    event_names,
    is_integrated,
    is_subgroup,
    own_arrays,
    own_variables,
    scope_of,
    start_of,
    state_names,
    variables_of,
    whole_of,
)
from brianrs.groups.links import linked_var, resolve_link
from brianrs.groups.model import dtype_of
from brianrs.language import variables as core
from brianrs.language.definitions import SingleEquation
from brianrs.language.syntax import is_noise, parse_expression
from brianrs.language.variables import DTypes
from brianrs.network.interface import description_of, note_change
from brianrs.settings import prefs
from brianrs.synapses.base import SynapticGroup, wiring_of
from brianrs.units.dimensions import DIMENSIONLESS, Dimension, get_dimensions
from brianrs.units.hints import QuantityLike, UnitLike

_ENDS = {"_presynaptic_idx": "pre", "_synaptic_pre": "pre", "_postsynaptic_idx": "post", "_synaptic_post": "post"}


def get_dtype(equation: SingleEquation, dtype: DTypes = None) -> np.dtype[Any]:
    """The type in which the variable of an equation is stored, given the argument `dtype` of its group."""
    return dtype_of(equation.varname, equation.var_type, dtype, "the model")


def _or_float(dtype: DTypeLike | None) -> np.dtype[Any]:
    return np.dtype(prefs["core.default_float_dtype"] if dtype is None else dtype)


class Variables(Mapping[str, Any]):
    """The variables of a group, by name. What is added here is known to the group's model and to its attributes."""

    def __init__(self, owner: Group) -> None:
        self.owner = owner

    def __getitem__(self, name: str) -> Any:
        group = self.owner
        if (meaning := variables_of(group).get(name)) is None:
            for event in event_names(group):
                if name == f"_{event}space":
                    return EventSpace(group, event)
            raise KeyError(name)
        if isinstance(meaning, core.Table):
            return TableView(name, meaning)
        kind: type[Variable] = DynamicArrayVariable if self._grows(name, meaning) else ArrayVariable
        if isinstance(meaning, core.Constant | core.Subexpression):
            kind = Constant if isinstance(meaning, core.Constant) else Subexpression
        return kind(group, name, meaning)

    def _grows(self, name: str, meaning: core.Variable) -> bool:
        return isinstance(self.owner, SynapticGroup) and not meaning.shared and name in state_names(self.owner)

    def __iter__(self) -> Iterator[str]:
        return iter(list(variables_of(self.owner)))

    def __len__(self) -> int:
        return len(variables_of(self.owner))

    def copy(self) -> dict[str, Any]:
        """The present entries, as a dictionary."""
        return dict(self)

    def __repr__(self) -> str:
        return f"<Variables of {description_of(self.owner)}: {', '.join(self)}>"

    def _prepare(self, method: str, name: str, replaces: bool = False) -> None:
        group = self.owner
        if is_subgroup(group):
            raise NotImplementedError(f"variables.{method} is not supported for a subgroup. Use its whole group.")
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"{name!r} cannot name a variable of {description_of(group)}.")
        if name in own_variables(group) and not replaces:
            raise KeyError(f"{description_of(group)} already has a variable '{name}'.")
        note_change(group)

    def add_array(
        self,
        name: str,
        size: int | tuple[int, ...],
        dimensions: UnitLike = DIMENSIONLESS,
        values: QuantityLike | None = None,
        dtype: DTypeLike | None = None,
        constant: bool = False,
        read_only: bool = False,
        scalar: bool = False,
        unique: bool = False,
        index: str | None = None,
    ) -> None:
        """Add a parameter with a value for each element, or with `scalar` one for all. They are 0, or `values`.

        A model can only hand an array of any other size or shape to a Python function, which gets all of it.
        """
        group, dtype = self.owner, _or_float(dtype)
        self._prepare("add_array", name)
        what = f"'{name}' of {description_of(group)}"
        if isinstance(size, tuple) or not (scalar or index or int(size) == len(group)):
            return self._add_table(name, np.zeros(size, dtype), get_dimensions(dimensions), values)
        size = int(size)
        if size != (1 if scalar else len(group)) or index not in (None, "0" if scalar else "_idx"):
            raise NotImplementedError(
                f"variables.add_array supports one value for each element, or one for all with scalar=True, but "
                f"{what} has size={size} and index={index!r}. For other indices, link to another group with index=."
            )
        numbers = access.fitting(access.numbers_of(0 if values is None else values, None, what), dtype, (size,), what)
        flags = {"shared": bool(scalar), "constant": bool(constant), "read_only": bool(read_only)}
        array = add_stored(group, name, dtype, size, dim=get_dimensions(dimensions), **flags).array
        array.view()[:] = numbers
        if isinstance(group, SynapticGroup) and not scalar:
            wiring_of(group).columns.append(array)
        group._added |= {name}
        return None

    def _add_table(self, name: str, zeros: np.ndarray[Any, Any], dim: Dimension, values: QuantityLike | None) -> None:
        group = self.owner
        reason = (
            f"'{name}' of {description_of(group)} has the shape {zeros.shape}, and not a value for each element. "
            f"A model can only hand it to a Python function. To set it, write {name}[:] = ..."
        )
        table = core.Table(reason, NotImplementedError, values=zeros, dim=dim, dtype=zeros.dtype)
        view = TableView(name, table)
        view.set_value(0 if values is None else values)
        own_variables(group)[name], vars(group)[name] = table, view
        group._tables = {**group._tables, name: zeros}

    def add_arrays(self, names: Iterable[str], size: int, dimensions: UnitLike = DIMENSIONLESS, **options: Any) -> None:
        """`add_array` for each name."""
        for name in names:
            self.add_array(name, size, dimensions, **options)

    def add_dynamic_array(self, name: str, size: int, dimensions: UnitLike = DIMENSIONLESS, **options: Any) -> None:
        """`add_array`. The variables of synapses always grow with them."""
        self.add_array(name, size or len(self.owner), dimensions, **options)

    def add_arange(
        self,
        name: str,
        size: int,
        start: int = 0,
        dtype: DTypeLike = np.int32,
        constant: bool = True,
        read_only: bool = True,
        unique: bool = True,
        index: str | None = None,
    ) -> None:
        """Add a parameter that numbers the elements from `start`."""
        values = np.arange(start, start + size)
        self.add_array(name, size, values=values, dtype=dtype, constant=constant, read_only=read_only, index=index)

    def add_constant(self, name: str, value: QuantityLike, dimensions: UnitLike = DIMENSIONLESS) -> None:
        """Add one number, in SI units, that never changes."""
        self._prepare("add_constant", name)
        number = access.numbers_of(value, None, what := f"The constant '{name}' of {description_of(self.owner)}")
        if number.ndim:
            raise TypeError(f"{what} must be one number. For one for each element, use add_array.")
        own_variables(self.owner)[name] = core.Constant(number.item(), dim=get_dimensions(dimensions))

    def add_subexpression(
        self,
        name: str,
        expr: str,
        dimensions: UnitLike = DIMENSIONLESS,
        dtype: DTypeLike | None = None,
        scalar: bool = False,
        index: str | None = None,
    ) -> None:
        """Add a name for an expression."""
        group = self.owner
        self._prepare("add_subexpression", name)
        if index not in (None, "0" if scalar else "_idx"):
            raise NotImplementedError(f"variables.add_subexpression does not support index={index!r}.")
        code = parse_expression(expr, description_of(group)).code
        fields = {"dim": get_dimensions(dimensions), "dtype": _or_float(dtype), "shared": bool(scalar)}
        own_variables(group)[name] = core.Subexpression(code, scope_of(group), **fields)  # type: ignore[arg-type]

    def add_auxiliary_variable(
        self, name: str, dimensions: UnitLike = DIMENSIONLESS, dtype: DTypeLike | None = None, scalar: bool = False
    ) -> None:
        """Declare a source of noise, which equations can use without that too. Other names are for generated code."""
        if not is_noise(name):
            raise NotImplementedError("variables.add_auxiliary_variable is not supported: brianrs generates no code.")

    def add_reference(self, name: str, group: Any, varname: str | None = None, index: str | None = None) -> None:
        """Add, or replace, a name for the variable `varname` of another group, as `linked_var` does."""
        if isinstance(table := variables_of(group).get(varname or name), core.Table):
            self._prepare("add_reference", name)
            own_variables(self.owner)[name], vars(self.owner)[name] = table, TableView(name, table)
            return
        owner, link = self.owner, linked_var(group, varname or name, None if index in ("_idx", "0") else index)
        if name == link.name and index is None and whole_of(group) is whole_of(owner):
            return  # a subgroup always sees all the variables of its group
        self._prepare("add_reference", name, replaces=name not in ("N", "i", "j", "t", "dt"))
        if name in own_arrays(owner) and (is_integrated(owner, name) or isinstance(owner, SynapticGroup)):
            raise NotImplementedError(f"variables.add_reference cannot replace '{name}' of {description_of(owner)}.")
        source = variables_of(group)[link.name]
        if index in _ENDS and isinstance(owner, SynapticGroup):  # these count from the start of the whole group
            end = getattr(wiring_of(owner), _ENDS[index])
            steps = core.Lookup(end.indices), core.Offset(start_of(end.group))
            own_variables(owner)[name] = variables_of(whole_of(group))[link.name].through(*steps)
            return
        before = dict(own_variables(owner))
        own_variables(owner)[name] = source  # a link takes its unit from the declaration
        try:
            own_variables(owner)[name] = resolve_link(owner, name, link)
        except Exception:
            del own_variables(owner)[name]
            own_variables(owner).update(before)
            raise
        drop_array(owner, name)

    def add_references(self, group: Group, varnames: Iterable[str], index: str | None = None) -> None:
        """`add_reference` for each name."""
        for name in varnames:
            self.add_reference(name, group, name, index)
