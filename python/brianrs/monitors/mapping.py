"""Files as arrays that keep no file descriptor, of which a process may have as few as 256."""

import mmap
import os
import sys
import weakref
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A process may have some 65,000 maps and 128 TiB of addresses. Past these shares, readers get one map between them.
MOST_PRIVATE_MAPS = 20_000
_MOST_PRIVATE_BYTES = 16 << 40

_shared: weakref.WeakValueDictionary[tuple[int, ...], NDArray[np.uint8]] = weakref.WeakValueDictionary()
_private: weakref.WeakValueDictionary[int, NDArray[np.uint8]] = weakref.WeakValueDictionary()


def map_bytes(path: Path, length: int, private: bool = False) -> NDArray[np.uint8]:
    """The first `length` bytes of a file, read as they are used.

    If `private`, they can be changed without changing the file, as long as the system has room for that.
    """
    with open(path, "rb") as file:
        status = os.fstat(file.fileno())
        if status.st_size < length:
            raise ValueError(f"'{path}' has {status.st_size} bytes, but its rows need {length}")
        if private and len(_private) < min(MOST_PRIVATE_MAPS, _MOST_PRIVATE_BYTES // length):
            try:
                own = _map(file.fileno(), length, True)
            except OSError:  # the system refuses a private map that is larger than its memory
                pass
            else:
                _private[id(own)] = own
                return own
        key = status.st_dev, status.st_ino, length  # a map keeps its inode from being used again
        if (found := _shared.get(key)) is None or not status.st_ino:
            found = _shared[key] = _map(file.fileno(), length, False)
        return found


def _map(descriptor: int, length: int, private: bool) -> NDArray[np.uint8]:
    access = mmap.ACCESS_COPY if private else mmap.ACCESS_READ
    if sys.platform == "win32":  # it has handles to spare
        return np.frombuffer(mmap.mmap(descriptor, length, access=access), np.uint8)
    elif sys.version_info >= (3, 13):
        return np.frombuffer(mmap.mmap(descriptor, length, access=access, trackfd=False), np.uint8)
    else:
        return np.asarray(_Pages(descriptor, length, private))


class _Pages:
    """A map made by the C library, since `mmap.mmap` keeps a copy of the descriptor before Python 3.13."""

    def __init__(self, descriptor: int, length: int, private: bool) -> None:
        import ctypes

        protection = mmap.PROT_READ | (mmap.PROT_WRITE if private else 0)
        start = _libc().mmap(None, length, protection, mmap.MAP_PRIVATE if private else mmap.MAP_SHARED, descriptor, 0)
        if start == ctypes.c_void_p(-1).value:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        weakref.finalize(self, _libc().munmap, start, length).atexit = False
        self.__array_interface__ = {"version": 3, "shape": (length,), "typestr": "|u1", "data": (start, not private)}


@cache
def _libc() -> Any:
    from ctypes import CDLL, c_int, c_long, c_size_t, c_void_p

    libc = CDLL(None, use_errno=True)
    libc.mmap.argtypes, libc.mmap.restype = [c_void_p, c_size_t, c_int, c_int, c_int, c_long], c_void_p
    libc.munmap.argtypes = [c_void_p, c_size_t]
    return libc
