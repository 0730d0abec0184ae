import numpy as np
import pytest
from scipy.stats import chisquare, kstest

from wirelessbandit.simulation import streams


def test_the_hash_gives_splitmix64s_published_outputs():
    outputs = [streams.subkey(np.uint64(0), counter) for counter in range(3)]
    assert outputs == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_draws_are_uniform_and_unrelated_across_keys_and_counters():
    stream = streams.make_stream(0)
    keys = [np.uint64(streams.next_key(stream)) for _ in range(10_000)]
    draws = np.array([[streams.uniform(key, counter) for counter in range(4)] for key in keys])
    assert kstest(draws.ravel(), "uniform").pvalue > 0.001
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T) - np.eye(8)
    assert np.abs(correlations).max() < 0.04


def test_below_draws_each_value_equally_often():
    counts = np.bincount([streams.below(np.uint64(1), counter, 7) for counter in range(14_000)])
    assert len(counts) == 7
    assert chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("probability", [0.0, 0.3, 1.0])
def test_happens_is_uniform_below_the_probability(probability):
    key, threshold = np.uint64(2), streams.threshold(probability)
    for counter in range(1000):
        expected = streams.uniform(key, counter) < probability
        assert streams.happens(key, counter, threshold) == expected
