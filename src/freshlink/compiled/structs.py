"""State that Python sets up and kernels run on: C structs, and arrays and rings inside them.

A struct reaches a kernel as one pointer. Named tuples of numpy arrays would do the same job, but
numba takes several times as long to compile the functions that pass those around.
"""

import ctypes
from collections.abc import Iterator
from functools import cache
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

Byte: TypeAlias = Annotated[int, ctypes.c_uint8]
Word: TypeAlias = Annotated[np.uint64, ctypes.c_uint64]

Item = TypeVar("Item")
Fixed: TypeAlias = Annotated[Item, "fixed"]
"""A field that no kernel writes, so that a kernel can be compiled for one value of it."""
C_COMPLEX = ctypes.c_double * 2
_SCALARS = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool, complex: C_COMPLEX}


class Struct(ctypes.Structure):
    """Subclasses annotate their fields, and carry the `struct` decorator."""

    _fixed_: ClassVar[set[str]]


class _Items(ctypes.Structure):
    """Points at items that a `Memory` owns, and is only valid while that lives."""

    _fields_ = (("address", ctypes.c_int64), ("extent", ctypes.c_int64))
    item: ClassVar[Any]

    def __class_getitem__(cls, item: Any) -> Any:
        return cls if isinstance(item, TypeVar) else _of(cls, c_type_of(item))

    def __len__(self) -> int:
        return int(self.extent)

    def view(self) -> NDArray[Any]:
        """Return the items as a numpy array on the same memory."""
        size = len(self) * ctypes.sizeof(self.item)
        buffer = memoryview((ctypes.c_char * size).from_address(self.address))
        return np.frombuffer(buffer, dtype_of(self.item))

    def _at(self, index: int) -> Any:
        if not 0 <= index < len(self):
            raise IndexError(index)
        return self.item.from_address(self.address + int(index) * ctypes.sizeof(self.item))


class Array(_Items, Generic[Item]):
    """Items counted from 0. Kernels do not check the index, and it must not be negative."""

    def __getitem__(self, index: int) -> Item:
        item = self._at(index)
        return cast(Item, item if isinstance(item, Struct) else item.value)

    def __setitem__(self, index: int, value: Item) -> None:
        self._at(index).value = value

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))


class Ring(Array[Item]):
    """An array whose length is a power of two, and whose index wraps around."""

    def __len__(self) -> int:
        return int(self.extent) + 1  # what is stored is the mask

    def _at(self, index: int) -> Any:
        return super()._at(index & self.extent)


class Rows(_Items, Generic[Item]):
    """Rows that are arrays or rings. Its own index is masked, so it can be a ring of them."""

    _fields_ = (("mask", ctypes.c_int64), ("row_bytes", ctypes.c_int64))

    def __getitem__(self, index: int) -> Item:
        address = self.address + (index & self.mask) * self.row_bytes
        return self.item(address, self.extent)  # type: ignore[no-any-return]

    def matrix(self, count: int) -> NDArray[Any]:
        """Return the first rows as a two-dimensional numpy array on the same memory."""
        kind = self.item.item
        items = _of(Array, kind)(self.address, count * self.row_bytes // ctypes.sizeof(kind))
        return np.reshape(items.view(), (count, -1))


Constants: TypeAlias = tuple[tuple[type[Struct], str, int], ...]
"""Fixed fields, each with the value that it has in all structs of its kind that a kernel meets."""


def constants_of(*structs: Struct) -> Constants:
    """Return the fixed fields that are the same wherever they occur in these structs."""
    values: dict[tuple[type[Struct], str], set[int]] = {}
    for each in structs:
        for field, read in _fixed_fields(type(each)):
            values.setdefault(field, set()).add(read(each))
    return tuple((*field, seen.pop()) for field, seen in values.items() if len(seen) == 1)


@cache
def _fixed_fields(kind: type[Struct], path: str = "") -> list[tuple[tuple[type[Struct], str], Any]]:
    found = [((kind, name), attrgetter(path + name)) for name in sorted(kind._fixed_)]
    for name, inner, *_ in kind._fields_:
        found += _fixed_fields(inner, f"{path}{name}.") if issubclass(inner, Struct) else []
    return found


def is_fixed(annotation: Any) -> bool:
    return "fixed" in get_args(annotation)


def c_type_of(annotation: Any) -> Any:
    annotation = get_args(annotation)[0] if is_fixed(annotation) else annotation
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    return get_args(annotation)[1] if hasattr(annotation, "__metadata__") else annotation


@cache
def _of(container: Any, item: Any) -> Any:
    return type(f"{container.__name__}[{item.__name__}]", (container,), {"item": item})


@cache
def dtype_of(c_type: Any) -> np.dtype[Any]:
    if not issubclass(c_type, ctypes.Structure):
        return np.dtype(complex if c_type is C_COMPLEX else c_type)
    fields = [] if issubclass(c_type, _Items) else c_type._fields_
    return np.dtype(
        {
            "names": [name for name, *_ in fields],
            "formats": [dtype_of(kind) for _, kind, *_ in fields],
            "offsets": [getattr(c_type, name).offset for name, *_ in fields],
            "itemsize": ctypes.sizeof(c_type),
        }
    )
