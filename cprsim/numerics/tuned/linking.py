"""Leave the optimisation of a helper to the kernels that call it.

Numba would optimise each helper and make machine code for it, and then do both again in every
caller above it. That is half of the time to compile.
"""

from typing import Any

from numba.core import codegen, compiler


class _NoEngine:
    """A code generator for code that never runs by itself."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)

    def set_env(self, *_: object) -> None:
        pass


class _LinkOnly(codegen.JITCodeLibrary):
    _finalized: bool

    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class HelperCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _LinkOnly(target.codegen(), "helper"), *rest)
