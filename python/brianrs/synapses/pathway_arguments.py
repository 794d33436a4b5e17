"""The arguments of `Synapses` that describe its pathways."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from brianrs.groups.access import as_text
from brianrs.language.code import ModelText
from brianrs.network.base import Slip
from brianrs.network.clocks import seconds
from brianrs.synapses.delays import check_delays
from brianrs.units.hints import Time

Codes: TypeAlias = ModelText | Mapping[str, ModelText] | None
"""The statements of one pathway, or of several by name."""


class PathwayPlan(NamedTuple):
    name: str
    side: str
    code: str
    event: str
    delay: float | None


def plan_pathways(
    on_pre: Codes,
    pre: Codes,
    on_post: Codes,
    post: Codes,
    delay: Time | Mapping[str, Time] | None,
    on_event: str | Mapping[str, str],
    owner: str,
    slip: Slip,
) -> list[PathwayPlan]:
    codes = {"pre": _codes("pre", on_pre, pre, owner), "post": _codes("post", on_post, post, owner)}
    if twice := codes["pre"].keys() & codes["post"].keys():
        raise ValueError(f"{owner} has a pathway '{min(twice)}' in both on_pre and on_post. Rename one of them.")
    names = [*codes["pre"], *codes["post"]]
    if not isinstance(on_event, str | Mapping):
        raise TypeError(f"on_event of {owner} must name an event, or be a dictionary of them, not {on_event!r}.")
    events = dict.fromkeys(names, on_event) if isinstance(on_event, str) else on_event
    delays = {} if delay is None else delay if isinstance(delay, Mapping) else {"pre": delay}
    for argument, by_name in (("on_event", events), ("delay", delays)):
        for name in by_name:
            if name not in names:
                error = ValueError(f"{argument} of {owner} is for the pathway {name!r}, but its pathways are {names}.")
                if argument == "delay":
                    raise error
                slip(error, "That entry has no effect.")
    return [
        PathwayPlan(
            name, side, code, events.get(name, "spike"), _delay(delays[name], owner, slip) if name in delays else None
        )
        for side in codes
        for name, code in codes[side].items()
    ]


def _codes(side: str, given: Codes, by_older_name: Codes, owner: str) -> dict[str, str]:
    if by_older_name is not None:
        if given is not None:
            raise TypeError(f"{owner} was given both {side} and on_{side}. Give only on_{side}.")
        given = by_older_name
    if given is None or as_text(given) == "":
        return {}
    codes = {}
    for name, code in (given if isinstance(given, Mapping) else {side: given}).items():
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            raise ValueError(f"{name!r} cannot name a pathway of {owner}: use a letter, then letters, digits and '_'.")
        if (text := as_text(code)) is None:
            raise TypeError(f"on_{side} of {owner} must be statements in a string, or a dictionary of them: {code!r}.")
        codes[name] = text
    return codes


def _delay(delay: Time, owner: str, slip: Slip) -> float:
    if not hasattr(delay, "dim") or np.size(delay) != 1:
        raise TypeError(
            f"delay of {owner} must be one time, such as 2*ms, not {delay!r}. "
            "For a delay that differs between synapses, set the attribute 'delay' after connect."
        )
    value = seconds(delay, f"delay of {owner}")
    check_delays(np.array([value]), owner, slip=slip)
    return value
