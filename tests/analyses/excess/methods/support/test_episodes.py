import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atalaia.analyses.counts.gaps import find_gaps
from atalaia.analyses.excess.methods.support.episodes import find_episodes


def episodes(*counts):
    return find_episodes(np.array(counts, float), np.array(374.0), np.array(394.0)).tolist()


def test_the_published_example_starts_on_the_386():
    assert episodes(343, 386, 402, 443) == [False, True, True, True]


@pytest.mark.parametrize(
    ("counts", "flags"),
    [
        ((343, 386, 343), (0, 0, 0)),
        ((343, 395, 343), (0, 1, 0)),
        ((374, 374, 394), (0, 0, 0)),
        ((400, 343, 380, 343, 343, 380), (1, 1, 1, 0, 0, 0)),
        ((np.nan, 380, np.nan), (0, 0, 0)),
    ],
)
def test_starts_and_ends(counts, flags):
    assert episodes(*counts) == list(map(bool, flags))


@given(st.lists(st.sampled_from([343, 386, 402]), min_size=1, max_size=30))
def test_the_rules_read_one_day_at_a_time_agree(counts):
    flags, last_above = [False] * len(counts), None
    for day, count in enumerate(counts):
        if last_above is not None and day - last_above > 2:
            last_above = None
        if count > 374 and last_above is not None:
            flags[last_above : day + 1] = [True] * (day + 1 - last_above)
            last_above = day
        elif count > 394 or (count > 374 and max(counts[day + 1 : day + 2], default=0) > 374):
            flags[day], last_above = True, day
    assert episodes(*counts) == flags


@pytest.mark.parametrize(("level", "length"), [(300, 1), (3, 14), (0.3, 150)])
def test_a_gap_is_told_from_chance_zeros(level, length):
    counts = np.random.default_rng(0).poisson(level, (50, 2000)).astype(float)
    assert find_gaps(counts, counts == 0).mean() < 0.001
    counts[:, 1000 : 1000 + length] = 0
    assert find_gaps(counts, counts == 0)[:, 1000].mean() > 0.9
