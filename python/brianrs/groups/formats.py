"""`ImportExport`: the formats of `get_states` and `set_states`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from brianrs.callers import user_namespace
from brianrs.groups import states
from brianrs.groups.owner import Owner
from brianrs.groups.states import Table


class ImportExport(ABC):
    """A format for `get_states` and `set_states`. Derive from it, and `register` an instance."""

    methods: ClassVar[dict[str, "ImportExport"]] = {}
    """The formats by name."""

    @staticmethod
    def register(importerexporter: "ImportExport") -> None:
        """Make a format available as `format=importerexporter.name`."""
        if not isinstance(importerexporter, ImportExport):
            raise ValueError(f"Only an instance of an ImportExport can be registered, not {importerexporter!r}.")
        if importerexporter.name in ImportExport.methods:
            raise ValueError(f"There is already a format named {importerexporter.name!r}.")
        ImportExport.methods[importerexporter.name] = importerexporter

    @property
    @abstractmethod
    def name(self) -> str:
        """What `format=` calls it."""

    @staticmethod
    @abstractmethod
    def export_data(group: Owner, variables: Iterable[str], units: bool = True, level: int = 0) -> Any:
        """The values of these variables of a group. `units` and `level` come from `get_states`, by keyword."""

    @staticmethod
    @abstractmethod
    def import_data(group: Owner, data: Table, units: bool = True, level: int = 0) -> None:
        """Set variables of a group from what `export_data` gives. `units` and `level` come from `set_states`."""


class DictImportExport(ImportExport):
    """The format `"dict"`."""

    name = "dict"

    @staticmethod
    def export_data(group: Owner, variables: Iterable[str], units: bool = True, level: int = 0) -> Any:
        """A copy of each variable, by name."""
        return states.get_states(group, variables, units, "dict", user_namespace(level))

    @staticmethod
    def import_data(group: Owner, data: Table, units: bool = True, level: int = 0) -> None:
        """Set the variables that a dictionary names."""
        states.set_states(group, data, units, "dict", user_namespace(level))


class PandasImportExport(ImportExport):
    """The format `"pandas"`, which needs `units=False`."""

    name = "pandas"

    @staticmethod
    def export_data(group: Owner, variables: Iterable[str], units: bool = True, level: int = 0) -> Any:
        """A table with a column for each variable."""
        return states.get_states(group, variables, units, "pandas", user_namespace(level))

    @staticmethod
    def import_data(group: Owner, data: Table, units: bool = True, level: int = 0) -> None:
        """Set the variables that are the columns of a table."""
        states.set_states(group, data, units, "pandas", user_namespace(level))


def format_named(name: str) -> ImportExport:
    if name not in ImportExport.methods:
        known = ", ".join(map(repr, ImportExport.methods))
        raise NotImplementedError(f"The format {name!r} is not supported. Use {known}, or register an ImportExport.")
    return ImportExport.methods[name]


ImportExport.register(DictImportExport())
ImportExport.register(PandasImportExport())
