"""Heat models as files."""

import json
import re
from pathlib import Path

from pydantic import ValidationError

from atalaia.analyses.common.options import FilePath
from atalaia.analyses.heat.methods.model.saved import Model
from atalaia.analyses.heat.presets import PRESETS
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.read import limits
from atalaia.read.bytes.blobs import open_blob
from atalaia.read.bytes.text import texts
from atalaia.read.file_notes import FileNotes

FORMAT, VERSION = "atalaia-heat-model", 1
_INNERMOST = re.compile(r"[\[{]\n[^\[\]{}]*\n *[\]}]")


def model_text(model: Model) -> str:
    """With a line for each term and each row of numbers."""
    text = model.model_dump_json(indent=1)
    return _INNERMOST.sub(lambda found: re.sub(r"\n *", " ", found[0]), text) + "\n"


def load_model(name: FilePath) -> Model:
    """A preset, or a file."""
    if str(name) in PRESETS:
        return PRESETS[str(name)]()
    path = Path(name)
    remedy = Message("heat.name_a_model", presets=PRESETS)
    try:
        blob = open_blob(path)
    except InputError:
        raise InputError("heat.no_model", name=str(name), remedy=remedy) from None
    try:
        text = "".join(texts(blob, None, FileNotes(str(path)), limits.WHOLE_FILE_BYTES))
        data = json.loads(text.lstrip("\ufeff"))
        is_model, is_later = data["format"] == FORMAT, data["version"] > VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        is_model = False
    if not is_model:
        raise InputError("heat.not_a_model", path=path, remedy=remedy)
    if is_later:
        raise InputError("heat.later_model", path=path, version=data["version"], latest=VERSION)
    try:
        return Model.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        field = ".".join(map(str, problem["loc"])) or "the model"
        raise InputError(
            "heat.damaged_model", path=path, field=field, cause=problem["msg"], remedy=remedy
        ) from None
