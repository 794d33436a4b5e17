"""Lets `monitor.v[k]` copy one trace, although `monitor.v` alone is a copy of all that the caller may change.

Python asks for the attribute before it shows the index, so only the caller's bytecode can tell the two apart. Where
it is not recognised, everything is copied, which gives the same values.
"""

import dis
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

_LOADS = ("LOAD_FAST", "LOAD_CONST", "LOAD_NAME", "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_SMALL_INT")
_COMPUTES = ("BINARY_", "BUILD_SLICE", "BUILD_TUPLE", "BUILD_LIST", "UNARY_NEGATIVE")


def is_only_indexed(frame: FrameType, name: str) -> bool:
    """Whether the frame is reading `something.name[...]`, and so will do nothing else with the attribute."""
    return _indexed_attributes(frame.f_code).get(frame.f_lasti) == name


@lru_cache(maxsize=64)
def _indexed_attributes(code: CodeType) -> dict[int, str]:
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    return {
        each.offset: each.argval
        for place, each in enumerate(instructions)
        if each.opname == "LOAD_ATTR" and _index_follows(instructions[place + 1 : place + 20])
    }


def _index_follows(instructions: list[dis.Instruction]) -> bool:
    above = 0  # the items on the stack, over the attribute
    for each in instructions:
        if not each.opname.startswith(_LOADS + _COMPUTES):
            return False
        above += dis.stack_effect(each.opcode, each.arg)
        if above <= 0:
            return above == 0 and (each.opname in ("BINARY_SUBSCR", "BINARY_SLICE") or each.argrepr == "[]")
    return False


class Indexed:
    """Stands for an array between the attribute and its index."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self._read = read

    def __getitem__(self, index: Any) -> Any:
        return self._read(index)
