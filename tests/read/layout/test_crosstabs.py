"""Simulated cross-tables in the layouts of TABNET and eVM."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atalaia import InputError


def tabnet(*rows, title="Óbitos segundo Ano", period="2019-2020"):
    lines = [" Mortalidade", title, f"Período:{period}", *rows, " Fonte: simulada", " Nota: 1, 2"]
    return "\r\n".join(lines).encode("cp1252")


LAYOUTS = {
    "one measure": (
        tabnet("Ano do Óbito;Óbitos p/Residênc", "2019;10", "2020;12", "Total;22"),
        {},
        {"2019-01-01": 10, "2020-01-01": 12},
    ),
    "months by years": (
        tabnet("Mês;2019;2020;Total", "Janeiro;1;-;1", "Março;3;4;7", "Total;4;4;8"),
        {},
        {"2019-01-01": 1, "2019-03-01": 3, "2020-03-01": 4},
    ),
    "years by weeks": (
        tabnet("Ano;Semana 01;Semana 53;Total", "2019;1;-;1", "2020;3;4;7", "Total;4;4;8"),
        {},
        {"2018-12-30": 1, "2019-12-29": 3, "2020-12-27": 4},
    ),
    "months under their years": (
        tabnet("Ano/mês;Internações", "2019;5", "..Dezembro/2019;5", "2020;3", "..Janeiro/2020;3"),
        {},
        {"2019-12-01": 5, "2020-01-01": 3},
    ),
    "states under their regions": (
        tabnet("Região/UF;2020/Jan;2020/Fev", "Norte;4;6", ".. Acre;1;2", ".. Pará;3;4"),
        {"where": "state=AC"},
        {"2020-01-01": 1, "2020-02-01": 2},
    ),
    "ages as columns": (
        tabnet("Ano;Menor 1 ano;80 anos e mais;Idade ignorada;Total", "2019;1;5;2;8"),
        {"by": "age_group"},
        {"0 2019-01-01": 1, "80+ 2019-01-01": 5, "unknown 2019-01-01": 2},
    ),
    "Sergipe is not a week": (
        tabnet("Ano;RO;AC;SE;Total", "2019;1;-;2;3", "2020;-;-;5;5"),
        {"by": "state"},
        {"RO 2019-01-01": 1, "SE 2019-01-01": 2, "SE 2020-01-01": 5},
    ),
    "the year only in the title": (
        tabnet("Município;Óbitos", "110001 ALTA;4", "120001 BAIXA;6", "Total;10", period="2020"),
        {"by": "state"},
        {"RO 2020-01-01": 4, "AC 2020-01-01": 6},
    ),
    "years among their months": (
        tabnet("UF;2019;..Dezembro/2019;2020;..Janeiro/2020;Total", "Acre;3;3;4;4;7"),
        {},
        {"2019-12-01": 3, "2020-01-01": 4},
    ),
    "an outcome named like a count": (
        tabnet("Ano;Cura;Óbitos;Total", "2019;20;1;21", title="Casos por Ano e Evolução"),
        {"by": "evolucao"},
        {"Cura 2019-01-01": 20, "Óbitos 2019-01-01": 1},
    ),
    "unmarked subtotals": (
        "Local;2019;2020\nNorte;4;6\nA;1;2\nB;3;4\nSul;5;1\nC;5;1\nTotal;9;7\n",
        {},
        {"2019-01-01": 9, "2020-01-01": 7},
    ),
    "thousands marks": (
        "UF;2019;2020;Total\nAcre;1.234;987;2.221\n",
        {},
        {"2019-01-01": 1234, "2020-01-01": 987},
    ),
    "days by years": (
        "Data,2020,2021\nFev-28,3,4\nFev-29,5,\nMar-01,6,7\n",
        {"per": "month"},
        {"2020-02-01": 8, "2020-03-01": 6, "2021-02-01": 4, "2021-03-01": 7},
    ),
    "days by places": (
        "Data (mm-dd),Domicílio,Hospital,Desconhecido\nJan-01,3,4,0\nJan-02,5,0,1\n",
        {"year": 2018},
        {"2018-01-01": 7, "2018-01-02": 6},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tally, layout):
    content, options, expected = LAYOUTS[layout]
    assert tally(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            tabnet("UF;2019;2020;Total", "Acre;1;2;30"),
            "add up to 3, but the file's own total is 30",
        ),
        (tabnet("Ano;Óbitos", "2019;10", "2020;12", "Total;44"), "own total is 44"),
        (tabnet("UF;Jan;Fev;Total", "Acre;1;2;3"), "adds up several periods"),
        ("date,age_group,count\n2020-01-01,0-64,4\n2020-01-01,15-44,2\n", "twice"),
    ],
)
def test_a_sum_that_would_be_wrong_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_events_of_unknown_date_are_set_aside_and_counted(read, caplog):
    reading = read(tabnet("Ano;Casos", "Em Branco/ign;1", "<1975;2", "2019;500", "Total;503"))
    assert reading.events.frame["count"].to_list() == [500]
    assert "set aside 2 of 3 rows, with 3 events" in caplog.text


def test_undated_events_are_not_counted_again_in_the_total(read, caplog):
    read(tabnet("UF;Em Branco;2019;2020;Total", "Acre;2;300;400;702", "Total;2;300;400;702"))
    assert "with 2 events" in caplog.text


LEAF = st.tuples(st.integers(0, 900), st.integers(0, 900))
TREE = st.recursive(LEAF, lambda parts: st.lists(parts, min_size=1, max_size=3), max_leaves=8)


@given(st.lists(TREE, min_size=2, max_size=4))
def test_any_hierarchy_of_subtotals_counts_each_event_once(read, trees):
    def sums(tree):
        return (
            tree if isinstance(tree, tuple) else tuple(map(sum, zip(*map(sums, tree), strict=True)))
        )

    def lines(tree, name, depth):
        yield "{}Local {};{};{}".format(".." * depth, name, *sums(tree))
        for letter, part in zip("abc", tree if isinstance(tree, list) else (), strict=False):
            yield from lines(part, name + letter, depth + 1)

    body = [
        line for name, tree in zip("wxyz", trees, strict=False) for line in lines(tree, name, 0)
    ]
    reading = read(tabnet("Local;2019;2020", *body, "Total;{};{}".format(*sums(trees))))
    assert tuple(reading.events.frame["count"]) == sums(trees)
