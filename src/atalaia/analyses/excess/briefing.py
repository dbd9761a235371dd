"""Every breakdown of a bulletin against its baseline."""

import re
from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.excess.assessment import Assessment
from atalaia.analyses.excess.compare import BaselineSettings, assess
from atalaia.analyses.excess.findings import Block, Finding
from atalaia.analyses.excess.methods.episodes import find_episodes
from atalaia.analyses.nowcast import NowcastBriefing
from atalaia.core.runs import runs_holding
from atalaia.core.series import View
from atalaia.core.strata import By


@dataclass(frozen=True)
class Briefing:
    blocks: list[Block]  # the total first
    recent: NowcastBriefing

    @property
    def total(self) -> Block:
        return self.blocks[0]

    @property
    def suffixes(self) -> list[str]:
        """For each block, what follows a table's name. The total has none, and no two are alike."""
        suffixes = [""]
        for number, block in enumerate(self.blocks[1:], start=1):
            suffix = "_by_" + re.sub(r"\W+", "_", "_and_".join(block.view.strata.by)).lower()[:80]
            suffixes.append(f"{suffix}_{number}" if suffix in suffixes else suffix)
        return suffixes

    def findings(self, length: int) -> list[list[Finding]]:
        """By block, with `length` periods each."""
        watched = sum(len(block.view.strata) for block in self.blocks)
        return [block.findings(self.recent.last_shown, length, watched) for block in self.blocks]


def brief(
    recent: NowcastBriefing, baseline: BaselineSettings, histories: dict[By, View]
) -> Briefing:
    """`histories` has older finished counts for some of the breakdowns."""
    blocks, below = [], recent.suppress_below
    for part in recent.breakdowns:
        history = histories.get(part.view.strata.by)
        assessment = assess(part.view, recent.calendar, baseline, part.judged, history)
        if below is not None:
            assessment = with_published_episodes(assessment, below)
        blocks.append(Block(part.view, part.nowcast, assessment, below))
    return Briefing(blocks, recent)


def with_published_episodes(assessment: Assessment, below: int) -> Assessment:
    """Only counts that are shown make episodes: a first day would tell of a withheld one."""
    limits = [np.maximum(limit, below - 0.5) for limit in (assessment.upper95, assessment.upper99)]
    episode = find_episodes(assessment.observed, *limits)
    known = np.where(assessment.estimated, assessment.reported, assessment.observed)
    confirmed = runs_holding(find_episodes(known, *limits) & episode, episode)
    return replace(assessment, episode=episode, provisional=episode & ~confirmed)
