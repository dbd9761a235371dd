"""A model with a planted bias, and what its record makes of it."""

from dataclasses import replace

import numpy as np
import pytest

from atalaia.analyses.common.inputs import load
from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.past import past_nowcasts
from atalaia.analyses.nowcast.methods.model.safety_net import lean
from atalaia.analyses.nowcast.methods.model.today import Today
from atalaia.core.calendars import Calendar
from atalaia.core.triangle import triangle_of


def remainder(reports, bias, horizon):
    """Today's at one horizon, when every remainder of the model is `bias` times too large."""
    triangle = triangle_of(load(reports, {"as_of": "2024-10-15"})[0], 14, 200)
    today = Today.explain(Feed.learn(triangle, Calendar()), Calendar(), np.ones(200))
    record = past_nowcasts(today.feed, today.course)
    return lean(replace(record, mean=record.mean * bias), triangle).mean[-1, -1 - horizon]


@pytest.mark.parametrize("bias", [0.4, 1, 2.5])
def test_a_biased_model_gives_way_to_chain_ladder(feed, bias):
    reports = feed(2000, hazards=[0.3] * 14 + [1])
    assert remainder(reports, bias, horizon=2) == pytest.approx(2000 * 0.7**3, rel=0.12)


def test_a_sound_model_does_not_where_chain_ladder_misses_the_weekend(feed):
    # Saturday's deaths, on Tuesday: 70% came with Monday's registrations.
    assert remainder(feed(2000), 1, horizon=3) == pytest.approx(2000 * 0.29, rel=0.15)
