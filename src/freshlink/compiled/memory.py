"""Where structs and their arrays live."""

import ctypes
from collections.abc import Iterator
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Bytes
from freshlink.compiled.structs import Array, Byte, Ring, Rows, Struct, dtype_of

Kind = TypeVar("Kind", bound=Struct)
_PAGE_BYTES = 2**15


def ring_size(entries: int) -> int:
    """Return the least power of two that holds `entries`, and at least 1."""
    return 1 << max(entries - 1, 0).bit_length()


def table_of(kind: type[Struct], count: int) -> NDArray[Any]:
    """Return a zeroed numpy table with the fields of a struct."""
    return np.zeros(count, dtype_of(kind))


class Memory:
    """Hands out zeroed arrays, and can put them all back as they were before a run."""

    def __init__(self) -> None:
        self._kept: list[NDArray[Any]] = []
        self._pages: list[Bytes] = []
        self._free_address = self._free_bytes = 0
        self._structs: list[Bytes] = []
        self._saved: list[Bytes] = []

    def __reduce__(self) -> NoReturn:
        raise TypeError("the state of a running link cannot be copied: it holds addresses")

    def structs(self, kind: type[Kind], count: int) -> Array[Kind]:
        """Return structs whose fields `restore` puts back to what `save` saw."""
        self._structs.append(np.zeros(count * ctypes.sizeof(kind), np.uint8))
        return _array(kind, self._structs[-1].ctypes.data, count)

    def array(self, item: Any, length: int) -> Array[Any]:
        """Return an array that `restore` zeroes."""
        kind = Array.__class_getitem__(item)
        return _array(item, self._take(length * ctypes.sizeof(kind.item)), length)

    def ring(self, item: Any, entries: int) -> Ring[Any]:
        """Return a ring with room for `entries`, which `restore` zeroes."""
        kind, length = Ring.__class_getitem__(item), ring_size(entries)
        ring: Ring[Any] = kind(self._take(length * ctypes.sizeof(kind.item)), length - 1)
        return ring

    def scratch(self, item: Any, length: int) -> Array[Any]:
        """Return an array that `restore` leaves alone, and whose untouched part costs no memory."""
        size = length * ctypes.sizeof(Array.__class_getitem__(item).item)
        return _array(item, self._keep(np.zeros(size, np.uint8)), length)

    def rows(self, row: Any, rows: int, width: int, *, wraps: bool) -> Rows[Any]:
        """Return scratch rows of the type `row`; if it `wraps`, they form a ring."""
        is_ring = issubclass(row, Ring)
        rows, width = ring_size(rows) if wraps else rows, ring_size(width) if is_ring else width
        row_bytes = width * ctypes.sizeof(row.item)
        address = self._keep(np.zeros(rows * row_bytes, np.uint8))
        fields = (address, width - is_ring, rows - 1 if wraps else -1, row_bytes)
        table: Rows[Any] = Rows.__class_getitem__(row)(*fields)
        return table

    def share(self, values: NDArray[Any]) -> Array[Any]:
        """Point at a contiguous numpy array of numbers, and keep it alive."""
        assert values.flags.c_contiguous
        return _array(_ITEMS[values.dtype.str[1:]], self._keep(values), values.size)

    def share_rows(self, values: NDArray[Any], item: Any = float) -> Rows[Any]:
        """Point at a contiguous matrix of numbers or structs, and keep it alive."""
        assert values.flags.c_contiguous
        kind = Rows.__class_getitem__(Array.__class_getitem__(item))
        rows: Rows[Any] = kind(self._keep(values), values.shape[1], -1, values[0].nbytes)
        return rows

    def save(self) -> None:
        self._saved = [each.copy() for each in self._structs]

    def restore(self) -> None:
        for current, saved in zip(self._structs, self._saved, strict=True):
            current[:] = saved
        for page in self._pages:
            page.fill(0)

    def _keep(self, values: NDArray[Any]) -> int:
        self._kept.append(values)
        return int(values.__array_interface__["data"][0])

    def _take(self, size: int) -> int:
        size = (size + 15) // 16 * 16
        if size > self._free_bytes or not self._pages:
            self._pages.append(np.zeros(max(size, _PAGE_BYTES), np.uint8))
            self._free_address, self._free_bytes = self._keep(self._pages[-1]), len(self._pages[-1])
        self._free_address, self._free_bytes = self._free_address + size, self._free_bytes - size
        return self._free_address - size


_ITEMS = {"f8": float, "i8": int, "u1": ctypes.c_uint8, "c16": complex}


def _array(item: Any, address: int, length: int) -> Array[Any]:
    array: Array[Any] = Array.__class_getitem__(item)(address, length)
    return array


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
    """Many copies of one struct, made without a loop in Python.

    Each copy has its own of the blueprint's arrays, and shares the model's other ones.
    """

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
