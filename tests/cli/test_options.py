def test_a_common_option_with_no_use_is_taken_and_said_to_have_none(cli, feed, tmp_path):
    feed(days=20).write_csv(tmp_path / "deaths.csv")
    outcome = cli(
        "ingest", tmp_path / "deaths.csv", "--register", tmp_path / "r", "--calendar", "PT"
    )
    assert outcome.table["status"].to_list() == ["added"]
    assert "--calendar has no effect" in outcome.err
