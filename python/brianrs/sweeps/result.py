"""What a sweep returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brianrs.export.symbols import si_symbol
from brianrs.extras import require
from brianrs.units.dimensions import DIMENSIONLESS, get_dimensions


@dataclass(frozen=True)
class Trial:
    """One call of a sweep's function: it has a `value`, or else a `traceback`."""

    point: dict[str, Any]
    repeat: int
    seed: int
    value: Any = None
    traceback: str | None = None
    cached: bool = False


class SweepResult:
    """The trials of a sweep, in the order of its points.

    Iterating gives `(point, value)` for each trial that succeeded. `points` and `values` list the same
    apart, `failures` lists the trials that raised, and `trials` lists all. `seed` is the sweep's seed.
    """

    def __init__(self, trials: list[Trial], seed: int) -> None:
        self.trials = trials
        self.seed = seed

    @property
    def points(self) -> list[dict[str, Any]]:
        """The point of each trial that succeeded."""
        return [point for point, _ in self]

    @property
    def values(self) -> list[Any]:
        """What each trial that succeeded returned."""
        return [value for _, value in self]

    @property
    def failures(self) -> list[Trial]:
        """The trials that raised, each with its `point` and `traceback`."""
        return [trial for trial in self.trials if trial.traceback is not None]

    def __iter__(self) -> Iterator[tuple[dict[str, Any], Any]]:
        return ((trial.point, trial.value) for trial in self.trials if trial.traceback is None)

    def __len__(self) -> int:
        return len(self.trials) - len(self.failures)

    def __repr__(self) -> str:
        return f"<SweepResult of {len(self.trials)} trials, {len(self.failures)} failed>"

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each trial.

        The columns are the parameters, `repeat`, and `value`, or one for each key if the trials return
        dictionaries. If a trial failed, `error` has its traceback. Numbers are in SI units, which
        `attrs["units"]` names.
        """
        pandas = require("pandas", "to_dataframe()")
        parameters = {name for trial in self.trials for name in trial.point}
        units: dict[Any, str] = {}

        def free(name: str, taken: set[Any]) -> Any:
            return free(f"{name}_", taken) if name in taken else name

        repeat, error = free("repeat", parameters), free("error", parameters)
        taken = parameters | {repeat} | ({error} if self.failures else set())
        rows = []
        for trial in self.trials:
            row = {**trial.point, repeat: trial.repeat}
            if trial.traceback is not None:
                row[error] = trial.traceback
            else:
                for name, value in (
                    trial.value if isinstance(trial.value, Mapping) else {"value": trial.value}
                ).items():
                    row[free(name, taken | row.keys())] = value
            rows.append({name: _without_unit(name, value, units) for name, value in row.items()})
        table = pandas.DataFrame(rows)
        table.attrs["units"] = units
        return table


def _without_unit(column: str, value: object, units: dict[Any, str]) -> Any:
    if not hasattr(value, "dim") or not hasattr(value, "__array__"):
        return value
    dim = get_dimensions(value)
    if dim is not DIMENSIONLESS:
        unit = si_symbol(dim)
        if units.setdefault(column, unit) != unit:
            raise ValueError(f"The column {column!r} would mix {units[column]} and {unit}.")
    return np.asarray(value)[()]
