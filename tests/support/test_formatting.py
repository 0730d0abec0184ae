import math

import pytest

from wirelessbandit.support.formatting import with_interval


@pytest.mark.parametrize(
    ("mean", "half_width", "text"),
    [
        (12085.4, 125.2, "12,085 ± 125"),
        (20.87, 0.34, "20.9 ± 0.3"),
        (1.94231, 0.00104, "1.9423 ± 0.0010"),
        (20.873, math.nan, "20.87"),
        (0.0, 0.0, "0"),
        (math.nan, math.nan, "-"),
    ],
)
def test_a_figure_is_written_to_the_digits_that_are_in_doubt(mean, half_width, text):
    assert with_interval(mean, half_width) == text
