"""Vector registers for kernels: 16 float32 or 4 float64 numbers that are worked on at once.

Only kernels that are clearly faster for it use them: `python -m benchmarks.kernels` measures that.
LLVM maps these vectors to whatever the processor has. They take + − × /, and `<` and `>`, which
give 1 or 0 in each lane. A number beside a vector stands for itself in every lane.

All this works within kernels only. Arrays must be C-ordered.
An index is a number or a tuple, is never negative, and is checked only with NUMBA_BOUNDSCHECK=1.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
DOUBLE_LANES = 4

_FAST = ("reassoc", "contract", "arcp", "nsz")
_INT = ir.IntType(32)

# A function that writes LLVM code in place of a call. Its first argument is numba's own.
_intrinsic: Callable[[Any], Any] = extending.intrinsic


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = LANES if dtype == types.float32 else DOUBLE_LANES
        self.suffix = f"v{self.lanes}f{dtype.bitwidth}"
        super().__init__(f"vector({dtype})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _spread(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.VectorType(value.type, lanes)(ir.Undefined)
    first = builder.insert_element(empty, value, _INT(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT, lanes)(None))


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    # This keeps LLVM from unrolling loops that run once or twice, which is slow to compile and run.
    return builder.call(function, arguments, attrs=("convergent",))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """To the element that the first two arguments name."""
    (array, index), (array_type, index_type) = arguments[:2], signature.args[:2]
    parts = [(index, index_type)]
    if hasattr(index_type, "types"):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_type.types, strict=True))
    indices = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    structure = context.make_array(array_type)(context, builder, array)
    if len(indices) == 1:
        pointer = builder.gep(structure.data, indices)
    else:
        pointer = cgutils.get_item_pointer(context, builder, array_type, structure, indices)
    if context.enable_boundscheck:
        count = indices[0].type(1)
        if len(arguments) > 2:
            count = context.cast(builder, arguments[2], signature.args[2], types.intp)
            lanes = count.type(_vector_of(array_type).lanes)
            count = builder.select(builder.icmp_signed("<", count, lanes), count, lanes)
        _check_bounds(context, builder, structure, pointer, count)
    return pointer


def _check_bounds(context: Any, builder: Any, array: Any, pointer: Any, count: Any) -> None:
    early = builder.icmp_unsigned("<", pointer, array.data)
    end, allowed = builder.gep(pointer, [count]), builder.gep(array.data, [array.nitems])
    outside = builder.or_(early, builder.icmp_unsigned(">", end, allowed))
    with builder.if_then(builder.and_(outside, builder.icmp_signed(">", count, count.type(0)))):
        context.call_conv.return_user_exc(builder, IndexError, ("outside the array",))


def _masks(context: Any, builder: Any, count: Any, kind: Any, lanes: int) -> Iterator[Any]:
    """The mask of the first `count` lanes, once in each branch that needs code of its own."""
    count = context.cast(builder, count, kind, types.int32)
    numbers = ir.VectorType(_INT, lanes)(list(range(lanes)))
    mask = builder.icmp_signed("<", numbers, _spread(builder, count, lanes))
    if "+avx512f" in context.codegen().magic_tuple()[2]:
        yield mask
        return
    # Other processors are slow at masks, which most accesses do not need.
    with builder.if_else(builder.icmp_signed(">=", count, _INT(lanes))) as (whole, part):
        with whole:
            yield mask.type([True] * lanes)
        with part:
            yield mask


def _vector_of(array: Any) -> _Vector:
    if array.layout != "C" or array.dtype not in (types.float32, types.float64):
        raise TypeError(f"vectors need a C-ordered array of floats, not {array}")
    return _Vector(array.dtype)


@_intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """One element, without the test for a negative index. A single number counts in C order."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments))

    return array.dtype(array, index), build


@_intrinsic
def load(_: Any, array: Any, index: Any, count: Any) -> Any:
    """The elements from `index` on. Lanes from `count` on are 0, and are not read."""
    vector = _vector_of(array)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(vector)
        pointer = _pointer(context, builder, signature, arguments)
        pointer, result = (
            builder.bitcast(pointer, kind.as_pointer()),
            cgutils.alloca_once(builder, kind),
        )
        for mask in _masks(context, builder, arguments[2], count, vector.lanes):
            parts = [pointer, _INT(1), mask, kind(None)]
            builder.store(
                _call(builder, f"llvm.masked.load.{vector.suffix}.p0", kind, parts), result
            )
        return builder.load(result)

    return vector(array, index, count), build


@_intrinsic
def store(_: Any, array: Any, index: Any, count: Any, vector: Any) -> Any:
    """Write the first `count` lanes from `index` on."""
    if vector != _vector_of(array) or not array.mutable:
        raise TypeError(f"cannot store {vector} in {array}")

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments)
        parts = [arguments[3], builder.bitcast(pointer, arguments[3].type.as_pointer()), _INT(1)]
        for mask in _masks(context, builder, arguments[2], count, vector.lanes):
            _call(builder, f"llvm.masked.store.{vector.suffix}.p0", ir.VoidType(), [*parts, mask])

    return types.void(array, index, count, vector), build


@_intrinsic
def filled(_: Any, value: Any) -> Any:
    """`value` in every lane, in its own precision."""
    vector = _Vector(value)
    return vector(value), lambda _, builder, __, parts: _spread(builder, parts[0], vector.lanes)


def larger(vector: Any, other: Any) -> Any:
    """By lane. Where either is NaN, it is the lane of `vector`."""


def smaller(vector: Any, other: Any) -> Any:
    """By lane. Where either is NaN, it is the lane of `vector`."""


def _binary(operation: Callable[..., Any], *functions: Any) -> None:
    """Give functions of two arguments their meaning for vectors. One of the two may be a number."""

    def typer(left: Any, right: Any) -> _Vector | None:
        return next((kind for kind in (left, right) if isinstance(kind, _Vector)), None)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.return_type
        left, right = (
            value
            if kind == vector
            else _spread(builder, context.cast(builder, value, kind, vector.dtype), vector.lanes)
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return operation(builder, left, right)

    for function in functions:
        type_callable(function)(lambda _: typer)
        lower_builtin(function, _Vector, types.Any)(build)
        lower_builtin(function, types.Number, _Vector)(build)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=_FAST)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.uitofp(
        builder.fcmp_ordered(sign, left, right), left.type
    )


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.select(
        builder.fcmp_ordered(sign, right, left), right, left
    )


def _shuffle(order: range) -> Any:
    """Pick lanes from two float32 vectors that are laid end to end."""

    def typed(_: Any, first: Any, second: Any) -> Any:
        lanes = ir.VectorType(_INT, LANES)(list(order))
        return first(first, second), lambda _, builder, __, two: builder.shuffle_vector(*two, lanes)

    return _intrinsic(typed)


@_intrinsic
def where(_: Any, mask: Any, vector: Any, other: Any) -> Any:
    """The lanes of `vector` where those of `mask` are not 0, and else those of `other`."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        mask, *choices = arguments
        return builder.select(builder.fcmp_unordered("!=", mask, mask.type(None)), *choices)

    return vector(vector, vector, vector), build


_binary(_arithmetic("fadd"), operator.add, operator.iadd)
_binary(_arithmetic("fsub"), operator.sub, operator.isub)
_binary(_arithmetic("fmul"), operator.mul, operator.imul)
_binary(_arithmetic("fdiv"), operator.truediv, operator.itruediv)
_binary(_comparison(">"), operator.gt)
_binary(_comparison("<"), operator.lt)

_binary(_choice(">"), larger)
_binary(_choice("<"), smaller)

_even_lanes = _shuffle(range(0, 2 * LANES, 2))
_odd_lanes = _shuffle(range(1, 2 * LANES, 2))
_backwards = _shuffle(range(LANES - 1, -1, -1))


@extending.register_jitable
def backwards(vector: Any) -> Any:
    return _backwards(vector, vector)


@extending.register_jitable
def pair_sums(first: Any, second: Any) -> Any:
    """Of neighbouring lanes. A tree of these totals many vectors at once."""
    return _even_lanes(first, second) + _odd_lanes(first, second)
