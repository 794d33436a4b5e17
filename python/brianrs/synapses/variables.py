"""The names that the model of a synapse can use."""

from collections.abc import Iterator, Mapping, MutableMapping

from brianrs import _core
from brianrs.groups.interface import variables_of
from brianrs.language.scope import Scope
from brianrs.language.variables import (
    Constant,
    Index,
    Length,
    Lookup,
    Path,
    Stored,
    Subexpression,
    Unavailable,
    Variable,
)
from brianrs.synapses.wiring import End, Wiring

DEGREES = ("N_outgoing", "N_incoming")
SUFFIXES = ("_pre", "_post")


class SynapticVariables(MutableMapping[str, Variable]):
    """The synapses' own variables, and those of the two groups, as they are when they are asked for.

    So a link that is set later is seen, and nothing is counted or copied for a name that nobody uses.
    """

    def __init__(
        self,
        wiring: Wiring,
        own: dict[str, Variable],
        pathway: str = "pre",
        paths: tuple[Path, Path] | None = None,
    ) -> None:
        self.own = own
        self._wiring = wiring
        self._pathway = pathway
        to_source, to_target = paths or ((Lookup(wiring.pre.indices),), (Lookup(wiring.post.indices),))
        self._ends = {"_pre": (wiring.pre, to_source), "_post": (wiring.post, to_target)}

    def _find(self, name: str) -> tuple[End, Path, str] | None:
        """The end that a name belongs to, and the name there. Without a suffix, it is the target's."""
        suffix = "_pre" if name.endswith("_pre") else "_post"
        (end, path), inner = self._ends[suffix], name.removesuffix(suffix)
        return (end, path, inner) if name != "delay" and inner in variables_of(end.group) else None

    def _is_local(self, name: str) -> bool:
        return name in self.own or name in DEGREES or (name == "delay" and self._pathway in self._wiring.lines)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and (self._is_local(name) or self._find(name) is not None)

    def __getitem__(self, name: str) -> Variable:
        if name in self.own:
            return self.own[name]
        if name in DEGREES:
            end, path = self._ends[SUFFIXES[DEGREES.index(name)]]
            return Stored(end.degrees(), constant=True, read_only=True).through(*path)
        if self._is_local(name):
            return self._wiring.lines[self._pathway].variable()
        if (found := self._find(name)) is None:
            raise KeyError(name)
        end, path, inner = found
        return variables_of(end.group)[inner].through(*path)

    def __iter__(self) -> Iterator[str]:
        names = [*self.own, *DEGREES, "delay"]
        for suffix, (end, _) in self._ends.items():
            names += [name + suffix for name in variables_of(end.group)]
        names += variables_of(self._wiring.post.group)
        return (name for name in dict.fromkeys(names) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __setitem__(self, name: str, variable: Variable) -> None:
        self.own[name] = variable

    def __delitem__(self, name: str) -> None:
        del self.own[name]


def index_variables(sources: _core.Array, targets: _core.Array) -> dict[str, Variable]:
    """`i`, `j` and `N`."""
    return {
        "i": Stored(sources, constant=True, read_only=True),
        "j": Stored(targets, constant=True, read_only=True),
        "N": Length(sources),
    }


def scope_of_pairs(
    scope: Scope, own: Mapping[str, Variable], wiring: Wiring, to_source: Path, to_target: Path
) -> Scope:
    """The names for pairs of neurons that have no synapse yet: all but the values of single synapses."""
    names: dict[str, Variable] = {}
    pairs = Scope(scope.description, SynapticVariables(wiring, names, paths=(to_source, to_target)), scope.namespace)
    pairs.is_of_pairs = True
    missing = Unavailable("Synapses that do not exist yet have no such value, so connect cannot use it.", ValueError)
    for name, variable in own.items():
        if isinstance(variable, Subexpression) and variable.scope is scope:
            names[name] = variable.changed(scope=pairs)
        else:
            names[name] = variable if variable.shared else missing
    names.update(i=Index().through(*to_source), j=Index().through(*to_target), N=Constant(len(wiring)))
    names.update(dict.fromkeys(DEGREES, missing))
    if "pre" in wiring.lines and not wiring.lines["pre"].is_shared:
        names["delay"] = missing
    return pairs
