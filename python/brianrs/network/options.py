"""The arguments of `run`."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from brianrs.network.clocks import as_time, seconds

REPORT_PERIOD = as_time(10.0)


class RunOptions(NamedTuple):
    threads: int | None = None
    report: Any = None
    report_period: Any = REPORT_PERIOD
    namespace: Mapping[str, Any] | None = None
    profile: bool | None = False
    level: int = 0

    def with_positional(self, values: tuple[Any, ...]) -> "RunOptions":
        """With the values that were given by position. The first is `threads` only if it is an integer."""
        if not values:
            return self
        fields = self._fields[0 if isinstance(values[0], Integral) and not isinstance(values[0], bool) else 1 :]
        if len(values) > len(fields):
            raise TypeError(f"run takes at most {len(fields)} positional arguments after the duration.")
        given = dict(zip(fields, values, strict=False))
        for name in given:
            if getattr(self, name) is not self._field_defaults[name]:
                raise TypeError(f"run got more than one value for '{name}'.")
        return self._replace(**given)

    def checked_period(self) -> float:
        """`report_period` in seconds, which a plain number is taken to be."""
        period = self.report_period
        value = float(period) if isinstance(period, Real) else seconds(period, "report_period")
        if not 0 <= value < math.inf:
            raise ValueError(f"report_period must be finite and not negative, but is {period}.")
        return value

    def checked_namespace(self, default: Mapping[str, Any]) -> Mapping[str, Any]:
        if self.namespace is None:
            return default
        if not isinstance(self.namespace, Mapping):
            raise TypeError(f"A namespace is a dictionary of names and values, not {self.namespace!r}.")
        return self.namespace
