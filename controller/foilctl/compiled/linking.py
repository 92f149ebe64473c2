"""How kernels are linked. All use of numba's private interfaces is here and in `jit`.

numba optimises every function, and emits machine code for it, together with all that it calls. The solver is
eight calls deep, so most of it would be compiled eight times. Here an inner kernel stays LLVM source until an
entry point links it in, and is optimised once, there. Entry points call each other through a pointer.
"""

import ctypes
import pickle
from collections.abc import Callable
from functools import cached_property
from types import SimpleNamespace
from typing import Any, get_type_hints

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.core import serialize
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from foilctl.compiled.record import numba_type

# Without numba's runtime, code that would allocate does not compile, and no reference is counted.
# Of the fast-math flags only fused multiply-add is on: the others reorder sums or assume that NaN is absent.
OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def target() -> str:
    """Everything outside the source that the machine code depends on."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    return f"{numba.__version__} {llvmlite.__version__} {numba.config.BOUNDSCHECK} {processor}"


class EntryPoint:
    """The machine code of one `entry`. Kernels reach it through a global pointer, which `install` sets."""

    def __init__(self, function: Callable[..., Any], public: Callable[..., Any]) -> None:
        self.function, self.name = function, f"{function.__module__}:{function.__qualname__}"
        self.call: Callable[..., Any]  # takes numbers, the addresses of records, and described arrays
        self.installed = False
        self._pointer = ctypes.c_void_p()
        llvmlite.binding.add_symbol(self.name, ctypes.addressof(self._pointer))
        typing = {"key": public, "generic": lambda *_: self.signature}
        infer_global(public, types.Function(type("Typing", (AbstractTemplate,), typing)))
        lower_builtin(public, types.VarArg(types.Any))(self._lower_call)

    @cached_property
    def signature(self) -> Any:
        *arguments, result = map(numba_type, get_type_hints(self.function).values())
        return result(*arguments)

    def compile(self) -> bytes:
        """Return the machine code, in the form that `install` takes."""
        dispatcher = numba.njit(**OPTIONS)(self.function)
        dispatcher.compile(self.signature)
        result = dispatcher.overloads[self.signature.args]
        # numba would also store the LLVM source, and parse it at every start. It needs only the names.
        names = result.fndesc.llvm_func_name, result.fndesc.llvm_cpython_wrapper_name
        empty = "".join(f'define void @"{name}"() {{ ret void }}' for name in names)
        result.library._shared_module = llvmlite.binding.parse_assembly(empty)
        return bytes(serialize.dumps(result._reduce()))

    def install(self, code: bytes) -> None:
        """The code needs neither numba's runtime nor its registries, which are slow to import."""
        self._result = result = CompileResult._rebuild(cpu_target.target_context, *pickle.loads(code))
        self._pointer.value = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        self.call, self.installed = result.entry_point, True

    def _lower_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, result = context.call_conv, signature.return_type
        kind = convention.get_function_type(result, signature.args).as_pointer()
        pointer = builder.module.globals.get(self.name) or ir.GlobalVariable(builder.module, kind, self.name)
        status, value = convention.call_function(
            builder, builder.load(pointer), result, signature.args, arguments
        )
        if numba.config.BOUNDSCHECK:  # no other exception can be raised
            with builder.if_then(status.is_error):
                convention.return_status_propagate(builder, status)
        return value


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
