import json

import pytest

ROWS = "date,count\n" + "".join(f"2024-01-{day:02},{100 + day % 3}\n" for day in range(1, 29))


@pytest.fixture
def project(cli, tmp_path):
    (tmp_path / "a.csv").write_text(ROWS, "utf-8")
    outcome = cli("init", tmp_path / "p", "--from", tmp_path / "a.csv", "--language", "pt_br")
    assert "1 série por dia, de 01/01/2024 a 28/01/2024" in outcome.err
    return tmp_path / "p"


@pytest.mark.parametrize(
    "command",
    ["counts", "heat fit", "inspect", "batches", "run", "withdraw 1", "ingest --register"],
)
def test_errors_are_in_the_language_asked_for(cli, tmp_path, command):
    paths = [tmp_path / "none"] * (1 + command.startswith("ingest"))
    outcome = cli(*command.split(), *paths, "--language", "pt")
    assert (outcome.code, outcome.err[:6]) == (2, "Erro: ")
    assert "não" in outcome.err
    assert "No such" not in outcome.err


def test_a_project_and_its_register_speak_its_language(cli, project):
    assert "Caixa de entrada: arquivos novos: 1" in cli("run", project).err
    assert "Inbox: no new file" in cli("run", project, "--language", "en").err
    assert "Erro: O registro" in cli("counts", project / "register", "--by", "sex").err


@pytest.mark.parametrize(
    ("line", "said"),
    [("title = x", "valor inválido (linha 4"), ("suppress_below = 1", "Deve ser pelo menos 2")],
)
def test_the_language_is_salvaged_from_faulty_settings(cli, tmp_path, line, said):
    (tmp_path / "atalaia.toml").write_text(
        f'version = 1\n[bulletin]\nlanguage = "pt"\n{line}\n', "utf-8"
    )
    assert said in cli("run", tmp_path).err


def test_an_unread_file_is_explained_in_the_bulletin_and_recorded_alike(cli, project):
    (project / "inbox" / "b.csv").write_text("%PDF-1.4\n", "utf-8")
    folder, unread = project / "bulletins" / "2024-01-28", []
    for language, said in (("en", "a known format"), ("pt", "num formato conhecido")):
        assert cli("run", project, "--language", language).code == 1
        assert said in (folder / "index.html").read_text("utf-8")
        unread.append(json.loads((folder / "record.json").read_bytes())["unread"])
    assert unread[0] == unread[1]


def test_inspect_translates_its_facts_and_reasons(cli, tmp_path):
    (tmp_path / "a.csv").write_text(f"{ROWS}2024-01-29,1,2\n", "utf-8")
    outcome = cli("inspect", tmp_path / "a.csv", "--language", "pt-BR")
    facts = dict(outcome.table.rows())
    assert facts["Formato"] == "texto separado por vírgulas"
    assert (facts["Datas"], facts["Eventos"]) == ("01/01/2024 a 28/01/2024, por dia", "2.828")
    assert facts["Linhas rejeitadas: o cabeçalho tem 2 células e esta linha tem 3"] == "1"
    assert "Linha 30: o cabeçalho tem 2" in outcome.err
