"""Leaving a helper's machine code to the kernels that call it.

Numba optimises each helper and turns it into machine code, and then does so again in every caller, all the way up. Only
the kernel's own code is ever run. Skipping the rest saves a fifth of the first compile. It reaches into Numba, so it is
done only with the versions that it was tried on.
"""
# mypy: allow-untyped-calls

from typing import Any

import numba
from numba.core import codegen, compiler

_TRIED = ((0, 68),)


class _NoEngine:
    """A code generator that has nowhere to put a function's environment, which kernels do not use."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Unfinished(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Finished(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Numba runs all the passes twice, to remove reference counts, of which there are none here."""
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Finished(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _HelperCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def pipeline_options(*, for_kernel: bool) -> dict[str, Any]:
    is_tried = tuple(numba.version_info.short) in _TRIED
    return {"pipeline_class": _KernelCompiler if for_kernel else _HelperCompiler} if is_tried else {}
