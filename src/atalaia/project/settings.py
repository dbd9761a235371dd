"""`atalaia.toml`: reading and checking it."""

import datetime as dt
import re
import tomllib
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, Field, TypeAdapter, ValidationError, create_model

from atalaia.analyses import contributions
from atalaia.analyses.common.edition import NO_PLACES, DiseaseSection, SettingsSection, setting
from atalaia.analyses.common.files import LeftOut
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.language import known_language
from atalaia.core.notes import Message
from atalaia.project.diseases import check_diseases
from atalaia.project.inbox import terms_of
from atalaia.read.events.closed_days import read_closed_days
from atalaia.read.options import ReadOptions
from atalaia.register.delivery import IngestOptions

FILE = "atalaia.toml"
VERSION = 1
S = TypeVar("S", bound=BaseModel)


class RegisterSection(SettingsSection):
    """By default each file has new reports. Set one of these if it does not."""

    id: str | None = setting(
        None, "Records may be sent again or corrected; this column identifies them.", "id"
    )
    snapshot: bool = setting(False, "Each file is the whole table, as it stood that day.")


class CalendarSection(SettingsSection):
    """Days on which offices close, besides weekends."""

    holidays: str | None = setting(
        None, "A country, or a country and subdivision such as BR-SP.", "PT"
    )
    closed: list[dt.date] = setting([], "Other closed days.")
    closed_file: str | None = setting(None, "A file that lists more of them.", "closed.csv")


Language = Annotated[
    Literal["en", "pt", "pt-BR"], BeforeValidator(lambda name: known_language(name) or name)
]


class BulletinSection(SettingsSection):
    """The page."""

    language: Language = setting("en", "en, pt or pt-BR.")
    events: Literal["deaths", "cases"] = setting("deaths", "What is counted: deaths or cases.")
    title: str | None = setting(None, "Its heading.", "Daily mortality")
    per: str | None = setting(
        None, "day, week, epiweek, month or year. Unset, the data's own spacing.", "week"
    )
    suppress_below: Annotated[int, Field(ge=2)] | None = setting(
        None, "To publish: withhold counts below this, and round the rest.", 5
    )
    simulated: bool = False


# A bare address, or a name and an address. Never more than one, and never a second line.
_MAILBOX = r"[^\s@<>,;]+@[^\s@<>,;]+"
Address = Annotated[str, Field(pattern=rf"^({_MAILBOX}|[^\r\n@<>,;]+<{_MAILBOX}>)$")]


class MailSection(SettingsSection):
    host: str
    sender: Address
    to: Annotated[list[Address], Field(min_length=1)]
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    security: Literal["starttls", "tls"] = "starttls"
    user: str | None = None
    ca_file: str | None = None
    when: Literal["always", "working-days", "alert"] = "always"


CONTRIBUTED = {part.section.heading: part.section for part in contributions() if part.section}
if TYPE_CHECKING:
    _Contributed = BaseModel
else:
    _Contributed = create_model(
        "_Contributed", **{n: (kind, kind()) for n, kind in CONTRIBUTED.items()}
    )


class Settings(_Contributed):
    """It also has each analysis's section. `input` and `history` have the fields of ReadOptions."""

    model_config = SettingsSection.model_config
    version: Literal[1] = 1
    input: dict[str, Any] = Field(default={})
    register_: RegisterSection = Field(default=RegisterSection(), alias="register")
    history: dict[str, Any] = Field(default={})
    calendar: CalendarSection = CalendarSection()
    bulletin: BulletinSection = BulletinSection()
    disease: list[DiseaseSection] = Field(default=[])
    mail: MailSection | None = None

    def as_data(self) -> dict[str, Any]:
        """For a bulletin's record. That may be published, so it has no addresses."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"mail"})

    def sections(self) -> list[SettingsSection]:
        return [getattr(self, name) for name in CONTRIBUTED]

    def other_inboxes(self) -> list[str]:
        return [name for each in self.sections() if (name := each.inbox())]

    def named_files(self, folder: Path, left_out: LeftOut) -> list[str]:
        """Those that a bulletin reads besides the registers and history, by their path."""
        readings = self.input, self.history, *(disease.input for disease in self.disease)
        tables = [name for each in readings if (name := each.get("population_table"))]
        tables += [
            name
            for each in self.disease
            for name in (each.places, each.corrections)
            if name and name != NO_PLACES
        ]
        return tables + [name for each in self.sections() for name in each.files(folder, left_out)]

    def terms(self) -> IngestOptions:
        return terms_of(self.input, self.register_.id, self.register_.snapshot)

    def with_closed_days_listed(self, folder: Path) -> "Settings":
        """So that a record of these settings holds the days, which the file may not keep."""
        if self.calendar.closed_file is None:
            return self
        listed = read_closed_days(folder / self.calendar.closed_file, self.input.get("date_order"))
        days = sorted(listed | set(self.calendar.closed))
        return self.model_copy(
            update={"calendar": CalendarSection(holidays=self.calendar.holidays, closed=days)}
        )

    def closed_days(self) -> Calendar:
        return Calendar(self.calendar.holidays, frozenset(self.calendar.closed))


def load_settings(folder: Path) -> Settings:
    path = folder / FILE
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError("project.cannot_read_settings", path=path, cause=error.strerror) from None
    try:
        return settings_from(tomllib.loads(decoded(content)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError("project.bad_toml", path=path, error=error) from None


def salvage(folder: Path, name: str, section: type[S]) -> S | None:
    """One table of the settings, if it is sound, whatever is wrong with the rest of the file."""
    with suppress(OSError):
        text = decoded((folder / FILE).read_bytes())
        alone = re.findall(rf"(?ms)^[ \t]*\[{name}\].*?(?=^[ \t]*\[|\Z)", text)
        for part in (text, *alone):
            with suppress(ValueError, KeyError):
                return section.model_validate(tomllib.loads(part)[name])
    return None


def decoded(content: bytes) -> str:
    """As any Windows editor may have saved it."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def settings_from(data: dict[str, Any], origin: str | Message) -> Settings:
    version = data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError("project.later_settings", origin=origin, version=version, newest=VERSION)
    if version != VERSION:
        raise InputError("project.no_version", origin=origin, version=VERSION)
    try:
        settings = Settings.model_validate(data)
        for name in ("input", "history"):
            _check_reading(name, getattr(settings, name), f"[{name}]")
        check_diseases(settings.disease)
        for disease in settings.disease:
            _check_reading("disease", disease.input, f"[[disease]] {disease.name!r}: input")
        for section in settings.sections():
            section.check(settings.bulletin.suppress_below)
        settings.terms(), settings.closed_days()
    except ValidationError as error:
        raise InputError("core.about", subject=origin, message=_explain(error)) from None
    except InputError as error:
        raise InputError("core.about", subject=origin, message=error) from None
    return settings


def _check_reading(section: str, options: dict[str, Any], table: str) -> None:
    known: dict[str, Any] = {field.name: field.type for field in fields(ReadOptions)}
    for key, value in options.items():
        if key not in known:
            raise InputError("project.unknown_reading_key", table=table, key=key, known=known)
        if key not in ("age_groups", "sheet"):  # these take numbers too
            listed = [value] if known[key] == tuple[str, ...] and isinstance(value, str) else value
            try:
                options[key] = TypeAdapter(known[key]).validate_python(listed)
            except ValidationError as error:
                raise InputError(_explain(error, section, key)) from None
    ReadOptions.of(**options)


def _explain(error: ValidationError, *within: str) -> Message:
    problem = error.errors()[0]
    place = [*within, *(part for part in problem["loc"] if isinstance(part, str))]
    name = f"[{place[0]}] {place[1]}" if len(place) > 1 else place[0]
    kind = problem["type"]
    if kind == "missing":
        return Message("project.key_missing", name=name)
    if kind == "string_pattern_mismatch":
        return Message("project.bad_address", name=name, value=problem["input"])
    if kind != "extra_forbidden":
        return Message("project.bad_value", name=name, value=problem["input"], rule=problem["msg"])
    if place[-1] == "password":
        return Message("project.password_kept", name=name)
    return Message("project.unknown_key", name=name, known=_keys(place[:-1]))


def _keys(place: list[str]) -> list[str]:
    model: Any = Settings
    for name in place:
        kind = {f.alias or key: f for key, f in model.model_fields.items()}[name].annotation
        model = next(iter(get_args(kind)), kind)
    return [field.alias or key for key, field in model.model_fields.items()]
