"""A project of simulated data, to show what Atalaia does."""

import datetime as dt
from pathlib import Path

import polars as pl

from atalaia.analyses.common.edition import INBOX
from atalaia.analyses.heat import DEMO_SETTINGS, write_demo_heat
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.project.diseases import DEMO_DISEASE, DEMO_FEVER, write_demo_disease
from atalaia.project.run import run
from atalaia.project.settings import FILE, VERSION, load_settings, settings_from
from atalaia.project.settings_text import settings_text
from atalaia.simulate.country import HOLIDAYS, TODAY, simulate_country
from atalaia.simulate.towns import town_boundaries

_DAILY_FILES = 3
_PLACES = "simulated_towns.geojson"
_SETTINGS = {
    "version": VERSION,
    "input": {"by": ["region", "age_group"]},
    "calendar": {"holidays": HOLIDAYS},
    "heat": DEMO_SETTINGS,
    "disease": [DEMO_FEVER, DEMO_DISEASE],
    "places": {"file": _PLACES},
}


def run_demo(folder: Path, language: str | None) -> Path:
    if (folder / FILE).exists():
        is_free = load_settings(folder).bulletin.simulated
    else:
        is_free = not (folder / INBOX).exists()
    if not is_free:
        raise InputError("project.not_for_demo", folder=folder)
    if not (folder / FILE).exists():
        page = {"simulated": True} | ({"language": language} if language else {})
        settings = settings_from(_SETTINGS | {"bulletin": page}, "The demo")
        write_text(folder / FILE, settings_text(settings))
    deaths = simulate_country()
    days = [TODAY - dt.timedelta(days=back) for back in range(_DAILY_FILES)]
    files = {f"simulated_{day}.csv": pl.col("report_date") == day for day in days}
    for name, rows in (
        files | {"simulated_archive.csv": pl.col("report_date") < min(days)}
    ).items():
        write_text(folder / INBOX / name, deaths.filter(rows).write_csv())
    write_demo_disease(folder)
    write_demo_heat(folder)
    write_text(folder / _PLACES, town_boundaries())
    return run(folder, language=language)
