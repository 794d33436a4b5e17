"""The order of Python 2's dicts and sets, which was that of the slots of a hash table."""

import functools
import math
import numbers
from collections.abc import Iterable
from typing import Any

_WORD = 2**64 - 1
_FEW = 1000


def old_hash(key: object) -> int:
    """As 64 bits without a sign. Raises `LookupError` for what was hashed by its address."""
    if isinstance(key, str):
        value = ord(key[0]) << 7 if key else 0
        for letter in key:
            value = (1000003 * value & _WORD) ^ ord(letter)
        value ^= len(key)
    elif type(key) is int or isinstance(key, numbers.Integral) or (isinstance(key, float) and key.is_integer()):
        value = int(key)
    elif isinstance(key, float) and math.isfinite(key):
        mantissa, exponent = math.frexp(key)
        low, high = math.modf(mantissa * 2**31)
        value = int(high) + int(low * 2**31) + (exponent << 15)
    elif isinstance(key, tuple):
        value, factor = 0x345678, 1000003
        for rest, part in zip(range(len(key) - 1, -1, -1), key, strict=True):
            value = (value ^ old_hash(part)) * factor & _WORD
            factor += 82520 + 2 * rest
        value += 97531
    else:
        raise LookupError(key)
    return min(value & _WORD, _WORD - 1)


_Entry = tuple[int, int]  # a hash, and the place of its key in the order of insertion


class _Table:
    def __init__(self, room: int = 0) -> None:
        self._empty(room)

    def _empty(self, room: int) -> None:
        self._slots: list[_Entry | None] = [None] * max(8, 1 << room.bit_length())
        self._used = 0

    def entries(self) -> list[_Entry]:
        return [entry for entry in self._slots if entry]

    def add(self, entries: Iterable[_Entry], grows: bool = True) -> "_Table":
        for entry in entries:
            place = shift = entry[0]
            while self._slots[place := place % len(self._slots)]:
                place, shift = 5 * place + shift + 1, shift >> 5
            self._slots[place] = entry
            self._used += 1
            if grows and 3 * self._used >= 2 * len(self._slots):
                kept = self.entries()
                self._empty(len(kept) * (2 if len(kept) > 50_000 else 4))
                self.add(kept, grows=False)
        return self


_written: dict[tuple[Any, ...], bool] = {}


def note_written(dicts: Iterable[tuple[tuple[Any, ...], bool]]) -> None:
    """The keys of the dicts that a file spells out, and whether as `dict(key=...)`. Such tables began larger."""
    for keys, by_keywords in dicts:
        _written.setdefault(keys, by_keywords)
    _order_of_few.cache_clear()
    _order_of_many.cache_clear()


def _order(keys: tuple[Any, ...]) -> list[int] | None:
    try:
        entries = [(old_hash(key), place) for place, key in enumerate(keys)]
    except LookupError:
        return None
    first = max((each for each in _written if keys[: len(each)] == each), key=len, default=())
    count = len(first)
    if _written.get(first):
        table = _Table(2 * count * (count > 5)).add(_Table().add(entries[:count][::-1]).entries(), grows=False)
    else:
        table = _Table(count).add(entries[:count])
    return [place for _, place in table.add(entries[count:]).entries()]


_order_of_few, _order_of_many = (functools.lru_cache(size)(_order) for size in (1024, 4))


def old_order(keys: tuple[Any, ...]) -> list[int] | None:
    """The places of these keys, which came in this order, as a loop met them. None if they can stay as they are."""
    if keys and type(keys[-1]) is int and keys == tuple(range(len(keys))):
        return None
    return _order_of_few(keys) if len(keys) <= _FEW else _order_of_many(keys)
