"""A model's call of a function that is given only in C++ or Cython."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from brianrs.language.foreign.cpp import read_cpp
from brianrs.language.foreign.cython import read_cython
from brianrs.language.foreign.lowering import Lowering, Value
from brianrs.language.foreign.source import BOOL, DOUBLE, INT, Source, Untranslatable
from brianrs.language.variables import BOOLEAN, FLOAT, INTEGER

if TYPE_CHECKING:
    from brianrs.language.block import Block
    from brianrs.language.functions import Function
    from brianrs.language.terms import Term

_READERS = {"cpp": read_cpp, "cython": read_cython}
_KINDS = {BOOLEAN: BOOL, INTEGER: INT, FLOAT: DOUBLE}


class Details(NamedTuple):
    """What `implementation` is told beside the code: the name in it, and the other `Function`s that it calls."""

    name: str | None
    dependencies: Mapping[str, Any]


@lru_cache(maxsize=256)
def _read(target: str, code: str) -> Source:
    return _READERS[target](code)


def _call(function: Function, block: Block, target: str, may_draw: bool, arguments: list[Value]) -> Value:
    code, details = function.implementations.get(target), function.implementations.details.get(target)
    if isinstance(code, Mapping) and not code.get("hashdefine_code"):
        code = code.get("support_code")
    if not isinstance(code, str):
        raise Untranslatable("a function that has no text in this language")
    name, dependencies = details or Details(None, {})
    outside = {
        its_name: partial(_call, other, block, target, may_draw)
        for its_name, other in dependencies.items()
        if target in getattr(other, "implementations", ())
    }
    lowering = Lowering(block.program, _read(target, code), outside, block.random if may_draw else None)
    return lowering.call(name or getattr(function.pyfunc, "__name__", ""), arguments)


def lower_foreign(block: Block, call: Term, arguments: list[int]) -> int:
    """The node of a call, from the first of its function's languages that can be translated."""
    function, problems = call.payload, []
    values = [Value(node, _KINDS[term.kind]) for node, term in zip(arguments, call.operands, strict=True)]
    if function.auto_vectorise:
        values.append(Value(block.program.element(), INT))
    for target in (target for target in _READERS if target in function.implementations):
        try:
            node = _call(function, block, target, function.auto_vectorise, values).node
        except (Untranslatable, RecursionError) as error:
            problems.append(
                f"Its {target} code has {error if isinstance(error, Untranslatable) else 'too many levels'}."
            )
            continue
        if call.kind == BOOLEAN:
            return block.program.apply("ne", node, block.program.constant(0))
        return block.program.apply("trunc", node) if call.kind == INTEGER else node
    raise NotImplementedError(
        f"The function '{getattr(function.pyfunc, '__name__', '')}' in {block.scope.description} is given only in "
        f"{', '.join(function.implementations)}. {' '.join(problems)} brianrs translates only arithmetic and branches "
        "from C++ and Cython: give the function a body in Python."
    )
