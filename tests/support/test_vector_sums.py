import numpy as np
import pytest

from wirelessbandit.support.jit import kernel
from wirelessbandit.support.vector_sums import apply_layer


@kernel
def compiled(inputs, parameters, outputs):
    apply_layer(inputs, parameters, outputs)


@pytest.mark.parametrize("inputs", [1, 21])
def test_every_width_gives_pythons_bits_and_writes_only_its_outputs(inputs):
    generator = np.random.default_rng(0)
    for width in range(1, 50):
        values = generator.standard_normal(inputs, dtype=np.float32)
        parameters = generator.standard_normal((inputs + 1) * width, dtype=np.float32)
        fast, plain = np.full((2, width + 32), 7, dtype=np.float32)
        compiled(values, parameters, fast[16:-16])
        apply_layer(values, parameters, plain[16:-16])
        assert fast.tobytes() == plain.tobytes()
        rows = parameters.reshape(-1, width)
        assert fast[16:-16] == pytest.approx(rows[0] + values @ rows[1:], abs=1e-5)
