"""The troubles that their priors and the timing of reports leave standing."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.model.delay import shares_from
from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.priors import priors_for
from atalaia.analyses.nowcast.methods.model.timing import Timing
from atalaia.analyses.nowcast.methods.model.troubles import Troubles
from atalaia.core.arrays import Floats, Ints

# For speed, only so many go on. Fewer would lose the rare one that alone explains the level.
_MOST, _MOST_OLD = 140, 50  # troubles kept for a closer look; and of those no longer young
_YOUNG = 3  # deliveries


@dataclass(frozen=True)
class Shortlist:
    """`share` and `final` are [trouble, period], as parts of the final count without it."""

    troubles: Troubles
    log_odds: Floats
    share: Floats
    final: Floats

    def take(self, chosen: Ints) -> "Shortlist":
        parts = self.log_odds[chosen], self.share[chosen], self.final[chosen]
        return Shortlist(self.troubles.take(chosen), *parts)


def shortlist(feed: Feed, rows: int) -> Shortlist:
    """The likeliest troubles, for the last `rows` periods."""
    triangle, timing = feed.triangle, Timing(feed, rows)
    troubles = Troubles.of(feed)
    log_odds = np.log(troubles.odds)
    # A trouble is measured from a delivery that left the books square.
    log_odds[1:] += np.log(np.maximum(feed.deliveries.up_to_date[-1 - troubles.age[1:]], 1e-9))
    ages = np.array([age for age in priors_for(triangle).ages if age < triangle.rows])
    changes = np.flatnonzero(troubles.changes_delays)
    log_odds[changes] += timing.of_newer_periods(troubles.take(changes), ages)
    # The newer periods have had time to speak of an old change, so the worst of those go now.
    is_old = troubles.changes_delays & (troubles.age > _YOUNG)
    kept = best(np.where(is_old, log_odds, np.inf), int((~is_old).sum()) + _MOST_OLD)
    troubles, log_odds = troubles.take(kept), log_odds[kept]

    # A change of delays departs from the curve as it was then: today's has begun to follow it.
    drifts = feed.drift[-1 - ages, None].astype(np.float32)
    earlier = shares_from(feed.growth[-rows:].astype(np.float32) * drifts)
    curves = np.concatenate([feed.foreseen_shares[None, -rows:], earlier])
    curve = (1 + np.searchsorted(ages, troubles.age)) * troubles.changes_delays
    before, share = troubles.shares(curves, curve)
    log_odds += timing.of_older_periods(troubles.age, before, share)
    kept = best(log_odds, _MOST)
    _, final = troubles.take(kept).shares(curves, curve[kept], final=True)
    return Shortlist(troubles.take(kept), log_odds[kept], share[kept], final)


def best(scores: Floats, most: int) -> Ints:
    """The first case, which is that of no trouble, and the best of the others."""
    return np.append(0, 1 + np.argsort(-scores[1:], kind="stable")[:most])
