"""All that relies on numba's private parts. It only saves time, and is dropped where in doubt."""

import gc
from collections.abc import Callable
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

IS_TESTED = (0, 61) <= numba.version_info.short <= (0, 68)
"""Whether the shortened pipelines were tested with this release of numba."""

# These passes serve parts of Python that our kernels do not use, or only the user's diagnostics.
_IDLE_PASSES = (
    "WithLifting",
    "InlineClosureLikes",
    "RewriteSemanticConstants",
    "DeadBranchPrune",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "NopythonRewrites",
    "NoPythonSupportedFeatureValidation",
    "DumpParforDiagnostics",
)


def private_options(**wanted: Any) -> dict[str, Any]:
    """Return those of the options that this numba has."""
    known = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
    return {name: value for name, value in wanted.items() if hasattr(known, name)}


def link_only_options() -> dict[str, Any]:
    """Return options for a function that only kernels call.

    numba optimises each function together with all that it calls, and makes machine code of it. So
    the innermost code is compiled again at every level above it, which more than doubles the wait.
    """
    return {"pipeline_class": _LinkOnlyPipeline} if IS_TESTED else {}


def kernel_options(constant_readers: Callable[[], Any]) -> dict[str, Any]:
    """Return options for an entry point, in which an LLVM module may replace fields' readers."""

    class Pipeline(_ShortPipeline):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
            library.enable_object_caching()
            library.add_ir_module(constant_readers())
            was_collecting = gc.isenabled()
            gc.disable()  # the compiler makes millions of objects, and frees few of them
            try:
                return super().compile_extra(function)
            finally:
                if was_collecting:
                    gc.enable()

    return {"pipeline_class": Pipeline} if IS_TESTED else {}


class _ShortPipeline(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [each for each in manager.passes if each[0].__name__ not in _IDLE_PASSES]
        return [manager]


class _LinkOnlyPipeline(_ShortPipeline):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), "linked")
        state.flags.no_compile = state.flags.no_rewrites = True
        # numba files a function under its entry point, so give it a builtin of its own.
        result = super().compile_extra(function)._replace(entry_point=object().__sizeof__)
        files = (result.entry_point, result.fndesc, [result.library])
        result.target_context.insert_user_function(*files)
        return result


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:  # keep subroutines out of the loops that call them
            if function.blocks and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, _module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Make all callees private, so that no other kernel meets code made for these constants."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr or function.name.startswith("read."):
                function.linkage = Linkage.internal
        if numba.version_info.short < (0, 62):
            super()._optimize_final_module()
            return
        builder = self.codegen._pass_builder()  # without numba's passes for reference counts
        builder.getModulePassManager().run(self._final_module, builder)
