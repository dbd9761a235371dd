"""A new `atalaia.toml`, with a comment on every choice."""

from typing import Any

import tomli_w

from atalaia.analyses.common.edition import SettingsSection
from atalaia.project import diseases
from atalaia.project.settings import (
    CONTRIBUTED,
    VERSION,
    BulletinSection,
    CalendarSection,
    RegisterSection,
    Settings,
)

_Guide = tuple[
    str, dict[str, tuple[str, object]]
]  # a comment; and by key, a comment and an example
_INPUT: _Guide = (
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
)
_HISTORY: _Guide = (
    "Older finished counts in history/ serve the baseline and forecast. Reading options:",
    {"where": ("Keep only these rows.", ["country=Portugal"])},
)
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
    guides = {"input": _INPUT, "register": _guide(RegisterSection), "history": _HISTORY}
    sections: dict[str, type[SettingsSection]] = {
        "calendar": CalendarSection,
        **CONTRIBUTED,
        "bulletin": BulletinSection,
    }
    for section, (about, keys) in (guides | {n: _guide(s) for n, s in sections.items()}).items():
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


def _guide(section: type[SettingsSection]) -> _Guide:
    keys = section.model_fields.items()
    return str(section.__doc__), {
        n: (str(f.description), f.examples[0]) for n, f in keys if f.examples
    }


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"{key} = {{ {', '.join(_line(*item) for item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"{key} = [{', '.join(_line('_', item).removeprefix('_ = ') for item in value)}]"
    return tomli_w.dumps({key: value}).strip()
