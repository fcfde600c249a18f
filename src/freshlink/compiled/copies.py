"""Many copies of one struct and of the arrays that it owns, made without a loop in Python."""

import ctypes
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from freshlink.compiled.memory import Memory
from freshlink.compiled.structs import Array, Byte, Rows, Struct

Kind = TypeVar("Kind", bound=Struct)
_ORIGIN = 2**61  # far above any real address
_LINE_BYTES = 64


class Blueprint(Memory):
    """Lays arrays out end to end, at addresses that only `Copies` makes real."""

    room_bytes = 0

    def _keep(self, values: NDArray[Any]) -> int:
        return self._take(values.nbytes)

    def _take(self, size: int) -> int:
        address = _ORIGIN + self.room_bytes
        self.room_bytes += (size + 7) // 8 * 8
        return address


class Copies(Generic[Kind]):
    """Each copy has its own of the blueprint's arrays, and shares the model's other ones."""

    def __init__(self, model: Kind, blueprint: Blueprint, count: int) -> None:
        self._model = words = np.frombuffer(bytes(model), np.int64)
        self._own = [at for at in _address_words(type(model), 0) if words[at] >= _ORIGIN]
        self._table = np.empty((count, len(words)), np.int64)
        room_bytes = -(-max(blueprint.room_bytes, 1) // _LINE_BYTES) * _LINE_BYTES
        self._rooms, self._is_used = np.zeros((count, room_bytes), np.uint8), False
        self.structs: Array[Kind] = Array.__class_getitem__(type(model))(
            self._table.ctypes.data, count
        )
        self.rooms = Rows[Array[Byte]](self._rooms.ctypes.data, room_bytes, -1, room_bytes)

    def restore(self) -> None:
        """Make every copy as the model is, with zeros in its arrays. Call it before any use."""
        if self._is_used:
            self._rooms.fill(0)
        self._table[:], self._is_used = self._model, True
        shifts = np.arange(len(self._table)) * self.rooms.row_bytes + self.rooms.address - _ORIGIN
        self._table[:, self._own] = self._model[self._own] + shifts[:, None]


def _address_words(kind: Any, offset: int) -> Iterator[int]:
    for name, field_kind in kind._fields_:
        place = offset + getattr(kind, name).offset
        if issubclass(field_kind, Array | Rows):
            yield place // ctypes.sizeof(ctypes.c_int64)
        elif issubclass(field_kind, Struct):
            yield from _address_words(field_kind, place)
