"""SciPy's BLAS and LAPACK routines, callable from cached numba code without the GIL."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LOWER, RIGHT, PLAIN, TRANSPOSED = map(ord, "LRNT")


def _routine(library: str, name: str) -> Any:
    """Wrap a Fortran routine to take one tuple of arrays, floats, integers and letter codes."""
    # A named symbol is resolved on loading, whereas an address could not be cached.
    symbol = f"mra_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = []
        arguments = cgutils.unpack_tuple(builder, values[0])
        for kind, value in zip(signature.args[0], arguments, strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                fortran_kind = types.float64 if isinstance(kind, types.Float) else types.int32
                converted = context.cast(builder, value, kind, fortran_kind)
                pointer = cgutils.alloca_once_value(builder, converted)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    return call


dpotrf = _routine("lapack", "dpotrf")
dtrsm = _routine("blas", "dtrsm")
dsyrk = _routine("blas", "dsyrk")
dgemm = _routine("blas", "dgemm")
