"""A multilayer perceptron in a kernel. It adds in a fixed order, so every machine gets the same."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Indices, Singles
from ..support.jit import kernel
from ..support.vector_sums import apply_layer


class Layer(NamedTuple):
    """``inputs @ weights + biases``. A ReLU follows each layer but the last."""

    weights: Singles
    biases: Singles


class Perceptron(NamedTuple):
    """All layers, one after another."""

    widths: Indices  # of the input and of each layer
    parameters: Singles  # each layer's biases, then its weights, input by input
    units: Singles  # the input, then each layer's output


def make_perceptron(layers: Sequence[Layer]) -> Perceptron:
    """Lay out layers whose shapes have been checked."""
    widths = [len(layers[0].weights), *(len(layer.biases) for layer in layers)]
    parameters = [part.ravel() for layer in layers for part in (layer.biases, layer.weights)]
    return Perceptron(
        np.array(widths, dtype=np.uint32),
        np.concatenate(parameters, dtype=np.float32),
        np.zeros(sum(widths), dtype=np.float32),
    )


@kernel
def evaluate(net: Perceptron) -> int:
    """Pass on the input that stands at the start of ``units``. Return where the output starts."""
    start = position = np.uint64(0)
    for layer in range(len(net.widths) - 1):
        count, width = np.uint64(net.widths[layer]), np.uint64(net.widths[layer + 1])
        inputs, outputs = net.units[start : start + count], net.units[start + count :][:width]
        for unit in range(count if layer else np.uint64(0)):
            inputs[unit] = max(inputs[unit], np.float32(0))
        apply_layer(inputs, net.parameters[position:], outputs)
        start, position = start + count, position + width + count * width
    return int(np.int64(start))
