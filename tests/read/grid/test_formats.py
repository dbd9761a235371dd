"""One simulated line list, saved in each way, reads the same."""

import datetime as dt
import gzip
import io
import json
import zipfile
from collections import Counter
from email.message import EmailMessage

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import atalaia
from atalaia import InputError

NAMES = ("Data do Óbito", "Concelho", "Nome")
ROWS = [
    (str(dt.date(2024, 2, 10) + dt.timedelta(n // 3)), ("Évora", "São Brás")[n % 2], f"Person {n}")
    for n in range(30)
]
EXPECTED = dict(Counter(f"{place} {day}" for day, place, _ in ROWS))
FRAME = pl.DataFrame(ROWS, NAMES, orient="row").with_columns(pl.nth(0).str.to_date())
TEXT = FRAME.write_csv()
XML = "<obitos>{}</obitos>".format(
    "".join(
        f'<obito nome="{name}"><DataObito>{day}</DataObito><Concelho>{place}</Concelho></obito>'
        for day, place, name in ROWS
    )
)


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def mailed(content):
    message = EmailMessage()
    message["From"], message["Subject"] = "registry@example.org", "Today's file"
    message.set_content("Please find the file attached.")
    message.add_attachment(content, "application", "octet-stream", filename="deaths.dat")
    return message.as_bytes()


def workbook(**sheets):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


FORMATS = {
    "csv": TEXT.encode(),
    "excel": written(FRAME.write_excel),
    "parquet": written(FRAME.write_parquet),
    "json lines": FRAME.write_ndjson().encode(),
    "json": json.dumps({"data": json.loads(FRAME.write_json())}, indent=2).encode(),
    "xml": b'<?xml version="1.0" encoding="ISO-8859-1"?>' + XML.encode("latin-1"),
}
WRAPPERS = {
    "bare": bytes,
    "gzip": gzip.compress,
    "zip": lambda content: zipped(deaths=content, README="About the file"),
    "e-mail": mailed,
    "zip in e-mail": lambda content: mailed(zipped(deaths=content)),
}
SAVINGS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": TEXT.encode("utf-16-le"),
    "Windows": TEXT.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
    "old Mac": TEXT.replace("\n", "\r"),
    "one old byte": TEXT.encode().replace("É".encode(), "É".encode("cp1252"), 1),
    "bars": TEXT.replace(",", " | "),
    "sep line": "sep=;\n" + TEXT.replace(",", ";"),
    "quoted": FRAME.write_csv(quote_style="always"),
    "titles and footer": f"Deaths, 2024\nMade on 2024-03-01\n\n{TEXT}\nSource: the registry\n",
    "blank rows": TEXT.replace("\n", "\n,,\n\n"),
    "two exports joined": TEXT.replace("2024-02-15", ",".join(NAMES) + "\n2024-02-15", 1),
    "capitals": TEXT.replace(",".join(NAMES), "DATA_DO_OBITO, CONCELHO ,NOME"),
    "line break in a cell": TEXT.replace("Person 7", '"Person\n7"'),
    "two stray quotes": TEXT.replace("Person 7", 'Per"son').replace("Person 9", 'Per"son'),
    "lines saved as one cell": "".join(
        '"' + line.replace('"', '""') + '"\n'
        for line in FRAME.write_csv(separator=";", quote_style="always").splitlines()
    ),
    "titled sheet": workbook(FileNotes=[["Read this first"]], Data=[["Deaths"], [], NAMES, *ROWS]),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_in_each_wrapper(tally, kind, wrapper):
    assert tally(WRAPPERS[wrapper](FORMATS[kind]), "file", by="concelho") == EXPECTED


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_way_of_saving(tally, saving):
    assert tally(SAVINGS[saving], by="concelho") == EXPECTED


@pytest.mark.parametrize(
    "table",
    [FRAME, FRAME.lazy(), FRAME.to_pandas(), FRAME.to_pandas().set_index(NAMES[0])],
    ids=["polars", "lazy", "pandas", "indexed"],
)
def test_tables_in_memory(table, save):
    assert atalaia.counts(table, by="concelho").equals(atalaia.counts(save(TEXT), by="concelho"))


def test_a_timestamp_keeps_the_day_of_its_own_zone():
    table = pd.DataFrame({"date": pd.to_datetime(["2024-01-01 23:30"]).tz_localize("Etc/GMT+3")})
    assert atalaia.counts(table).rows() == [(dt.date(2024, 1, 1), 1)]


@pytest.mark.parametrize(
    "content", [zipped(one=TEXT, two=TEXT), workbook(one=[NAMES, *ROWS], two=[NAMES, *ROWS])]
)
def test_several_tables_in_one_file_are_asked_about(tally, content):
    with pytest.raises(InputError, match=r"'one', 'two'.*--sheet"):
        tally(content)
    assert tally(content, by="concelho", sheet="two") == EXPECTED


def test_another_code_page_can_be_named(tally):
    assert tally(TEXT.encode("cp850"), by="concelho", encoding="cp850") == EXPECTED


def test_rows_survive_the_joins_between_pieces_of_a_large_file(read):
    row = '2024-01-01,"São\r\nBrás",2\r\n'
    reading = read("date,place,count\r\n" + row * 12_000, by="place")
    assert reading.events.frame.rows() == [(dt.date(2024, 1, 1), "São Brás", 24_000)]


def test_a_key_that_only_late_json_lines_have_is_not_an_error(tally):
    lines = ['{"date": "2024-01-01"}'] * 3 + ['{"sex": "F", "date": "2024-01-02"}']
    assert tally("\n".join(lines), by="sex") == {"unknown 2024-01-01": 3, "F 2024-01-02": 1}


def merged(rows, *ranges):
    """A workbook whose table starts at C3, after a hidden sheet of codes."""
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        codes, sheet = book.add_worksheet("Codes"), book.add_worksheet("R&D")
        codes.write_column(0, 0, ["code", 1, 2])
        sheet.activate()
        codes.hide()
        for cells in ranges:
            sheet.merge_range(cells, "")
        for number, row in enumerate(rows):
            sheet.write_row(2 + number, 2, row)
    return buffer.getvalue()


def test_merged_dates_and_labels_apply_to_each_row(tally):
    rows = [("Region", "Year", "Month", "Deaths"), ("East", 2023, "Jan", 5), ("", "", "Feb", 6)]
    content = merged([*rows, ("", "", "Mar", 4)], "C4:C5", "D4:D6")
    expected = {"East 2023-01-01": 5, "East 2023-02-01": 6, "unknown 2023-03-01": 4}
    assert tally(content, by="region") == expected


def test_a_merged_count_counts_once(tally):
    rows = [("Date", "Place", "Deaths"), ("2024-01-01", "A", 5), ("", "B", "")]
    assert tally(merged(rows, "C4:C5", "E4:E5")) == {"2024-01-01": 5}


def test_xml_among_the_greetings_of_an_email(tally):
    message = EmailMessage()
    message["From"] = "registry@example.org"
    message.set_content(f'Good morning,\n\n<?xml version="1.0"?>\n{XML}\n\nAna <ana@example.org>')
    assert tally(message.as_bytes(), by="concelho") == EXPECTED
