"""Keeps a user's policy from reading wrong memory, and lets Ctrl-C stop it while it loops."""

import ctypes
import sys
import threading
import weakref
from collections.abc import Callable, Generator, Iterable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import find_callname, guard
from numba.core.typed_passes import NopythonTypeInference
from numba.extending import intrinsic, is_jitted, overload_attribute

# numba checks no index in these, whatever `boundscheck` says. Nor does it in `take` with an axis.
_UNCHECKED = {"as_strided", "put", "put_along_axis", "take_along_axis"}
_BATCH_STEPS, _STEPS_BETWEEN_POLLS = 32, 2**20
_STEP_COUNTS = np.zeros((61, 16), np.int64)  # a row for each thread, in a cache line of its own
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)

_interrupts: list[BaseException] = []
_stopped_threads: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


def checked_jit(function: FunctionType) -> Any:
    """Compile with every index checked, and with a way out of every loop."""
    return numba.njit(boundscheck=True, pipeline_class=_CheckedCompiler)(function)


def as_callback(function: Callable[[], int], errors: list[BaseException]) -> Any:
    """Return a C function for one thread. If `function` raises, it keeps the error and gives 0."""
    calls = _guarded_calls(function, errors)
    next(calls)
    return _CALLBACK(calls.send)


def raise_interrupt() -> None:
    """Raise what a signal's handler raised while a compiled policy was in a loop."""
    if _interrupts and threading.current_thread() is threading.main_thread():
        raise _interrupts.pop()


def stop_and_join(threads: Iterable[threading.Thread]) -> None:
    """Wait for workers to end. Signals do not reach them, so interrupt any policy that they run."""
    _stopped_threads.update(threads := list(threads))
    for thread in threads:
        while thread.is_alive():
            frame = sys._current_frames().get(thread.ident or 0)
            while frame and frame.f_code is not _guarded_calls.__code__:
                frame = frame.f_back
            if frame:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
                )
            thread.join(0.05)


def _guarded_calls(
    function: Callable[[], int], errors: list[BaseException]
) -> Generator[int, object, None]:
    # A pending Ctrl-C is raised as soon as Python runs. A function would get it before its `try`,
    # and ctypes would drop it. A generator resumes inside its `try`.
    while True:
        try:
            yield 0
            while True:
                yield function()
        except GeneratorExit:
            return
        except BaseException as error:
            errors.append(error)


_poll_main_thread = as_callback(lambda: not _interrupts, _interrupts)
_poll_worker = _CALLBACK(lambda _: threading.current_thread() not in _stopped_threads)
_thread_id = ctypes.CFUNCTYPE(ctypes.c_ulong)(("PyThread_get_thread_ident", ctypes.pythonapi))
_MAIN_THREAD_ID, _COUNTS_ADDRESS = threading.main_thread().ident, _STEP_COUNTS.ctypes.data


@intrinsic  # type: ignore[untyped-decorator]
def _loop_count(_context: Any) -> Any:
    """Return a counter for this place in the code, which is 0 when the function starts."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, cgutils.intp_t)

    return numba.types.CPointer(numba.intp)(), generate


@intrinsic  # type: ignore[untyped-decorator]
def _thread_count(_context: Any) -> Any:
    """Return this thread's counter, chosen by where its stack is. Sharing one only costs time."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        word = cgutils.intp_t
        stack = builder.ptrtoint(cgutils.alloca_once(builder, word), word)
        row = builder.urem(builder.lshr(stack, word(20)), word(len(_STEP_COUNTS)))
        offset = builder.mul(row, word(_STEP_COUNTS.strides[0]))
        return builder.inttoptr(builder.add(word(_COUNTS_ADDRESS), offset), word.as_pointer())

    return numba.types.CPointer(numba.int64)(), generate


@numba.njit(forceinline=True)  # type: ignore[untyped-decorator]
def _count_step(loop_count: Any) -> None:
    loop_count[0] += 1  # this stays in a register, and so costs a short loop almost nothing
    if loop_count[0] % _BATCH_STEPS == 0:
        _count_batch()


@numba.njit  # type: ignore[untyped-decorator]
def _count_batch() -> None:
    count = _thread_count()
    count[0] += _BATCH_STEPS
    if count[0] > _STEPS_BETWEEN_POLLS:
        is_main = _thread_id() == np.uint64(_MAIN_THREAD_ID or 0)
        if not (_poll_main_thread(0) if is_main else _poll_worker(0)):
            raise InterruptedError
        count[0] = 0


@overload_attribute(numba.types.Array, "checked_flat", strict=False)  # type: ignore[untyped-decorator]
def _checked_flat(array: Any) -> Any:
    if array.ndim == 1:
        return lambda array: array
    # `ravel` copies other layouts, which would lose what is written to them.
    return (lambda array: array.ravel()) if array.layout == "C" else None


@register_pass(mutates_CFG=False, analysis_only=False)
class _AddChecks(FunctionPass):  # type: ignore[misc]
    _name = "freshlink_add_checks"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for block in blocks.values():
            for assignment in block.find_insts(ir.Assign):
                _check(state.func_ir, assignment.value)
        for header in compute_cfg_from_blocks(blocks).loops():
            _add_call(blocks[header], _count_step, _add_call(blocks[header], _loop_count))
        return True


def _add_call(block: Any, function: Any, *arguments: Any) -> Any:
    """Call a function at the end of a block, and return the variable that holds its result."""
    callee, result = (block.scope.make_temp(block.loc) for _ in range(2))
    block.body[-1:-1] = [
        ir.Assign(ir.Global(function.__name__, function, block.loc), callee, block.loc),
        ir.Assign(ir.Expr.call(callee, arguments, (), block.loc), result, block.loc),
    ]
    return result


def _check(function_ir: Any, value: Any) -> None:
    operation = value.op if isinstance(value, ir.Expr) else None
    if operation == "getattr" and value.attr == "flat":
        value.attr = "checked_flat"
    elif operation == "call":
        name, owner = guard(find_callname, function_ir, value) or ("", "")
        given = isinstance(owner, ir.Var) + len(value.args) + len(value.kws)
        if name in _UNCHECKED or (name == "take" and given > 2):
            raise numba.TypingError(f"it does not check the indices of {name}", value.loc)
    elif isinstance(value, ir.Global) and _is_unchecked(value.value):
        value.value = checked_jit(value.value.py_func)


def _is_unchecked(value: Any) -> bool:
    """numba compiles an inner function by itself, unchecked, where it is passed as a value."""
    return bool(is_jitted(value)) and not value.targetoptions.get("boundscheck")


class _CheckedCompiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes = [each for each, _ in pipeline.passes]
        pipeline.add_pass_after(_AddChecks, passes[passes.index(NopythonTypeInference) - 1])
        pipeline.finalize()
        return [pipeline]
