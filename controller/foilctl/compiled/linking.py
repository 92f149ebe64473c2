"""A numba pipeline for functions that only compiled code calls.

numba optimises every function, and emits machine code for it, together with all that it calls. The solver is
eight calls deep, so most of it would be compiled eight times. Here an inner function stays LLVM source until
an entry point links it in, which is where it is optimised, once.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import ir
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


class _PlainLoops(_SourceOnly):
    def add_ir_module(self, module: Any) -> None:
        """Ask LLVM not to prepare any loop here for a long run."""
        hints = [
            module.add_metadata(["llvm.loop.vectorize.width", ir.IntType(32)(1)]),
            module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)]),
            module.add_metadata(["llvm.loop.unroll.runtime.disable"]),
        ]
        loop = module.add_metadata(hints)
        loop.operands = (loop, *hints)  # a loop's node must name itself
        for function in module.functions:
            for block in function.blocks:
                if isinstance(block.terminator, ir.Branch | ir.ConditionalBranch):
                    block.terminator.set_metadata("llvm.loop", loop)
        super().add_ir_module(module)


class LinkedLater(Compiler):  # type: ignore[misc]
    library: type = _SourceOnly

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = self.library(self.state.targetctx.codegen(), "kernel")


class LinkedLaterWithShortLoops(LinkedLater):
    library = _PlainLoops
