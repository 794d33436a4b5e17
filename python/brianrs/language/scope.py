"""Where names come from: an object's own (`Scope`), and those of the script around it (`Context`)."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from brianrs.language.builtins import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, stands_for
from brianrs.language.errors import Where
from brianrs.language.functions import Function, as_function
from brianrs.language.variables import ClockLike, ClockStep, ClockTime, Constant, Number, Variable
from brianrs.settings.supervision import note_lookup
from brianrs.units.dimensions import DIMENSIONLESS
from brianrs.units.names import UNITS

if TYPE_CHECKING:
    from brianrs._core import Ticker

External: TypeAlias = Constant | Function
_MISSING = object()


@dataclass(eq=False)
class Scope:
    """The names of one object. It does not refer to the object, and can be pickled."""

    description: str
    """For messages: "NeuronGroup 'cortex'"."""
    variables: Mapping[str, Variable]
    """Read at each use, so it may be filled later, or compute its entries on demand."""
    namespace: Mapping[str, Any] | None = None
    """The object's `namespace=`. It comes before the run's."""
    check_units: bool = True
    """Whether inconsistent units are refused."""
    hints: Mapping[str, str] = field(default_factory=dict)
    """What to advise when one of these names is unknown."""
    is_of_pairs: bool = False
    """Whether it serves `connect`, where Brian hands functions single numbers, and lets a rule draw twice."""

    def __post_init__(self) -> None:
        self._warned: set[str] = set()

    def log_once(self, message: str, topic: str = "resolution_conflict", level: int = logging.WARNING) -> None:
        """Log a message, unless this scope has logged the same before."""
        if message not in self._warned:
            self._warned.add(message)
            logging.getLogger(f"brianrs.{topic}").log(level, message)


def _as_constant(value: object) -> Constant | None:
    """A Python value as a number of a model, if it is one."""
    if not isinstance(value, int | float | np.number | np.bool_ | np.ndarray):
        if not (hasattr(type(value), "__array__") and hasattr(value, "dim")):
            return None
    if type(value) is int and value.bit_length() > 63:
        return Constant(float(value)) if value.bit_length() < 1024 else None
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "biuf":
        return None
    return Constant(array.item(), dim=getattr(value, "dim", DIMENSIONLESS))


def _built_in(name: str) -> Any:
    """The entry in the tables of functions and constants, which scripts may change between runs."""
    return DEFAULT_FUNCTIONS.get(name, DEFAULT_CONSTANTS.get(name, _MISSING))


def _meaning(value: object) -> External | None:
    if value is _MISSING:
        return None
    return as_function(value) if callable(value) else _as_constant(value)


def _same(one: External | None, other: External | None) -> bool:
    if isinstance(one, Constant) and isinstance(other, Constant):
        equal = one.value == other.value or (one.value != one.value and other.value != other.value)
        return equal and one.dim is other.dim
    return one is other


def _still_means(value: object, meaning: External | None) -> bool:
    """A quick test for an object that was read before. Arrays and views of variables can change in place."""
    if not isinstance(meaning, Constant) or isinstance(value, int | float):
        return True
    return isinstance(value, np.ndarray) and value.ndim == 0 and np.ndarray.item(value) == meaning.value


def _is_meant_for_the_model(value: object) -> bool:
    """Whether a value that no model can use is an error, rather than passed over for a later one of that name."""
    return isinstance(value, np.ndarray)


def _why_unusable(name: str, value: object) -> str:
    if callable(value):
        return f"The function '{name}' does not declare its units. Decorate it with @check_units(..., result=...)."
    if isinstance(value, np.ndarray | list | tuple):
        return (
            f"'{name}' is not a single real number. For a value per element, declare '{name}' as a parameter "
            "of the model and assign to it; for values over time, use a TimedArray."
        )
    return f"'{name}' is a {type(value).__name__}, but a model can only use numbers, quantities and functions."


class Context:
    """The world outside the objects while their operations are built: a namespace, and the run's tickers.

    A clock without a ticker stands still at the time that it shows now: every clock between runs, and in a run
    one that is not in the network.
    """

    def __init__(
        self,
        namespace: Mapping[str, Any] | None = None,
        tickers: Mapping[Any, Ticker] | None = None,
    ) -> None:
        self.namespace: Mapping[str, Any] = {} if namespace is None else namespace
        self._tickers = tickers
        # By the scope whose namespace was read (None for the run's) and the name: the value, and its meaning.
        self._reads: dict[tuple[Scope | None, str], tuple[Any, External | None]] = {}
        self._numbers: dict[Number | ClockTime | ClockStep, float] = {}
        self._built_in: dict[str, Any] = {}

    @property
    def in_run(self) -> bool:
        """Whether clocks have tickers."""
        return self._tickers is not None

    def advances(self, clock: ClockLike) -> bool:
        """Whether the clock has a ticker."""
        return self._tickers is not None and clock in self._tickers

    def ticker(self, clock: ClockLike) -> Ticker:
        """The clock's place in the network that is being prepared."""
        if self._tickers is None:
            raise RuntimeError("A clock has a ticker only while a network prepares a run.")
        return self._tickers[clock]

    def number(self, variable: Number | ClockTime | ClockStep) -> float:
        """The value of `N`, `dt` or the time of a clock that stands still, noted for `unchanged`."""
        value = variable.get()
        if not isinstance(variable, Constant):
            self._numbers[variable] = value
        return value

    def names_of_the_run(self) -> dict[str, Any]:
        """What has been read from the run's namespace, by name."""
        return {name: value for (scope, name), (value, meaning) in self._reads.items() if not scope and meaning}

    def release(self) -> None:
        """Let go of the namespace and the tickers, which may keep objects alive. `unchanged` still works."""
        self.namespace, self._tickers = {}, None

    def unchanged(self, namespace: Mapping[str, Any] | None) -> bool:
        """Whether all that was read so far would mean the same with this namespace, so operations can be kept."""
        for (scope, name), (value, meaning) in self._reads.items():
            source = namespace if scope is None else scope.namespace
            note_lookup(source, name)
            now = _MISSING if source is None else source.get(name, _MISSING)
            if now is value and _still_means(now, meaning):
                continue
            new = _meaning(now)
            if new is None and _is_meant_for_the_model(now):
                return False
            if not _same(new, meaning) or getattr(new, "dtype", None) != getattr(meaning, "dtype", None):
                return False
        for name, value in self._built_in.items():
            if _built_in(name) is not value:
                return False
        return all(variable.get() == value for variable, value in self._numbers.items())

    def _raw(self, scope: Scope | None, name: str) -> Any:
        source = self.namespace if scope is None else scope.namespace
        return _MISSING if source is None else source.get(name, _MISSING)

    def _read(self, scope: Scope | None, name: str) -> External | None:
        note_lookup(self.namespace if scope is None else scope.namespace, name)
        value = self._raw(scope, name)
        meaning = _meaning(value)
        self._reads[scope, name] = (_MISSING if meaning is None else value, meaning)
        return meaning

    def find(self, name: str, scopes: tuple[Scope, ...], quiet: bool = False) -> External | None:
        """What a name that is no variable means: built in, else in a scope's namespace, else in the run's."""
        sources: list[Scope | None] = [*scopes, None]
        if (entry := _built_in(name)) is not _MISSING:
            self._built_in[name] = entry
        found = _meaning(UNITS.get(name, _MISSING) if entry is _MISSING else entry)
        winner, passed_over = "the built-in one", ""
        while found is None and sources:
            source = sources.pop(0)
            found = self._read(source, name)
            if found is None and (value := self._raw(source, name)) is not _MISSING:
                if _is_meant_for_the_model(value):
                    return None
                passed_over = passed_over or _why_unusable(name, value)
            winner = "the one in the object's own namespace"
        if found is not None and passed_over and not quiet:
            scopes[0].log_once(
                f"In {scopes[0].description}, the '{name}' of its own namespace is passed over for the one outside. "
                + passed_over
            )
        # Brian ignores the namespace of a group whose subexpression another object uses, so that is always told.
        is_borrowed = len(sources) == len(scopes) > 1
        for source in () if quiet and not is_borrowed else sources:
            value = self._raw(source, name)
            other = _meaning(value)
            if (
                (other is not None or isinstance(value, np.ndarray))
                and not _same(found, other)
                and not stands_for(value, name)
            ):
                scopes[0].log_once(f"In {scopes[0].description}, '{name}' has several meanings; {winner} is used.")
        return found

    def resolve(self, name: str, scopes: tuple[Scope, ...], where: Where, quiet: bool = False) -> External:
        """As `find`, but an unknown name raises `KeyError`."""
        found = self.find(name, scopes, quiet)
        if found is not None:
            return found
        for source in (*scopes, None):
            if (value := self._raw(source, name)) is not _MISSING:
                raise where.error(KeyError, _why_unusable(name, value))
        from difflib import get_close_matches

        close = get_close_matches(name, [*scopes[0].variables, *DEFAULT_FUNCTIONS], n=1, cutoff=0.75)
        advice = f"Did you mean '{close[0]}'?" if close else "Declare it in the model, or define it in the script."
        raise where.error(
            KeyError, f'The identifier "{name}" could not be resolved. {scopes[0].hints.get(name, advice)}'
        )

    def warn_if_hidden(self, name: str, variable: Variable, scope: Scope) -> None:
        """Warn if the script gives a value to a name that is a variable, since the model will not see it."""
        for source in (scope, None):
            value = self._raw(source, name)
            hidden = _meaning(value)
            if (hidden is None and not isinstance(value, np.ndarray)) or stands_for(value, name):
                continue
            if isinstance(variable, Number) and _same(hidden, Constant(variable.get(), dim=variable.dim)):
                continue
            scope.log_once(
                f"'{name}' is a variable of {scope.description}, and also has a value outside it. The variable is used."
            )
