"""Today's remainder under each rival explanation, and the chance of each.

The timing of reports weighs the troubles first. Then the level does: each trouble implies a
course of events, and a smooth one is likelier than one with a sudden fall.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.level import PartialCounts, rough_evidence
from atalaia.analyses.nowcast.methods.model.priors import TroubleKind, priors_for
from atalaia.analyses.nowcast.methods.model.remainder import (
    Course,
    Remainders,
    count_noise,
    level_window,
)
from atalaia.analyses.nowcast.methods.model.shortlist import Shortlist, best, shortlist
from atalaia.analyses.nowcast.methods.model.troubles import Troubles
from atalaia.analyses.nowcast.methods.result import FeedHealth
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.calendars import Calendar

_RIVALS = 9  # the troubles that the level weighs with care, after a rough look at the rest
_NEGLIGIBLE = 0.005  # a chance too small to move the range, which could still swamp the mean
_TROUBLE_NOISE = 0.1  # added to a troubled share's: a part-delivered file may hold any of the rows
_WORTH_A_WARNING = 0.25  # the reports expected to be overdue, in periods' worth
_FEW = 3.0  # and so many more, as a rare disease is often quiet
_TOUCHED = 0.02  # of a period's count, the part overdue from which it shares in the warning


@dataclass(frozen=True)
class Today:
    """A case is a trouble, and the first is none."""

    feed: Feed
    course: Course
    troubles: Troubles
    chances: Floats
    remainders: Remainders

    @classmethod
    def explain(cls, feed: Feed, calendar: Calendar, effect: Floats) -> "Today":
        triangle = feed.triangle
        rows = min(level_window(triangle.max_delay) + feed.empty, triangle.rows)
        rivals = shortlist(feed, rows)

        # The course is learnt under the trouble that the timing alone makes likeliest.
        share, noise = np.ones(triangle.rows), feed.timing_noise[triangle.horizons]
        leader = rivals.take(np.array([0, rivals.log_odds.argmax()]))
        share[-rows:], noise[-rows:] = (
            np.minimum(leader.share[1], 1),
            _timing_noise(feed, leader)[1],
        )
        course = Course.learn(feed, calendar, effect, share, noise)

        size = course.sizes(np.arange(triangle.rows), triangle.horizons)[-rows:]
        # One noise for all, or the trouble that claims the least would win by that alone.
        blur = count_noise(noise[-rows:], share[-rows:], rivals.share[0], feed.cut_off[-rows:])
        partial = PartialCounts(feed.standing[None, -rows:, -1], rivals.share * size, blur)
        swings = rivals.troubles.swings(rows)
        rough = rough_evidence(partial, course.smoothness.loosened(swings))
        kept = best(rivals.log_odds + rough, _RIVALS)
        rivals = rivals.take(kept)
        remainders = course.remainders(
            replace(partial, exposure=partial.exposure[kept]),
            np.minimum(divide(rivals.share, rivals.final), 1),
            size * rivals.final,
            _timing_noise(feed, rivals),
            swings[kept],
        )
        chances = softmax(rivals.log_odds + remainders.evidence)
        chances *= chances > _NEGLIGIBLE
        return cls(feed, course, rivals.troubles, chances / chances.sum(), remainders)

    @property
    def has_stopped(self) -> bool:
        """Whether reports have been overdue for so long that any estimate would be invented."""
        feed = self.feed
        is_long = feed.quiet > priors_for(feed.triangle).patience
        is_late = self.chances[self.troubles.silent == feed.quiet].sum() > 0.5
        return bool(is_long and is_late) or feed.quiet >= feed.triangle.rows - 1

    def overdue(self) -> Flags:
        """[period]: those that may well lack reports which would usually have come."""
        level, share = self.remainders.level, self.remainders.share
        lacking = self._chances_of_news() @ (level * np.maximum(share[0] - share, 0))
        finals = self.chances @ level
        usual = finals[-priors_for(self.feed.triangle).patience // 2 :].mean()
        return np.asarray(
            (lacking > _TOUCHED * finals) & (lacking.sum() > _WORTH_A_WARNING * usual + _FEW)
        )

    def health(self) -> FeedHealth:
        """Each delivery's usual part of the counts that its dates are now thought to reach."""
        feed, remainders = self.feed, self.remainders
        finals = feed.reports.new.sum(axis=1)
        finals[-remainders.mean.shape[1] :] += self.chances @ remainders.mean
        parts = np.diff(feed.foreseen_shares, axis=1, prepend=0)
        # The newest deliveries are not yet followed by the catch-up that would mark them.
        ages = np.arange(feed.triangle.rows)[::-1, None]
        ongoing = (ages < self.troubles.age) @ self._chances_of_news()
        late = np.maximum(feed.deliveries.short * (ages[:, 0] > 0), ongoing)
        return FeedHealth(feed.triangle.by_report(finals[:, None] * parts), late)

    def _chances_of_news(self) -> Floats:
        """A change of delays is no news once it is older than any late spell."""
        is_new = self.troubles.age <= priors_for(self.feed.triangle).patience
        is_new |= self.troubles.kind == TroubleKind.LATE
        return np.asarray(self.chances * (self.troubles.is_notable & is_new))


def _timing_noise(feed: Feed, rivals: Shortlist) -> Floats:
    """[trouble, period]: a period that has fallen behind is as noisy as a younger one."""
    share, rows = rivals.share, rivals.share.shape[1]
    behind = np.interp(share, feed.foreseen_shares[-rows:].mean(axis=0), feed.timing_noise)
    behind += _TROUBLE_NOISE * (rivals.troubles.strength > 0)[:, None]
    return np.where(share == share[0], feed.timing_noise[feed.triangle.horizons[-rows:]], behind)
