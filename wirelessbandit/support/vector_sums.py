"""One layer of a neural network, in vector instructions.

numba's own vectorizer needs long loops, and a layer has about 16 units. Each unit still adds its
inputs in order, so the result is exactly that of `apply_layer` as Python.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from .arrays import Singles

LANES = (16, 8, 4, 2, 1)  # Units that are summed together. Each size takes what the last one left.


def apply_layer(inputs: Singles, parameters: Singles, outputs: Singles) -> None:
    """Set ``outputs``. ``parameters`` begins with the biases, and then has a row for each input."""
    rows = parameters[: (len(inputs) + 1) * len(outputs)].reshape(-1, len(outputs))
    outputs[:] = rows[0]
    for value, weights in zip(inputs, rows[1:], strict=True):
        outputs += value * weights


@overload(apply_layer, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _in_kernels(inputs: Any, parameters: Any, outputs: Any) -> Any:
    def compiled(inputs: Any, parameters: Any, outputs: Any) -> None:
        _vectorized(inputs, parameters, outputs)

    return compiled if {inputs, parameters, outputs} == {types.float32[::1]} else None


@intrinsic  # type: ignore[untyped-decorator]
def _vectorized(typing_context: Any, inputs: Any, parameters: Any, outputs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [context.make_array(inputs)(context, builder, each) for each in arguments]
        width = arrays[-1].nitems
        done = width.type(0)
        for lanes in map(width.type, LANES):
            end = builder.sub(width, builder.urem(width, lanes))
            with cgutils.for_range_slice(builder, done, end, lanes) as (first, _):
                _sum_units(builder, arrays, first, lanes.constant)
            done = end

    return types.none(inputs, parameters, outputs), generate


def _sum_units(builder: Any, arrays: list[Any], first: Any, lanes: int) -> None:
    """Generate the code for ``lanes`` units, from the unit ``first`` on."""
    inputs, parameters, outputs = arrays
    vector, lane = ir.VectorType(ir.FloatType(), lanes), ir.IntType(32)

    def place(array: Any, start: Any) -> Any:
        pointer = builder.gep(array.data, [builder.add(start, first)])
        return builder.bitcast(pointer, vector.as_pointer())

    zero, one = first.type(0), first.type(1)
    sums = cgutils.alloca_once_value(builder, builder.load(place(parameters, zero), align=4))
    with cgutils.for_range(builder, inputs.nitems) as loop:
        value = builder.load(builder.gep(inputs.data, [loop.index]))
        single = builder.insert_element(vector(None), value, lane(0))
        values = builder.shuffle_vector(single, single, ir.VectorType(lane, lanes)(None))
        row = builder.mul(builder.add(loop.index, one), outputs.nitems)
        weights = builder.load(place(parameters, row), align=4)
        builder.store(builder.fadd(builder.load(sums), builder.fmul(values, weights)), sums)
    builder.store(builder.load(sums), place(outputs, zero), align=4)
