"""Tables about a network: where the time went, and what acts when."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from brianrs.network.base import BrianObject
from brianrs.network.clocks import Clock
from brianrs.network.reports import simulated


class _Table:
    """Prints as text, and as HTML in a notebook."""

    _heads: Sequence[str]
    _rows: list[list[str]]
    _numeric: Sequence[int]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self._heads, *self._rows, strict=True)]
        lines = []
        for row in (self._heads, ["-" * width for width in widths], *self._rows):
            cells = [(str.rjust if k in self._numeric else str.ljust)(row[k], width) for k, width in enumerate(widths)]
            lines.append("  ".join(cells).rstrip())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        from html import escape

        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        return "<table>" + line("th", self._heads) + "".join(line("td", row) for row in self._rows) + "</table>"


class ProfilingSummary(_Table):
    """The `names`, `times` and `percentages` of the objects that took longest in a profiled run."""

    _heads = ("object", "time", "share")
    _numeric = (1, 2)

    def __init__(self, info: Sequence[tuple[str, Any]], show: int | None = None) -> None:
        total = sum(float(time) for _, time in info)
        self.names = [name for name, _ in info[:show]]
        self.times = [time for _, time in info[:show]]
        self.percentages = [100 * float(time) / total if total else 0.0 for time in self.times]
        unit, scale = ("s", 1) if total >= 1 else ("ms", 1000)
        self._rows = [
            [name, f"{float(time) * scale:.2f} {unit}", f"{share:.2f} %"]
            for name, time, share in zip(self.names, self.times, self.percentages, strict=True)
        ]

    def __repr__(self) -> str:
        return f"Profiling summary\n{super().__repr__()}"


@dataclass(frozen=True)
class ScheduleEntry:
    """One object's turn. `dt` is None on a clock without regular steps."""

    name: str
    type: str
    owner_name: str
    owner_type: str
    dt: Any
    when: str
    order: int
    active: bool


class SchedulingSummary(_Table):
    """The objects that act in a step, in their order, as `entries`."""

    _heads = ("object", "part of", "clock dt", "when", "order", "active")
    _numeric = (4,)

    def __init__(self, acting: Sequence[BrianObject], objects: Sequence[BrianObject]) -> None:
        owners = {id(part): owner for owner in objects for part in owner.contained_objects}
        finest = min((obj.clock.dt_ for obj in acting if isinstance(obj.clock, Clock)), default=0.0)
        self.entries: list[ScheduleEntry] = []
        self._rows = []
        for obj in acting:
            owner = owners.get(id(obj), obj)
            kind, owner_kind = type(obj).__name__, type(owner).__name__
            dt = obj.clock.dt if isinstance(obj.clock, Clock) else None
            self.entries.append(
                ScheduleEntry(obj.name, kind, owner.name, owner_kind, dt, obj.when, obj.order, obj.active)
            )
            pace = "at given times" if dt is None else _pace(float(dt), finest)
            names = [f"{obj.name} ({kind})", f"{owner.name} ({owner_kind})"]
            self._rows.append([*names, pace, obj.when, str(obj.order), "yes" if obj.active else "no"])


def _pace(dt: float, finest: float) -> str:
    return f"{simulated(dt)} (every {'step' if dt == finest else f'{dt / finest:.6g} steps'})"
