"""Several 64-bit numbers as one value of a kernel, for loops too short for the compiler to vectorise well.

Operators work lane by lane, and spread a plain number over all lanes. LLVM splits a value into whatever registers the
processor has, so results do not depend on it. Places are counted through a contiguous array, and are not checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types

from sweep.popgen.instructions import intrinsic


class _Lanes(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        self.vector = ir.VectorType(ir.DoubleType() if element == types.float64 else ir.IntType(64), count)
        super().__init__(f"Lanes({element}, {count})")


@extending.register_model(_Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, kind: _Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.vector.as_pointer())


def _loader(count: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, place: Any) -> Any:
        kind = _Lanes(array.dtype, count)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_pointer(context, builder, signature, arguments, kind), align=8)

        return (kind(array, types.int64), generate) if array.layout == "C" and array.dtype.bitwidth == 64 else None

    return load


load2, load4, load8 = _loader(2), _loader(4), _loader(8)


@intrinsic
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    """Writes the lanes to an array, from `place` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments, lanes), align=8)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.dtype == lanes.element
    return (types.void(array, types.int64, lanes), generate) if fits else None


@intrinsic
def ones_by_lane(_: Any, lanes: Any) -> Any:
    """Counts the bits that are set in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(lanes.vector, [lanes.vector])
        return builder.call(builder.module.declare_intrinsic(f"llvm.ctpop.v{lanes.count}i64", fnty=kind), arguments)

    return lanes(lanes), generate


@intrinsic
def as_floats(_: Any, lanes: Any) -> Any:
    """Converts words that hold signed 32-bit numbers, the widest that AVX2 converts, to floats."""
    kind = _Lanes(types.float64, lanes.count)
    narrow = ir.VectorType(ir.IntType(32), lanes.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(builder.trunc(arguments[0], narrow), kind.vector)

    return kind(lanes), generate


@intrinsic
def at_most_one(_: Any, lanes: Any) -> Any:
    """Caps each lane of floats at 1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = ir.Constant(lanes.vector, [1.0] * lanes.count)
        return builder.select(builder.fcmp_ordered("<", arguments[0], one), arguments[0], one)

    return lanes(lanes), generate


def _define(operation: Any, on_words: str, on_floats: str = "") -> None:
    """Makes a Python operator work on lanes, through the LLVM instructions of these names."""

    @extending.type_callable(operation)
    def type_operation(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            return left if isinstance(left, _Lanes) and (right == left or isinstance(right, types.Number)) else None

        return result

    @extending.lower_builtin(operation, _Lanes, types.Any)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (kind, other), (left, right) = signature.args, arguments
        if other != kind:
            number, right = context.cast(builder, right, other, kind.element), ir.Constant(kind.vector, None)
            for lane in range(kind.count):
                right = builder.insert_element(right, number, ir.IntType(32)(lane))
        return getattr(builder, on_floats if kind.element == types.float64 else on_words)(left, right)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.and_, "and_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
