"""A new `atalaia.toml`, with a comment on every choice."""

import datetime as dt
from typing import Any

import tomli_w

from atalaia.project import coverage, diseases, heat
from atalaia.project.settings import VERSION, Settings

# By section: its comment, and for each key a comment and the example shown when it is not set.
_GUIDE: dict[str, tuple[str, dict[str, tuple[str, object]]]] = {
    "input": (
        "How to read the files in inbox/. Any reading option of `atalaia counts` can go here.",
        {
            "date": ("The column with the day of the event, if it is not found unaided.", "date"),
            "report_date": ("The column with the day of the report.", "report_date"),
            "by": ("The bulletin shows the total and each value of these columns.", ["region"]),
            "where": (
                "Keep only these rows; with !=, leave them out. SINAN's CLASSI_FIN 5 is a discard.",
                ["sex=female"],
            ),
        },
    ),
    "register": (
        "By default each file has new reports. Set one of these if it does not.",
        {
            "id": ("Records may be sent again or corrected; this column identifies them.", "id"),
            "snapshot": ("Each file is the whole table, as it stood that day.", False),
        },
    ),
    "history": (
        "Older finished counts in history/ serve the baseline and forecast. Reading options:",
        {"where": ("Keep only these rows.", ["country=Portugal"])},
    ),
    "calendar": (
        "Days on which offices close, besides weekends.",
        {
            "holidays": ("A country, or a country and subdivision such as BR-SP.", "PT"),
            "closed": ("Other closed days.", []),
            "closed_file": ("A file that lists more of them.", "closed.csv"),
        },
    ),
    "nowcast": (
        "The estimate of what is not reported yet.",
        {
            "method": ("auto, ratio or chain-ladder.", "auto"),
            "max_delay": ("In periods. Unset, it is the delay that holds 99% of reports.", 28),
        },
    ),
    "baseline": (
        "The expected count.",
        {
            "method": ("auto, serfling, momo or direct.", "auto"),
            "train_until": ("Fit it to nothing later.", dt.date(2019, 12, 31)),
            "exclude": ('Ranges to leave out, like "2021-01-01:2021-02-28". auto needs none.', []),
        },
    ),
    "heat": heat.GUIDE,
    "coverage": coverage.GUIDE,
    "bulletin": (
        "The page.",
        {
            "language": ("en or pt.", "en"),
            "events": ("What is counted: deaths or cases.", "deaths"),
            "title": ("Its heading.", "Daily mortality"),
            "per": ("day, week, epiweek, month or year. Unset, the data's own spacing.", "week"),
            "suppress_below": ("To publish: withhold counts below this, and round the rest.", 5),
        },
    ),
}
_MAIL = """\
# For `atalaia run --send`. The password goes in the environment, as ATALAIA_SMTP_PASSWORD.
# [mail]
# host = "smtp.example.org"
# user = "bulletin"
# sender = "bulletin@example.org"
# to = ["duty@example.org"]
# when = "working-days"  # or "always", or "alert". An alert goes on any day.
"""


def settings_text(settings: Settings) -> str:
    given = settings.model_dump(by_alias=True, exclude_none=True)
    defaults = Settings().model_dump(by_alias=True)
    lines = [
        "# An Atalaia project. Put each new file in inbox/, then run `atalaia run` in this folder.",
        "# A line that starts with # has no effect. Paths are relative to this folder.",
        f"version = {VERSION}",
    ]
    for section, (about, keys) in _GUIDE.items():
        lines += ["", f"[{section}]", f"# {about}"]
        values = given[section]
        for key, (comment, example) in keys.items():
            line = _line(key, values[key]) if key in values else f"# {_line(key, example)}"
            lines += ["", f"# {comment}", line]
        others = {
            k: v for k, v in values.items() if k not in keys and v != defaults[section].get(k)
        }
        lines += [_line(key, value) for key, value in others.items()]
    for disease in settings.disease:
        lines += ["", "[[disease]]"]
        lines += [
            _line(key, value) for key, value in disease.model_dump(exclude_defaults=True).items()
        ]
    return "\n".join([*lines, "", diseases.EXAMPLE, _MAIL])


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"{key} = {{ {', '.join(_line(*item) for item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"{key} = [{', '.join(_line('_', item).removeprefix('_ = ') for item in value)}]"
    return tomli_w.dumps({key: value}).strip()
