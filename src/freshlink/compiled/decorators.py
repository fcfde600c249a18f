"""Decorators for code that numba compiles.

`kernel` marks an entry point that Python calls, and `inlined` and `subroutine` the small
functions behind it. None of them may allocate: they run without numba's reference counting, whose
atomic updates would cost more than a simulated block.
"""

import contextlib
import hashlib
import inspect
import pickle
import sys
import threading
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, ccallback, serialize
from numba.extending import register_jitable

from freshlink.compiled import lowering, structs
from freshlink.compiled.shortcuts import kernel_options, link_only_options, private_options

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound=type[structs.Struct])


_CALLBACK_OPTIONS = {"error_model": "numpy"} | private_options(_nrt=False)
_OPTIONS = _CALLBACK_OPTIONS | private_options(no_cfunc_wrapper=True)
_INNER_OPTIONS = _OPTIONS | link_only_options()
_INLINED_OPTIONS = _INNER_OPTIONS | private_options(forceinline=True)
_compiled_modules: set[str] = set()
_callback_lock = threading.Lock()


def struct(kind: Kind) -> Kind:
    """Lay out a `Struct` from its annotations."""
    _compiled_modules.add(kind.__module__)
    fields = inspect.get_annotations(kind).items()
    kind._fixed_ = {name for name, annotation in fields if structs.is_fixed(annotation)}
    kind._fields_ = [(name, structs.c_type_of(annotation)) for name, annotation in fields]
    return kind


def inlined(function: Function) -> Function:
    """Let kernels call `function`, and fold it into each caller."""
    _compiled_modules.add(function.__module__)
    return cast(Function, register_jitable(**_INLINED_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Let kernels call `function`, which is too large or too rarely used to inline."""
    _compiled_modules.add(function.__module__)
    return cast(Function, register_jitable(**_INNER_OPTIONS)(function))


def kernel(
    function: Function,
    constants: structs.Constants = (),
    variant_of: Callable[..., Any] | None = None,
) -> Function:
    """Compile `function` on first use, release the GIL while it runs, and cache it on disk.

    It is only ever called on structs that have `constants`, so it drops the code for other values.
    A closure names the function that it was made for in `variant_of`.
    """
    _compiled_modules.add(function.__module__)
    suffix = _source_digest(variant_of.__module__) if variant_of else ""
    suffix += hashlib.sha256(repr(constants).encode()).hexdigest()[:10] if constants else ""
    options = _OPTIONS | kernel_options(lambda: lowering.constant_readers(constants))
    compiled = numba.njit(**options, nogil=True)(named := _renamed(function, suffix))
    return cast(Function, _with_cache(compiled, named))


def address_of(function: Callable[[Any], int]) -> int:
    """Compile an inlined function of one struct by itself, for kernels to `invoke`."""
    with _callback_lock:
        return int(_callback(function).address)


@cache
def _callback(function: Any) -> Any:
    (argument,) = inspect.signature(function).parameters.values()
    signature, named = (
        ((lowering.numba_type(argument.annotation),), numba.int64),
        _renamed(function),
    )
    pipeline = kernel_options(lambda: lowering.constant_readers(()))
    callback = ccallback.CFunc(named, signature, {}, _CALLBACK_OPTIONS, **pipeline)
    _with_cache(callback, named)
    callback.compile()
    return callback


def with_fixed_types(compiled: Function) -> Function:
    """Skip numba's slow look at the arguments' types after the first call, which stands for all."""
    entry_points: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        if not entry_points:
            signature = tuple(map(numba.typeof, arguments))
            entry_points.append(cast(Any, compiled).compile(signature))
        return entry_points[0](*arguments)

    return cast(Function, call)


def _renamed(function: Any, suffix: str = "") -> Any:
    # numba's cache misses a change in a callee's file, so the callees' digest goes in the name.
    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    suffix += "_checked" * bool(numba.config.BOUNDSCHECK)
    named.__qualname__ = f"{function.__name__}_{_source_digest(function.__module__)}{suffix}"
    return named


def _with_cache(compiled: Any, function: Any) -> Any:
    with contextlib.suppress(RuntimeError):  # no cache directory is writable
        compiled._cache = _KernelCache(function)
    return compiled


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache on disk, where damage or a full disk only costs the time to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._index_key(signature, context.codegen())
        try:
            if (entry := self._cache_file.load(key)) is None:
                return None
            checksum, data = entry
            # After a failed write, the index can point to the file of another signature.
            if checksum == zlib.crc32(data) and (stored := pickle.loads(data))[0] == key:
                return self._impl.rebuild(context, stored[1])
        except Exception:  # damaged pickles raise almost anything
            with contextlib.suppress(OSError):
                self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._impl.check_cachable(compiled):
            key = self._index_key(signature, compiled.codegen)
            data = serialize.dumps((key, self._impl.reduce(compiled)))
            with contextlib.suppress(Exception):  # it reads the index first, which may be damaged
                self._impl.locator.ensure_cache_path()
                self._cache_file.save(key, (zlib.crc32(data), data))


@cache
def _source_digest(module_name: str) -> str:
    """Hash a module's source with that of every module it takes compiled code from."""
    module = sys.modules[module_name]
    origins = {
        getattr(value, "__module__", getattr(value, "__name__", None))
        for value in vars(module).values()
    }
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    if module is not lowering:
        for name in sorted(_compiled_modules.intersection(origins) - {module_name}):
            digest.update(_source_digest(name).encode())
        digest.update(_source_digest(lowering.__name__).encode())
    return digest.hexdigest()[:10]
