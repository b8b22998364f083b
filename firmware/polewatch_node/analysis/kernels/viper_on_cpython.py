"""What MicroPython's compiler provides to the viper modules, so that CPython can check and run them.

Loaded values are 32-bit, as on a board, and an overflow raises: the 64-bit desktop build would hide it.
"""

import functools
from typing import Any

import numpy as np

from ...hints import Callable


class _Pointer:
    word: type

    def __init__(self, buffer: Any) -> None:
        self._words: Any = np.frombuffer(buffer, self.word)

    def __getitem__(self, place: int) -> Any:
        return np.int32(self._words[self._checked(place)])

    def __setitem__(self, place: int, value: int) -> None:
        self._words[self._checked(place)] = value

    def _checked(self, place: int) -> int:
        if place < 0:
            raise IndexError("a pointer does not count from the end")
        return place


class ptr16(_Pointer):
    word = np.uint16


class ptr32(_Pointer):
    word = np.uint32


def const(value: int) -> int:
    return value


def _viper(function: Callable[..., Any]) -> Callable[..., Any]:
    kinds = list(function.__annotations__.values())

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(over="raise"):
            result = function(*(kind(each) for kind, each in zip(kinds, arguments)))
        return result if result is None else int(result)

    return run


class micropython:
    viper = staticmethod(_viper)
