import numpy as np
import pytest

from tests.helpers import python
from wirelessbandit.support.jit import kernel
from wirelessbandit.support.jit.vector_sums import apply_layer


@kernel
def compiled(inputs, parameters, outputs, rows, least):
    apply_layer(inputs, parameters, outputs, rows, least)


@pytest.mark.parametrize("least", [0.0, -np.inf])
@pytest.mark.parametrize("rows", [1, 4, 11])
@pytest.mark.parametrize("inputs", [1, 21])
def test_every_width_gives_pythons_bits_and_writes_only_its_outputs(inputs, rows, least):
    generator = np.random.default_rng(0)
    for width in range(1, 50):
        values = generator.standard_normal(rows * inputs, dtype=np.float32)
        parameters = generator.standard_normal((inputs + 1) * width, dtype=np.float32)
        fast, plain = np.full((2, rows * width + 32), 7, dtype=np.float32)
        compiled(values, parameters, fast[16:-16], rows, least)
        apply_layer(values, parameters, plain[16:-16], rows, least)
        assert fast.tobytes() == plain.tobytes()
        table = parameters.reshape(-1, width)
        expected = table[0] + values.reshape(rows, inputs) @ table[1:]
        assert fast[16:-16] == pytest.approx(expected.ravel().clip(least), abs=1e-5)


@pytest.mark.slow
def test_without_one_of_numbas_internals_the_plain_code_gives_the_same_bits(tmp_path):
    script = """
import sys, warnings, numba, numpy as np
from wirelessbandit.support.jit import vector_sums
numba.njit(lambda: 0)()
if sys.argv[1:]:
    vector_sums.ir = None
values = np.random.default_rng(0).standard_normal(500, dtype=np.float32)
apply_layer, outputs = vector_sums.apply_layer, np.zeros(32, np.float32)
with warnings.catch_warnings(record=True) as caught:
    numba.njit(lambda a, b, c: apply_layer(a, b, c, 2, 0.0))(values[:42], values[42:], outputs)
print(outputs.tobytes().hex(), [str(each.message).count("are slower") for each in caught])
"""
    fast, plain = (python("-c", script, *more).split() for more in ([], ["broken"]))
    assert (fast[1], plain) == ("[]", [fast[0], "[1]"])
