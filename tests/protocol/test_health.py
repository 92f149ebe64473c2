import math

import numpy as np
import pytest

from foillink import Histogram


def histogram_of(durations):
    histogram = Histogram()
    for duration in durations:
        histogram.add(int(duration))
    return histogram


@pytest.mark.parametrize("percent", [0, 50, 99, 99.9, 100])
def test_a_percentile_is_at_most_one_bin_above_numpys(percent):
    durations = np.random.default_rng(0).lognormal(11, 1, 5000).round()
    exact = np.percentile(durations, percent, method="inverted_cdf") / 1e9
    assert exact <= histogram_of(durations).percentile(percent) <= 1.045 * exact


def test_an_empty_histogram_has_no_percentile():
    assert math.isnan(Histogram().percentile(50))


def test_durations_beyond_both_ends_are_counted():
    histogram = Histogram.read(histogram_of([0, 1e12]).fields())
    assert (histogram.count, histogram.max) == (2, 1000.0)


def test_since_leaves_only_the_later_durations():
    later = histogram_of([9e6, 1e3, 1e3]).since(histogram_of([9e6]))
    assert (later.count, later.max) == (2, pytest.approx(1e-6, rel=0.045))
