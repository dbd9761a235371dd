"""Diseases in a project, and their chapter of the bulletin."""

import datetime as dt
import re
import tomllib

import numpy as np
import pytest

from atalaia.analyses.common.chapter import Place
from atalaia.analyses.common.edition import DiseaseSection, Edition
from atalaia.analyses.detect.contribution import CONTRIBUTION
from atalaia.core.errors import InputError
from atalaia.core.files import write_text
from atalaia.project import diseases
from atalaia.project.settings import settings_from

BY_PLACE = {"by": ["place"]}


def chapter_of(folder, sections, language="en", as_of=None, batches=None, **more):
    intake = diseases.ingest_diseases(folder, sections, as_of)
    day = as_of or intake.last_day
    held = diseases.held_diseases(folder, sections, batches or intake.batches, day)
    return CONTRIBUTION.chapter(Edition(folder, day, language, diseases=held, **more))


@pytest.fixture
def project(tmp_path, weekly):
    def ending(count, usual=(18, 22, 25, 15)):
        return np.append(np.resize(usual, 119), count)

    tables = {
        "dengue": weekly(north=ending(55), south=ending(20), east=ending(0)),
        "tosse-convulsa": weekly(**{"<i>": ending(140), "isle": ending(4, (0, 0, 0))}),
    }
    for name, table in tables.items():
        write_text(tmp_path / "diseases" / name / "cases.csv", table.write_csv())
    names = "Dengue", "Tosse convulsa"
    return tmp_path, [DiseaseSection(name=name, input=BY_PLACE) for name in names]


def test_signals_of_every_disease_are_listed_strongest_first(project):
    chapter = chapter_of(*project)
    assert chapter.topic.tone == "episode"
    assert chapter.topic.summary.startswith(
        "3 outbreak signals; the strongest is Tosse convulsa, <i>."
    )
    signals = chapter.tables["signals"]
    assert signals["place"].to_list() == ["<i>", "north", "isle", "east"]
    assert signals["state"][-1] == "low"
    assert "<i>" not in chapter.parts[Place.BODY]


def test_small_counts_are_withheld_and_not_called_quiet(project):
    chapter = chapter_of(*project, suppress_below=5)
    assert "isle" not in chapter.parts[Place.BODY]
    assert "data-spec" not in chapter.parts[Place.BODY]
    assert "no verdict shown: 2" in chapter.topic.summary
    hidden = chapter.tables["detect_tosse-convulsa"].filter(place="isle")
    assert [n for n in hidden.columns if hidden[n].count()] == [
        "place",
        "date",
        "expected",
        "method",
        "withheld",
    ]


def test_stale_or_absent_data_are_not_quiet(project):
    folder, sections = project
    chapter = chapter_of(
        folder, [*sections, DiseaseSection(name="Zika")], as_of=dt.date(2018, 8, 1)
    )
    assert chapter.topic.tone == "unknown"
    assert (
        chapter.topic.summary
        == "We cannot tell whether there is an outbreak. No usable data for Zika."
    )


def test_a_disease_that_cannot_be_judged_stops_no_other(project):
    folder, (dengue, other) = project
    chapter = chapter_of(folder, [dengue, other.model_copy(update={"per": "day"})])
    assert "Dengue, north" in chapter.topic.summary
    assert "cannot be regrouped" in chapter.parts[Place.BODY]


def test_recorded_batches_make_the_same_chapter_again(project, weekly):
    folder, sections = project[0], project[1][:1]
    intake = diseases.ingest_diseases(folder, sections)
    first = chapter_of(folder, sections, as_of=intake.last_day, batches=intake.batches)
    write_text(folder / "diseases/dengue/late.csv", weekly(west=np.arange(120) % 9).write_csv())
    assert len(diseases.ingest_diseases(folder, sections).batches["Dengue"]) == 2
    again = chapter_of(folder, sections, as_of=intake.last_day, batches=intake.batches)
    assert again.tables["detect_dengue"].equals(first.tables["detect_dengue"])
    with pytest.raises(InputError, match="does not have batch 1"):
        chapter_of(folder, sections, as_of=intake.last_day, batches={"Dengue": {1: "other"}})


def test_the_demo_has_its_simulated_outbreak(tmp_path):
    diseases.write_demo_disease(tmp_path)
    chapter = chapter_of(tmp_path, [DiseaseSection.model_validate(diseases.DEMO_DISEASE)], "pt")
    assert chapter.topic.summary.endswith("o mais forte é Simulated gastroenteritis, Birch.")


def test_the_example_is_valid_once_uncommented():
    lines = re.findall(r"^# (\[\[.*|\w+ = .*)$", diseases.EXAMPLE, re.MULTILINE)
    (table,) = tomllib.loads("\n".join(lines))["disease"]
    section = DiseaseSection.model_validate(table)
    diseases.check_diseases([section])
    assert section.inbox == DiseaseSection(name=section.name).inbox_path


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"name": "DENGUE!"}, "a name of its own"),
        ({"inbox": "Inbox/zika"}, "outside inbox/"),
        ({"inbox": "../zika"}, "inside the project"),
        ({"inbox": "C:\\zika"}, "inside the project"),
        ({"method": "nope"}, "Use one of"),
        ({"input": {"colour": "red"}}, "no setting 'colour'"),
    ],
)
def test_bad_settings_are_refused(settings, said):
    data = {"version": 1, "disease": [{"name": "Dengue"}, {"name": "Zika"} | settings]}
    with pytest.raises(InputError, match=said):
        settings_from(data, "atalaia.toml")
