"""Teaches numba the types of `structs.py`, through its extension API."""

import ctypes
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from freshlink.compiled.shortcuts import IS_TESTED
from freshlink.compiled.structs import C_COMPLEX, Array, Constants, Ring, Rows, Struct

_POINTER, _INTEGER = ir.IntType(8).as_pointer(), ir.IntType(64)
_SCALARS = {
    ctypes.c_int64: types.int64,
    ctypes.c_uint64: types.uint64,
    ctypes.c_uint8: types.uint8,
    ctypes.c_double: types.float64,
    ctypes.c_bool: types.boolean,
    C_COMPLEX: types.complex128,
}


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type[Struct]) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__name__}")

    def field(self, name: str) -> Any:
        kind = dict(self.kind._fields_).get(name)  # type: ignore[arg-type]
        return kind and numba_type(kind)


class ItemsType(types.Type):  # type: ignore[misc]
    """`container` is `Array`, `Ring` or `Rows`."""

    def __init__(self, container: Any, item: Any, item_bytes: int) -> None:
        self.container, self.item, self.item_bytes = container, item, item_bytes
        self.words = 4 if container is Rows else 2
        super().__init__(f"{container.__name__}[{item}]")


@cache
def numba_type(kind: Any) -> Any:
    if issubclass(kind, Struct):
        return StructType(kind)
    for container in (Ring, Array, Rows):
        if issubclass(kind, container):
            return ItemsType(container, numba_type(kind.item), ctypes.sizeof(kind.item))
    return _SCALARS[kind]


for _kind in (Struct, Array, Rows):
    typeof_impl.register(_kind)(lambda value, _context: numba_type(value.__class__))
register_model(StructType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))
register_model(ItemsType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.LiteralStructType([_POINTER, *[_INTEGER] * (kind.words - 1)])
    )
)


@unbox(StructType)  # type: ignore[untyped-decorator]
@unbox(ItemsType)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, value: Any, context: Any) -> Any:
    buffer = context.pyapi.alloca_buffer()
    status = context.pyapi.get_buffer(value, buffer)
    address = context.builder.load(context.builder.bitcast(buffer, _POINTER.as_pointer()))
    context.pyapi.release_buffer(buffer)
    loaded = _load(context.context, context.builder, kind, address)
    return NativeValue(loaded, is_error=cgutils.is_not_null(context.builder, status))


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        return owner.field(name)


@lower_getattr_generic(StructType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, owner: StructType, value: Any, name: str) -> Any:
    if name not in owner.kind._fixed_ or not IS_TESTED:
        return _read_field(context, builder, owner, value, name)
    # A fixed field is read through a function whose body a kernel may replace by a constant. LLVM
    # defines `linkonce` for just that. `shortcuts.py` keeps the outcome within that one kernel.
    kind = ir.FunctionType(context.get_value_type(owner.field(name)), [_POINTER])
    reader = cgutils.get_or_insert_function(builder.module, kind, _reader_name(owner.kind, name))
    if not reader.blocks:
        reader.linkage = "linkonce"
        reader.attributes.add("alwaysinline")
        body = ir.IRBuilder(reader.append_basic_block())
        body.ret(_read_field(context, body, owner, reader.args[0], name))
    return builder.call(reader, [value])


def _reader_name(kind: type[Struct], name: str) -> str:
    return f"read.{kind.__module__}.{kind.__name__}.{name}"


def constant_readers(constants: Constants) -> Any:
    """Return an LLVM module whose readers of these fixed fields give these values."""
    module = ir.Module("constants")
    for kind, name, value in constants:
        result = ir.IntType(1 if isinstance(value, bool) else 64)
        reader = ir.Function(module, ir.FunctionType(result, [_POINTER]), _reader_name(kind, name))
        reader.attributes.add("alwaysinline")
        ir.IRBuilder(reader.append_basic_block()).ret(result(int(value)))
    return module


def _read_field(context: Any, builder: Any, owner: StructType, value: Any, name: str) -> Any:
    address = builder.gep(value, [_INTEGER(getattr(owner.kind, name).offset)], inbounds=True)
    return _load(context, builder, owner.field(name), address)


@lower_setattr_generic(StructType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    owner, given = signature.args
    address = builder.gep(arguments[0], [_INTEGER(getattr(owner.kind, name).offset)], inbounds=True)
    value = context.cast(builder, arguments[1], given, owner.field(name))
    _store(context, builder, owner.field(name), address, value)


@templates.infer_global(operator.getitem)
class _GetItem(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        items, index = arguments
        is_ours = isinstance(items, ItemsType) and isinstance(index, types.Integer)
        return items.item(items, types.int64) if is_ours else None


@templates.infer_global(operator.setitem)
class _SetItem(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        items = arguments[0]
        return types.none(items, types.int64, items.item) if isinstance(items, ItemsType) else None


@type_callable(len)  # type: ignore[untyped-decorator]
def _type_length(_context: Any) -> Any:
    return lambda items: types.int64 if isinstance(items, ItemsType) else None


@lower_builtin(len, ItemsType)  # type: ignore[untyped-decorator]
def _length(_context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    is_mask = signature.args[0].container is Ring
    return builder.add(builder.extract_value(arguments[0], 1), _INTEGER(int(is_mask)))


@lower_builtin(operator.getitem, ItemsType, types.Integer)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, address = signature.args[0], _item_address(context, builder, signature, arguments)
    if kind.container is Rows:
        row = builder.insert_value(context.get_constant_undef(kind.item), address, 0)
        return builder.insert_value(row, builder.extract_value(arguments[0], 1), 1)
    return _load(context, builder, kind.item, address)


@lower_builtin(operator.setitem, ItemsType, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item, address = signature.args[0].item, _item_address(context, builder, signature, arguments)
    _store(context, builder, item, address, arguments[2])
    return context.get_dummy_value()


def _item_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (items, index) = signature.args[0], arguments[:2]
    address, extent, *more = (builder.extract_value(items, word) for word in range(kind.words))
    if kind.container is Array and context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, extent)
    mask, step = more or (extent if kind.container is Ring else None, _INTEGER(kind.item_bytes))
    index = index if mask is None else builder.and_(index, mask)
    return builder.gep(address, [builder.mul(index, step)], inbounds=True)


def _load(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    if isinstance(kind, StructType):
        return address
    model = context.data_model_manager[kind]
    data = builder.load(builder.bitcast(address, model.get_data_type().as_pointer()))
    return model.from_data(builder, data)


def _store(context: Any, builder: Any, kind: Any, address: Any, value: Any) -> None:
    data = context.data_model_manager[kind].as_data(builder, value)
    builder.store(data, builder.bitcast(address, data.type.as_pointer()))


@intrinsic  # type: ignore[untyped-decorator]
def _invoke(_context: Any, _address: Any, argument: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(_INTEGER, [_POINTER]).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), arguments[1:])

    return types.int64(types.int64, argument), generate


@intrinsic  # type: ignore[untyped-decorator]
def _highest_bit(_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.sub(_INTEGER(63), builder.ctlz(arguments[0], ir.IntType(1)(0)))

    return types.int64(types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _fields_of(_context: Any, owner: Any) -> Any:
    names = [name for name, *_ in owner.kind._fields_]
    result = types.Tuple([owner.field(name) for name in names])

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values = [_read_field(context, builder, owner, arguments[0], name) for name in names]
        return context.make_tuple(builder, result, values)

    return result(owner), generate


@intrinsic  # type: ignore[untyped-decorator]
def _cast_like(_context: Any, items: Any, model: Any) -> Any:
    result = types.Tuple([types.unliteral(each) for each in model])

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, values = builder.extract_value(arguments[0], 0), []
        for index, kind in enumerate(result):
            address = builder.gep(first, [_INTEGER(index * items.item_bytes)])
            item = _load(context, builder, items.item, address)
            values.append(context.cast(builder, item, items.item, kind))
        return context.make_tuple(builder, result, values)

    return result(items, model), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _prefetch(_context: Any, start: Any, size_bytes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        is_struct, small = isinstance(start, StructType), ir.IntType(32)
        first = arguments[0] if is_struct else builder.extract_value(arguments[0], 0)
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, small, small, small])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, size_bytes.literal_value, 64):
            address = builder.gep(first, [_INTEGER(offset)])
            builder.call(fetch, [address, small(1), small(3), small(1)])  # to write; keep; data
        return context.get_dummy_value()

    return types.none(start, size_bytes), generate


prefetch: Callable[[Struct | Array[Any], int], None] = _prefetch
"""In a kernel, start to load so many bytes of a struct or an array. Any address is safe."""
fields_of: Callable[[Struct], tuple[Any, ...]] = _fields_of
"""In a kernel, a copy of a struct's numbers as a tuple."""
cast_like: Callable[[Array[float], tuple[Any, ...]], tuple[Any, ...]] = _cast_like
"""In a kernel, an array's first items as a tuple with the types of the one given."""
invoke: Callable[[int, Struct], int] = _invoke
"""In a kernel, call the function that `address_of` compiled."""
highest_bit: Callable[[Any], int] = _highest_bit
"""In a kernel, the position of a word's highest set bit, or -1 for 0."""
