"""One layer of a neural network, in vector instructions.

numba's own vectorizer needs long loops, and a layer has about 16 units. Each unit still adds its
inputs in order, so the result is exactly that of the plain `apply_layer`. That is compiled
in its place if this numba lacks an internal.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from ..arrays import Singles
from .cache import trying_internals

# The sizes of the blocks that are summed together. Each size takes what the one before it left.
UNITS = (16, 8, 4, 2, 1)
ROWS = (4, 1)  # An addition waits for the one before it, so several rows keep the processor busy.


def apply_layer(
    inputs: Singles, parameters: Singles, outputs: Singles, rows: int, least: float
) -> None:
    """Set ``outputs``, to at ``least`` a value. They and ``inputs`` hold ``rows`` rows, end to end.

    ``parameters`` begins with the units' biases, and then has their weights for each input.
    """
    count, width = len(inputs) // rows, len(outputs) // rows
    for row in range(rows):
        for unit in range(width):
            total = parameters[unit]
            for index in range(count):
                total += inputs[row * count + index] * parameters[(index + 1) * width + unit]
            outputs[row * width + unit] = least if total < least else total


@overload(apply_layer, jit_options={"forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
def _in_kernels(inputs: Any, parameters: Any, outputs: Any, rows: Any, least: Any) -> Any:
    fits = {inputs, parameters, outputs} == {types.float32[::1]}
    return _vector_layer if fits and _can_vectorize() else apply_layer


def _vector_layer(inputs: Any, parameters: Any, outputs: Any, rows: Any, least: Any) -> None:
    _vectorized(inputs, parameters, outputs, rows, least)


@functools.cache
def _can_vectorize() -> bool:
    """Try it on its own. Within a kernel, a missing internal would end the whole compilation."""
    with trying_internals("learned policies are slower", Exception):
        ones = np.ones(2, np.float32)
        numba.njit(_vector_layer)(ones[:1], ones, ones[:1].copy(), 1, 0.0)
        return True
    return False


@intrinsic  # type: ignore[untyped-decorator]
def _vectorized(_: Any, inputs: Any, parameters: Any, outputs: Any, rows: Any, least: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from numba.core import cgutils

        arrays = (context.make_array(inputs)(context, builder, each) for each in arguments[:3])
        _Layer(cgutils, builder, *arrays, *arguments[3:]).generate()

    return types.none(inputs, parameters, outputs, types.intp, types.float32), generate


@dataclass
class _Layer:
    """Generates the code of `apply_layer`, whose arguments it holds as values in that code."""

    cgutils: Any
    builder: Any
    inputs: Any
    parameters: Any
    outputs: Any
    rows: Any
    least: Any

    def generate(self) -> None:
        count = self.builder.udiv(self.inputs.nitems, self.rows)
        width = self.builder.udiv(self.outputs.nitems, self.rows)
        for first_row, height in self._blocks(self.rows, ROWS):
            rows = [self.builder.add(first_row, first_row.type(row)) for row in range(height)]
            for unit, lanes in self._blocks(width, UNITS):
                self._sum_block(rows, unit, lanes, count, width)

    def _blocks(self, total: Any, sizes: Sequence[int]) -> Iterator[tuple[Any, int]]:
        """Yield a block's start and size, from within a loop over the blocks of each size."""
        builder, done = self.builder, total.type(0)
        for size in sizes:
            end = builder.sub(total, builder.urem(total, total.type(size)))
            with self.cgutils.for_range_slice(builder, done, end, total.type(size)) as (first, _):
                yield first, size
            done = end

    def _sum_block(self, rows: list[Any], unit: Any, lanes: int, count: Any, width: Any) -> None:
        builder, vector, lane = self.builder, ir.VectorType(ir.FloatType(), lanes), ir.IntType(32)

        def units_in(array: Any, row: Any) -> Any:
            pointer = builder.gep(array.data, [builder.add(builder.mul(row, width), unit)])
            return builder.bitcast(pointer, vector.as_pointer())

        def repeated(value: Any) -> Any:
            single = builder.insert_element(vector(None), value, lane(0))
            return builder.shuffle_vector(single, single, ir.VectorType(lane, lanes)(None))

        biases = builder.load(units_in(self.parameters, unit.type(0)), align=4)
        sums = [self.cgutils.alloca_once_value(builder, biases) for _ in rows]
        with self.cgutils.for_range(builder, count) as loop:
            place = units_in(self.parameters, builder.add(loop.index, unit.type(1)))
            weights = builder.load(place, align=4)
            for row, total in zip(rows, sums, strict=True):
                position = builder.add(builder.mul(row, count), loop.index)
                value = builder.load(builder.gep(self.inputs.data, [position]))
                products = builder.fmul(repeated(value), weights)
                builder.store(builder.fadd(builder.load(total), products), total)
        for row, total in zip(rows, sums, strict=True):
            found, least = builder.load(total), repeated(self.least)
            raised = builder.select(builder.fcmp_ordered("<", found, least), least, found)
            builder.store(raised, units_in(self.outputs, row), align=4)
