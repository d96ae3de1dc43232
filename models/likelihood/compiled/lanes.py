"""A numba number type that holds one value for each of several draws, in one vector register.

Lanes never mix, so a draw's result does not depend on its neighbours. A set of lanes is an integer with
one bit for each. To a type checker `Lanes` is a float, and in compiled code a float converts to it.
"""

import operator
from collections.abc import Callable
from functools import partial
from importlib import import_module
from types import BuiltinFunctionType
from typing import Any, NoReturn, TypeAlias, TypeVar

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import config
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.core.typeconv.castgraph import Conversion
from numba.core.typing.templates import AbstractTemplate
from numba.extending import register_jitable

# Imported by name because their functions carry no types.
cgutils, lowering, templates = (
    import_module(f"numba.core.{name}") for name in ("cgutils", "imputils", "typing.templates")
)

Lanes: TypeAlias = float
Function = TypeVar("Function", bound=Callable[..., Any])


def _has_avx512() -> bool:
    """Whether numba will compile for it. numba keys its disk cache on the same features."""
    chosen = vars(config)["CPU_FEATURES"]
    if chosen is not None:
        return "+avx512f" in chosen
    try:
        return bool(vars(config)["ENABLE_AVX"] and llvmlite.binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:
        return False


WIDTH = 8 if _has_avx512() else 4
ALL = (1 << WIDTH) - 1
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class LanesType(types.Type):
    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) else None


LANES = LanesType("Lanes")


@register_default(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)  # type: ignore[no-untyped-call]


def kernel(function: Function) -> Function:
    """Mark a function as part of the compiled likelihood. It cannot allocate arrays."""
    return register_jitable(error_model="numpy", _nrt=False)(function)


def primitive(function: Any, result: Any, *arguments: Any) -> Callable[[Function], Function]:
    """Give `function` a meaning in compiled code: the decorated `emit(builder, *values)` writes its IR."""

    def accepts(given: Any, wanted: Any) -> bool:
        given = types.unliteral(given)  # type: ignore[no-untyped-call]
        return bool(given == wanted or (wanted == LANES and given == types.float64))

    def register(emit: Function) -> Function:
        class Template(AbstractTemplate):
            key = function

            def generic(self, given: Any, keywords: Any) -> Any:
                # Python's own operators keep their meaning on plain floats.
                plain = isinstance(function, BuiltinFunctionType) and set(given) == {types.float64}
                if len(given) == len(arguments) and all(map(accepts, given, arguments)) and not plain:
                    return result(*arguments)
                return None

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            # Unrolling loops that are vectors already gains nothing, and doubles the time to compile.
            builder.function.attributes.add("optsize")
            return emit(builder, *values) or context.get_dummy_value()

        templates.infer_global(function)(Template)
        lowering.lower_builtin(function, *arguments)(lower)
        return emit

    return register


def compiled_only() -> NoReturn:
    raise NotImplementedError("This function exists only in compiled code.")


def above(left: Lanes, right: Lanes) -> int:
    """The lanes in which left > right. NaN is neither above nor below anything."""
    compiled_only()


def choose(lanes: int, inside: Lanes, outside: Lanes) -> Lanes:
    compiled_only()


def is_zero(value: Lanes) -> bool:
    """In every lane."""
    compiled_only()


def fused(left: Lanes, right: Lanes, added: Lanes) -> Lanes:
    """left right + added, in one instruction. Were fusing left to the compiler, last bits would vary."""
    compiled_only()


def sqrt(value: Lanes) -> Lanes:
    compiled_only()


def log(value: Lanes) -> Lanes:
    compiled_only()


def lane(value: Lanes, position: int) -> float:
    compiled_only()


def with_lane(value: Lanes, position: int, number: float) -> Lanes:
    compiled_only()


def call(name: str, builder: Any, *values: Any) -> Any:
    """Call one of LLVM's elementwise functions."""
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(values))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values
    )


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def spread(builder: Any, value: Any) -> Any:
    """Put one number in every lane."""
    first = builder.insert_element(VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _arithmetic(instruction: Any, *operators: Any) -> None:
    for function in operators:
        primitive(function, LANES, LANES, LANES)(instruction)


lowering.lower_cast(types.Float, LanesType)(
    lambda context, builder, source, target, value: spread(builder, value)
)
_arithmetic(ir.IRBuilder.fadd, operator.add, operator.iadd)
_arithmetic(ir.IRBuilder.fsub, operator.sub, operator.isub)
_arithmetic(ir.IRBuilder.fmul, operator.mul, operator.imul)
_arithmetic(ir.IRBuilder.fdiv, operator.truediv)
primitive(operator.neg, LANES, LANES)(ir.IRBuilder.fneg)
primitive(fused, LANES, LANES, LANES, LANES)(partial(call, "fmuladd"))
primitive(abs, LANES, LANES)(partial(call, "fabs"))
primitive(sqrt, LANES, LANES)(partial(call, "sqrt"))
primitive(log, LANES, LANES)(partial(call, "log"))
primitive(lane, types.float64, LANES, types.int64)(ir.IRBuilder.extract_element)


@primitive(with_lane, LANES, LANES, types.int64, types.float64)
def _with_lane(builder: Any, value: Any, position: Any, number: Any) -> Any:
    return builder.insert_element(value, number, position)


@primitive(above, types.int64, LANES, LANES)
def _above(builder: Any, left: Any, right: Any) -> Any:
    return _bits(builder, builder.fcmp_ordered(">", left, right))


@primitive(is_zero, types.boolean, LANES)
def _is_zero(builder: Any, value: Any) -> Any:
    others = _bits(builder, builder.fcmp_unordered("!=", value, VECTOR(None)))
    return builder.icmp_unsigned("==", others, others.type(0))


@primitive(choose, LANES, types.int64, LANES, LANES)
def _choose(builder: Any, lanes: Any, inside: Any, outside: Any) -> Any:
    flags = builder.bitcast(builder.trunc(lanes, ir.IntType(WIDTH)), ir.VectorType(ir.IntType(1), WIDTH))
    return builder.select(flags, inside, outside)
