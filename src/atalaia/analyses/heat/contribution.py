"""Heat in a project: its settings, its files, and what the daily run takes from it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import polars as pl

from atalaia.analyses.common.chapter import Chapter
from atalaia.analyses.common.edition import Contribution, Edition, SettingsSection, setting
from atalaia.analyses.common.files import LeftOut, data_files, publishable
from atalaia.analyses.excess import excess_briefing
from atalaia.analyses.heat.briefing import HeatBriefing
from atalaia.analyses.heat.chapter import TEMPERATURES, heat_chapter, unknown_chapter
from atalaia.analyses.heat.methods.model.levels import DAYS_AHEAD
from atalaia.analyses.heat.methods.model.saved import Model
from atalaia.analyses.heat.models import PRESETS, load_model, model_text
from atalaia.analyses.heat.outlook import Outlook
from atalaia.analyses.heat.temperatures.request import parse_request
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.notes import warn
from atalaia.core.periods import Period
from atalaia.core.threads import on_one_thread
from atalaia.display.words import Words
from atalaia.simulate.country import TODAY
from atalaia.simulate.weather import country_heat_model, country_temperatures

DEMO_SETTINGS = {"model": "heat-model.json"}


class HeatSection(SettingsSection):
    """Heat warnings. Name a model, and put observed and forecast temperatures in temperatures/."""

    heading = "heat"
    model: str | None = setting(
        None, "A file from `atalaia heat fit`, or a preset such as icaro-portugal.", "heat.json"
    )
    temperature: str | None = setting(
        None, "The column with the temperature, if it is not found unaided.", "tmax"
    )
    unit: str | None = setting(
        None, "celsius, fahrenheit, kelvin or tenths, if the heading does not say.", "celsius"
    )
    date: str | None = None
    report_date: str | None = setting(
        None, "The column with a forecast's issue date, if not in its name.", "issued"
    )
    by: str | list[str] | None = None
    where: str | list[str] | None = None
    place: list[str] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    max_bad_share: float | None = None

    def inbox(self) -> str | None:
        return self.model and TEMPERATURES

    def files(self, folder: Path, left_out: LeftOut) -> list[str]:
        if self.model is None:
            return []
        files = data_files(folder / TEMPERATURES, left_out.unfinished)
        paths = [path.relative_to(folder).as_posix() for path in files]
        saved = [] if self.model in PRESETS else [self.model]
        return [path for path in paths if path != self.model] + saved

    def last_day(self, folder: Path, left_out: LeftOut) -> dt.date | None:
        with held_notes():  # the bulletin tells them
            heat = self.read(folder, self.files(folder, LeftOut()), None, left_out)
        # A forecast with no issue date passes for observations of days to come.
        return min(heat.outlook.as_of, dt.date.today()) if isinstance(heat, HeatBriefing) else None

    @on_one_thread
    def read(
        self, folder: Path, files: Sequence[str], as_of: dt.date | None, left_out: LeftOut
    ) -> HeatBriefing | InputError | None:
        """None with no model. A bad file goes to `left_out`; with no good one, it gives the error.

        With no `as_of`, the day is that of the last observation or of the last forecast's issue.
        """
        if self.model is None:
            return None
        model = load_model(self.model if self.model in PRESETS else folder / self.model)
        request = replace(parse_request(self.model_dump(exclude={"model"})), remembers=True)
        paths = [folder / n for n in files if n.startswith(f"{TEMPERATURES}/") and n != self.model]

        def briefing_of(some: list[Path]) -> HeatBriefing | InputError:
            try:
                return HeatBriefing(Outlook.of(model, some, request, as_of, DAYS_AHEAD))
            except InputError as error:
                # If they serve for another day, this one is too early, and no file is to blame.
                Outlook.of(model, some, request, None)
                return error

        return left_out.read(paths, briefing_of) or InputError(
            "heat.no_usable_temperatures", folder=folder / TEMPERATURES
        )


def heat_briefing(edition: Edition) -> HeatBriefing | InputError | None:
    section = edition.section(HeatSection)
    return section.read(edition.folder, edition.files, edition.as_of, edition.left_out)


def _adjust(edition: Edition) -> None:
    if isinstance(heat := edition.once(heat_briefing), HeatBriefing):
        edition.effect, edition.unusual = heat.effect, edition.unusual + heat.spans


def _chapter(edition: Edition) -> Chapter | None:
    heat, words = edition.once(heat_briefing), Words(Period.DAY, edition.language, "deaths")
    if isinstance(heat, InputError):
        warn("heat.unknown", error=heat)
        return unknown_chapter(publishable(heat, edition.folder), words)
    history = edition.histories.get(())
    if heat is None:
        return None
    return heat_chapter(heat, edition.once(excess_briefing), words, history, edition.cartographer())


CONTRIBUTION = Contribution(_chapter, HeatSection, _adjust)


def write_demo_heat(folder: Path) -> None:
    """Simulated temperatures, forecasts, and the model that DEMO_SETTINGS names."""
    model, temperatures = Model.model_validate(country_heat_model()), country_temperatures()
    write_text(folder / DEMO_SETTINGS["model"], model_text(model))
    is_observed = pl.col("issued").is_null()
    files = {
        "simulated_observed.csv": temperatures.filter(is_observed).drop("issued"),
        f"simulated_forecasts_to_{TODAY}.csv": temperatures.filter(~is_observed),
    }
    for name, table in files.items():
        write_text(folder / TEMPERATURES / name, table.write_csv())
