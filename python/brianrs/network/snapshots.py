"""Taking and applying snapshots. A snapshot is a tree of dicts, numbers and arrays, as docs/snapshots.md shows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from brianrs import _core
from brianrs.network import numpy_state, streams
from brianrs.network.base import BrianObject, Identity
from brianrs.network.clocks import BaseClock, Clock, slack_at
from brianrs.network.names import first_free
from brianrs.network.randomness import Seed, current_seed, take_over, unmarked_word
from brianrs.network.timeline import Timeline

_MOST_UNSIGNED = 2**64 - 1
_SUBGROUP = re.compile(r"^_subgroup_[0-9]+")


@dataclass
class Kept:
    """A snapshot in memory. It knows the very objects that it was taken of, since automatic names are used again."""

    snapshot: dict[str, Any]
    names: dict[Identity, str]
    essential: list[Identity]

    @classmethod
    def of(cls, snapshot: dict[str, Any], objects: Sequence[BrianObject]) -> "Kept":
        optional = _observers(objects)
        essential = [obj._identity for obj in objects if id(obj) not in optional]
        return cls(snapshot, _stored_names(objects), essential)

    def may_return(self, present: set[Identity]) -> bool:
        """Whether any of these objects is in the snapshot."""
        return not present.isdisjoint(self.names)

    def match(self, objects: Sequence[BrianObject], label: str) -> list[tuple[BrianObject, Any]]:
        """Each object with its record. Monitors may have joined or left since."""
        present, optional = {obj._identity for obj in objects}, _observers(objects)
        gone = [identity.name for identity in self.essential if identity not in present]
        new = [obj.name for obj in objects if obj._identity not in self.names and id(obj) not in optional]
        _refuse_difference(label, gone, new)
        records = self.snapshot["objects"]
        return [(obj, records[self.names[obj._identity]]) for obj in objects if obj._identity in self.names]


def _stored_names(objects: Sequence[BrianObject]) -> dict[Identity, str]:
    """The names in a snapshot. Automatic ones count in order of creation, as if nothing else had ever been built."""
    owners = {id(obj): obj._simulated_as() for obj in objects if obj._simulated_as() is not obj}
    owners |= {id(part): obj._simulated_as() for obj in objects for part in obj._contained_objects}
    names: dict[Identity, str] = {}
    used = {obj.name for obj in objects if obj._stem is None and id(obj) not in owners}
    for obj in sorted(objects, key=lambda obj: (id(obj) in owners, obj._serial)):
        name, owner = obj._stem or obj.name, owners.get(id(obj))
        if owner is not None and name.startswith(f"{owner.name}_"):
            name = names.get(owner._identity, owner.name) + _SUBGROUP.sub("_subgroup", name.removeprefix(owner.name))
        if owner is not None or obj._stem is not None:
            name = first_free(name, used)
        names[obj._identity] = name
        used.add(name)
    return names


def _observers(objects: Sequence[BrianObject]) -> set[int]:
    """The objects that a snapshot can do without: monitors, and whatever has no state at all."""
    optional: set[int] = set()
    for obj in objects:  # owners come before their parts
        if id(obj) in optional or not obj.invalidates_magic_network:
            optional.update(map(id, [obj, *obj._contained_objects]))
    return optional | {id(obj) for obj in objects if not obj._contained_objects and not obj._state()}


def match_by_name(
    snapshot: dict[str, Any], objects: Sequence[BrianObject], label: str
) -> list[tuple[BrianObject, Any]]:
    """Each object with its record in a snapshot from a file."""
    try:
        records = _field(snapshot, "objects", dict)
    except ValueError as error:
        raise ValueError(f"Cannot restore {label}: {error}.") from None
    names = _stored_names(objects)
    _refuse_difference(label, sorted(records.keys() - names.values()), sorted(names.values() - records.keys()))
    pairs = [(obj, records[names[obj._identity]]) for obj in objects]
    for obj, record in pairs:
        _refuse_other_groups(obj, record, names, label)
    return pairs


def _attachments(obj: BrianObject, names: dict[Identity, str]) -> list[str | None]:
    """The stored names of the groups that an object is attached to: a source comes before its target."""
    return [names.get(identity) for identity in obj._dependencies]


def _refuse_other_groups(obj: BrianObject, record: object, names: dict[Identity, str], label: str) -> None:
    """Groups of one size would take each other's indices without an error. A file need not have the entry."""
    stored, own = record.get("attached_to", []) if isinstance(record, dict) else [], _attachments(obj, names)
    if not isinstance(stored, list):
        raise ValueError(f"Cannot restore {label}: its entry 'attached_to' is of the wrong kind.")
    if any(one != other and None not in (one, other) for one, other in zip(own, stored, strict=False)):
        raise ValueError(
            f"Cannot restore {label}: {obj._description} is attached to {own}, but in the snapshot to {stored}. "
            "Objects without a name of their own are numbered in order of creation."
        )


def _refuse_difference(label: str, gone: list[str], new: list[str]) -> None:
    if gone or new:
        causes = [f"the network lacks {gone}"] * bool(gone) + [f"the snapshot lacks {new}"] * bool(new)
        raise KeyError(
            f"Cannot restore {label}, which is from another network: {' and '.join(causes)}. "
            "To restore a rebuilt network from a file, give its objects the same names."
        )


def take(objects: Sequence[BrianObject], timeline: Timeline, copy: bool) -> dict[str, Any]:
    """The state of the objects and of the calling thread's random numbers. The timeline must be aligned."""
    records, names, seed = {}, _stored_names(objects), current_seed()
    for obj in objects:
        if obj._erased:
            raise RuntimeError(f"{obj._description} was erased by clear(), so it cannot be stored.")
        records[names[obj._identity]] = {
            "dt": obj._clock._dt if isinstance(obj._clock, Clock) else None,
            "stepped_dt": obj._stepped_dt,
            "step": timeline.places[obj._clock][1].step,
            "stream": streams.record(obj, seed),
            "attached_to": _attachments(obj, names),
            "arrays": {key: np.array(values, copy=copy or None) for key, values in obj._state().items()},
        }
    random = {"root": seed.root, "chosen": seed.chosen, "counts": dict(seed.counts), "numpy": None}
    state = np.random.get_state(legacy=False)
    if state["bit_generator"] == "MT19937":
        state["state"]["key"][0] = unmarked_word()
        random["numpy"] = {**state["state"], "has_gauss": state["has_gauss"], "gauss": state["gauss"]}
    return {"t": timeline.t, "t_remainder": timeline.remainder, "objects": records, "random": random}


def apply(
    snapshot: dict[str, Any], pairs: list[tuple[BrianObject, Any]], timeline: Timeline, with_random: bool, label: str
) -> None:
    """Check a snapshot whole, and only then give each object its record."""
    try:
        places = _check(snapshot, pairs)
    except ValueError as error:
        raise ValueError(f"Cannot restore {label}: {str(error).rstrip('.')}.") from None
    for clock, (dt, _) in places.items():
        if dt != clock._dt:
            clock._refuse_while_running("its dt")
    for clock, (dt, _) in places.items():
        clock._dt = dt
    timeline.move_to(snapshot["t"], snapshot["t_remainder"], {clock: step for clock, (_, step) in places.items()})
    for obj, record in pairs:
        obj._set_state(record["arrays"])
        obj._stepped_dt = record["stepped_dt"]
        obj._revision += 1
    for obj, _ in pairs:
        if not obj._active:  # nothing would replace its restored events, so they would repeat in every step
            obj._deactivated()
    if with_random:
        _apply_random(snapshot["random"], pairs)


def _apply_random(random: dict[str, Any], pairs: list[tuple[BrianObject, Any]]) -> None:
    if (twister := random["numpy"]) is not None and isinstance(numpy_state.generator(), np.random.MT19937):
        np.random.set_state(("MT19937", twister["key"], twister["pos"], twister["has_gauss"], twister["gauss"]))
    seed = Seed(random["root"], random["chosen"], dict(random["counts"]))
    for obj, record in pairs:
        streams.restore(obj, record["stream"], seed)
    take_over(seed)


def _field(record: object, key: str, *kinds: type) -> Any:
    if not isinstance(record, dict) or key not in record or type(record[key]) not in kinds:
        raise ValueError(f"its entry '{key}' is missing or of the wrong kind")
    return record[key]


def _number(record: object, key: str, least: float, most: float, *kinds: type) -> Any:
    value = _field(record, key, *kinds)
    if value is not None and not least <= value <= most:
        raise ValueError(f"its entry '{key}' is out of range")
    return value


def _check(snapshot: dict[str, Any], pairs: list[tuple[BrianObject, Any]]) -> dict[BaseClock, tuple[float, int]]:
    """Returns each clock's dt and step."""
    tiny, huge, none = math.ulp(0.0), 1e300, type(None)
    t = _number(snapshot, "t", 0, huge, float)
    _number(snapshot, "t_remainder", -math.ulp(t), math.ulp(t), float)
    _check_random(_field(snapshot, "random", dict))
    places: dict[BaseClock, tuple[float, int]] = {}
    for obj, record in pairs:
        try:
            clock, regular = obj._clock, isinstance(obj._clock, Clock)
            dt = _number(record, "dt", tiny, huge, float if regular else none) or clock._dt
            step = _number(record, "step", 0, _core.MAX_STEPS, int)
            if places.setdefault(clock, (dt, step)) != (dt, step):
                raise ValueError("it shares its clock with an object that has another one in the snapshot")
            if (step * dt if regular else clock._new_ticker(step).t) < t - 2 * slack_at(t, dt):
                raise ValueError("its step lies before the time of the snapshot")
            _number(record, "stepped_dt", tiny, huge, float, none)
            for key in ("key", "draws"):
                _number(_field(record, "stream", dict), key, 0, _MOST_UNSIGNED, int)
            if record["stream"].get("state", streams.KEYED) not in streams.STATES:
                raise ValueError("its entry 'state' is of the wrong kind")
            arrays = _field(record, "arrays", dict)
            for key in arrays:
                _field(arrays, key, np.ndarray)
            if obj._erased:
                raise ValueError("it was erased by clear()")
            obj._check_state(arrays)
        except ValueError as error:
            raise ValueError(f"it does not fit {obj._description}: {error}") from None
    return places


def _check_random(random: dict[str, Any]) -> None:
    _number(random, "root", 0, _MOST_UNSIGNED, int)
    _field(random, "chosen", bool)
    for kind in _field(random, "counts", dict):
        _number(random["counts"], kind, 0, _MOST_UNSIGNED, int)
    if (twister := _field(random, "numpy", dict, type(None))) is not None:
        key = _field(twister, "key", np.ndarray)
        if key.dtype != np.uint32 or key.shape != (numpy_state.WORDS,) or not key[1:].any():
            raise ValueError("the state of NumPy's generator is damaged")
        _number(twister, "pos", 0, numpy_state.WORDS, int)
        _number(twister, "has_gauss", 0, 1, int)
        _number(twister, "gauss", -1e300, 1e300, float)
