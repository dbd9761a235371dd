"""Every code in the source has its sentence, with the same fields, and none is left unused."""

import ast
import logging
import pickle
import re
import string
import tomllib

import pytest

from atalaia import InputError
from atalaia.core.modules import PACKAGE
from atalaia.core.notes import Message, warn

TEMPLATES = {
    f"{path.parents[1].name}.{key}": template
    for path in PACKAGE.rglob("notes.en.toml")
    for key, template in tomllib.loads(path.read_text(encoding="utf-8")).items()
}
NODES = [
    node
    for path in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]
SAYS = re.compile(
    r"(\w+\.)*(Message|tell|warn|error|InputError|StorageError|Clash|JointFault|NotSent|FilesUnread"
    r"|FileInUse|Phrase)"
)
CALLS = [
    node
    for node in NODES
    if isinstance(node, ast.Call) and node.args and SAYS.fullmatch(ast.unparse(node.func))
]


def fields_of(template):
    return {
        re.split(r"[.\[]", name)[0] for _, name, _, _ in string.Formatter().parse(template) if name
    }


def test_each_call_gives_the_fields_of_its_template():
    coded = [call for call in CALLS if getattr(call.args[0], "value", None) in TEMPLATES]
    assert len(coded) > 100
    for call in coded:
        given = {keyword.arg for keyword in call.keywords}
        assert None in given or given == fields_of(TEMPLATES[call.args[0].value]), ast.unparse(call)


def test_no_call_has_a_sentence_or_an_unknown_code():
    texts = [
        call.args[0] for call in CALLS if isinstance(call.args[0], ast.Constant | ast.JoinedStr)
    ]
    assert [
        text.value
        for text in texts
        if isinstance(text, ast.Constant) and text.value not in TEMPLATES
    ] == []
    built = [text.values[0] for text in texts if isinstance(text, ast.JoinedStr)]
    assert all(re.fullmatch(r"[a-z]+\.\w+_", stem.value) for stem in built)


def test_every_template_is_used():
    texts = {node.value for node in NODES if isinstance(node, ast.Constant)}
    # A code may be built from a stem, as in f"excess.status_{name}".
    stems = tuple(
        start
        for node in NODES
        if isinstance(node, ast.JoinedStr)
        and re.fullmatch(r"[a-z]+\.\w+_", start := str(getattr(node.values[0], "value", "")))
    )
    stems += "core.term_", "read.label_"  # which are found by their English
    assert [code for code in TEMPLATES if code not in texts and not code.startswith(stems)] == []


def test_a_note_reaches_the_log_as_a_value(caplog):
    with caplog.at_level(logging.INFO, "atalaia"):
        warn("project.files_unread", files=1200, names=["a\x1b"] * 13)
    (record,) = caplog.records
    assert (record.msg.code, record.msg.fields["files"]) == ("project.files_unread", 1200)
    assert "without 1,200 files that" in record.getMessage()
    assert "'a\\x1b' and 1 more." in record.getMessage()


def test_an_error_keeps_its_code_across_processes():
    error = pickle.loads(
        pickle.dumps(InputError("core.about", subject="f", message=Message("project.inbox")))
    )
    assert (error.message.code, error.args) == ("core.about", ("f: Inbox",))


@pytest.mark.parametrize("arguments", [(), ("{plain} text",), ("deaths.csv",), ("a", 1)])
def test_an_error_made_by_a_user_is_a_plain_value_error(arguments):
    assert str(InputError(*arguments)) == str(ValueError(*arguments))
