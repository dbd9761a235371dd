import numpy as np

from atalaia.core.runs import continued


def test_runs_are_continued_alike_in_few_series_and_in_many():
    starts, flags = np.array([[0, 1, 0, 0, 0, 1], [1, 1, 1, 0, 1, 1]], dtype=bool)
    assert continued(starts, flags).tolist() == [0, 1, 1, 0, 0, 1]
    chance = np.random.default_rng(0).random((4, 400, 14))
    starts, flags = chance < 0.2, chance < 0.7
    few = [continued(*each) for each in zip(starts, flags, strict=True)]
    np.testing.assert_array_equal(continued(starts, flags), few)
