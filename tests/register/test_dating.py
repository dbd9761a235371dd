from email.message import EmailMessage

import pytest

from atalaia import InputError


def test_a_name_of_two_days_is_settled_by_the_events(desk):
    file = desk.file("deaths_02-03-2024.csv", "date", [[59], [60], [61]])
    assert desk.ingest(file, all_new=True)["status"].to_list() == ["added"]
    assert desk.ingest(file, all_new=True)["status"].to_list() == ["known"]
    assert desk.events().frame["report_date"].unique().to_list() == [desk.day(62)]


def test_a_name_that_the_events_do_not_settle_is_asked_about(desk):
    file = desk.file("deaths_02-03-2024.csv", "date", [[1]])
    with pytest.raises(InputError, match=r"2024-02-03 or 2024-03-02.*--date-order"):
        desk.ingest(file)
    desk.ingest(file, date_order="mdy")
    assert desk.events().frame["report_date"].to_list() == [desk.day(34)]


def test_an_email_is_dated_by_its_header(desk):
    message = EmailMessage()
    message["Date"] = "Fri, 05 Jan 2024 23:30:00 -0300"
    file = desk.file("message.eml", "id,date", [["a", 3]])
    message.add_attachment(file.read_bytes(), "text", "csv", filename="deaths.csv")
    file.write_bytes(message.as_bytes())
    desk.ingest(file, id="id")
    assert desk.events().frame.rows() == [(desk.day(3), desk.day(5), 1)]
