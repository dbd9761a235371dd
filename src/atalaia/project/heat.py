"""Heat in a project: its settings, its files, and what the daily run takes from it."""

import datetime as dt
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import BaseModel, ConfigDict

from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.core.series import View
from atalaia.core.spans import Span
from atalaia.core.threads import on_one_thread
from atalaia.jobs.briefing import Briefing
from atalaia.jobs.heat_briefing import HeatBriefing
from atalaia.jobs.heat_inputs import parse_request
from atalaia.jobs.heat_models import load_model, model_text
from atalaia.jobs.heat_outlook import Outlook
from atalaia.jobs.heat_presets import PRESETS
from atalaia.methods.heat.levels import DAYS_AHEAD
from atalaia.methods.heat.model import Model
from atalaia.project.folder import data_files
from atalaia.project.unread import LeftOut, publishable
from atalaia.report.chapter import Chapter
from atalaia.report.heat_chapter import heat_chapter, unknown_chapter
from atalaia.simulate.country import TODAY
from atalaia.simulate.weather import country_heat_model, country_temperatures

TEMPERATURES = "temperatures"
DEMO_SETTINGS = {"model": "heat-model.json"}
# The section's comment, and for each key a comment and an example.
GUIDE: tuple[str, dict[str, tuple[str, object]]] = (
    f"Heat warnings. Name a model, and put observed and forecast temperatures in {TEMPERATURES}/.",
    {
        "model": (
            "A file from `atalaia heat fit`, or a preset such as icaro-portugal.",
            "heat.json",
        ),
        "temperature": ("The column with the temperature, if it is not found unaided.", "tmax"),
        "unit": ("celsius, fahrenheit, kelvin or tenths, if the heading does not say.", "celsius"),
        "report_date": ("The column with a forecast's issue date, if not in its name.", "issued"),
    },
)

_log = logging.getLogger("atalaia")


class HeatSection(BaseModel):
    """Without a `model`, the project has no heat warnings. The rest are `heat index`'s options."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    model: str | None = None
    temperature: str | None = None
    unit: str | None = None
    date: str | None = None
    report_date: str | None = None
    by: str | list[str] | None = None
    where: str | list[str] | None = None
    place: list[str] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    max_bad_share: float | None = None


def heat_files(
    folder: Path, section: HeatSection, unfinished: list[Path] | None = None
) -> list[str]:
    """The paths, within the project, of what `watch_heat` reads."""
    if section.model is None:
        return []
    files = data_files(folder / TEMPERATURES, unfinished)
    paths = [path.relative_to(folder).as_posix() for path in files]
    return [path for path in paths if path != section.model] + [section.model] * (
        section.model not in PRESETS
    )


@dataclass(frozen=True)
class HeatWatch:
    """`heat` is None when the temperatures could not be used, and `problem` says why."""

    heat: HeatBriefing | None
    problem: str = ""

    @property
    def periods(self) -> tuple[Span, ...]:
        """To leave out of the baseline."""
        return self.heat.spans if self.heat else ()

    @property
    def effect(self) -> dict[dt.date, float]:
        """The factor on each day's deaths, past and to come. A day not listed has 1."""
        return self.heat.effect if self.heat else {}

    @on_one_thread
    def chapter(
        self, briefing: Briefing | None, language: str, history: View | None = None
    ) -> Chapter:
        """`history` has the total's older counts, which give the direct method its years."""
        if self.heat is None:
            return unknown_chapter(self.problem, language)
        return heat_chapter(self.heat, briefing, language, history)


@on_one_thread
def watch_heat(
    folder: Path,
    section: HeatSection,
    as_of: dt.date | None,
    files: list[str] | None = None,
    left_out: LeftOut | None = None,
) -> HeatWatch | None:
    """None for a project with no model. `files` are those of `heat_files`, as a record kept them.

    A bad file goes to `left_out`. With no good one, the bulletin says that heat is unknown.
    With no `as_of`, the day is that of the last observation or of the last forecast's issue.
    """
    if section.model is None:
        return None
    model = load_model(section.model if section.model in PRESETS else folder / section.model)
    request, _ = parse_request(section.model_dump(exclude={"model"}))
    names = heat_files(folder, section) if files is None else files
    paths = [folder / n for n in names if n.startswith(f"{TEMPERATURES}/") and n != section.model]

    def outlook_of(some: list[Path]) -> Outlook | InputError:
        try:
            return Outlook.of(model, some, request, as_of, DAYS_AHEAD)
        except InputError as error:
            # If they serve for another day, this one is too early, and no file is to blame.
            Outlook.of(model, some, request, None)
            return error

    found = (left_out or LeftOut()).read(paths, outlook_of)
    if isinstance(found, Outlook):
        return HeatWatch(HeatBriefing(found))
    error = found or InputError(
        f"There are no temperatures that can be used. Put files in {folder / TEMPERATURES}."
    )
    _log.warning(f"The risk from heat is unknown. {error}")
    return HeatWatch(None, publishable(error, folder))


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
