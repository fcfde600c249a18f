"""What compiled code is made of: decorators, and state that Python and kernels share."""

from freshlink.compiled.decorators import (
    address_of,
    inlined,
    kernel,
    struct,
    subroutine,
    with_fixed_types,
)
from freshlink.compiled.lowering import highest_bit, invoke, prefetch
from freshlink.compiled.memory import Memory, ring_size, table_of
from freshlink.compiled.structs import (
    Array,
    Byte,
    Constants,
    Fixed,
    Ring,
    Rows,
    Struct,
    Word,
    constants_of,
)
from freshlink.compiled.tables import interpolate, place_between

__all__ = [
    "Array",
    "Byte",
    "Constants",
    "Fixed",
    "Memory",
    "Ring",
    "Rows",
    "Struct",
    "Word",
    "address_of",
    "constants_of",
    "highest_bit",
    "inlined",
    "interpolate",
    "invoke",
    "kernel",
    "place_between",
    "prefetch",
    "ring_size",
    "struct",
    "subroutine",
    "table_of",
    "with_fixed_types",
]
