"""A function that is compiled afresh, as an address for kernels to `invoke`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba.extending import intrinsic

from freshlink.compiled.lowering import numba_type
from freshlink.compiled.structs import Struct


class Entry(NamedTuple):
    address: int
    owner: object
    """The code lives as long as this does."""


def entry_of(function: Callable[[Any], int], kind: type[Struct], *, on_error: int) -> Entry:
    """Unlike `numba.cfunc`, this costs one call and not two, and turns exceptions into a value."""
    signature = numba.int64(numba_type(kind))
    compiled = numba.njit(signature)(function).overloads[signature.args]

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        integer, pointer = ir.IntType(64), context.get_value_type(numba_type(kind))
        name = f"entry.{compiled.fndesc.mangled_name}"
        entry = ir.Function(builder.module, ir.FunctionType(integer, [pointer]), name)
        body = ir.IRBuilder(entry.append_basic_block())
        context.add_linking_libs([compiled.library])
        callee = context.declare_function(builder.module, compiled.fndesc)
        status, value = context.call_conv.call_function(
            body, callee, numba.int64, signature.args, entry.args
        )
        body.ret(body.select(status.is_error, integer(on_error), value))
        return builder.ptrtoint(entry, integer)

    address = intrinsic(lambda _context: (numba.int64(), generate))
    owner = numba.njit(lambda: address())
    return Entry(owner(), owner)
