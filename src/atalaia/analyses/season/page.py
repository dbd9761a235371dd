"""The page of `season --report`."""

from atalaia.analyses.season.charts import season_figure
from atalaia.analyses.season.function import SeasonRun
from atalaia.analyses.season.sentences import level_text, limit_cautions, season_text
from atalaia.analyses.season.standing import Standings
from atalaia.display.pages import MOST_CHARTED_SERIES, render
from atalaia.display.sections import beyond_the_charted, grid
from atalaia.display.words import Words

_RECENT = 120  # periods: enough for any nowcast's range
_MOST_STILL = 4
_COLUMNS = (
    "season",
    "start",
    "end",
    "peak_date",
    "peak",
    "total",
    "level",
    "threshold",
    "medium",
    "high",
    "very_high",
)


def season_page(run: SeasonRun) -> str:
    view = run.levels.view
    standings = Standings(run.levels, min(_RECENT, len(view.timeline)))
    words, details = Words(view.period, events="cases"), []
    for place, series in enumerate(standings.order[:MOST_CHARTED_SERIES]):
        name = words.name(view.strata.labels[series])
        texts = [level_text(standings, series, words), season_text(standings, series, words)]
        details.append(
            {
                "name": name,
                "texts": [*filter(None, texts), *limit_cautions(standings, series, words)],
                "chart": season_figure(standings, series, name, words, still=place < _MOST_STILL),
                "seasons": grid(standings.seasons_of(series).select(_COLUMNS).reverse(), words),
            }
        )
    return render(
        "season/page.html",
        words,
        title=words("season.title"),
        as_of=view.as_of,
        about=[
            words("season.about", method=run.settings.method),
            *run.notes(),
            *beyond_the_charted(len(view.strata), words),
        ],
        details=details,
    )
