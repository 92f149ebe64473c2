"""A numba pipeline for functions that only compiled code calls.

numba optimises every function, and emits machine code for it, together with all that it calls. The solver is
eight calls deep, so most of it would be compiled eight times. Here an inner function stays LLVM source until
an entry point links it in, which is where it is optimised, once.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _SourceOnly(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """There is no machine code for numba to hand the function's Python environment to."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class LinkedLater(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _SourceOnly(self.state.targetctx.codegen(), "kernel")
