import numpy as np
import pytest

from atalaia.core.scores import covered, weighted_interval_score

QUANTILES = np.array([2.0, 5, 8, 10, 13, 17, 25])


@pytest.mark.parametrize("truth", [0.0, 6.0, 10.0, 30.0])
def test_the_score_equals_its_definition_by_intervals(truth):
    """Bracher, Ray, Gneiting and Reich (2021), equation 1."""
    total = abs(truth - QUANTILES[3]) / 2
    for alpha, lower, upper in zip((0.05, 0.2, 0.5), QUANTILES, QUANTILES[::-1], strict=False):
        total += alpha / 2 * (upper - lower) + max(lower - truth, 0) + max(truth - upper, 0)
    assert weighted_interval_score(QUANTILES, np.array(truth)) == pytest.approx(total / 3.5)


def test_a_count_on_a_limit_is_inside_unless_strictly():
    assert covered(QUANTILES, np.array(25.0), 95)
    assert not covered(QUANTILES, np.array(25.0), 95, strictly=True)
