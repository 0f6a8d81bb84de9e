"""Processor instructions that numba does not offer. They can be called only from kernels."""

from typing import Any

from llvmlite import ir
from numba import extending, int64, void

# A type checker cannot see that callers leave out the first argument.
intrinsic: Any = extending.intrinsic


@intrinsic
def ones(_: Any, word: Any) -> Any:
    """Counts the bits that are set in a word."""
    return int64(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Starts loading this address into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), number(0), number(3), number(1)])
        return context.get_dummy_value()

    return void(address), generate
