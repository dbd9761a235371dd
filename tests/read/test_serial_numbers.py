import pytest

import atalaia


@pytest.mark.parametrize("first", [0, 1, 50_001])
def test_a_serial_number_is_no_count_wherever_it_starts(tmp_path, first):
    rows = [f"{first + n},2024-01-{n + 1:02}" for n in range(28)]
    (path := tmp_path / "list.csv").write_text("\n".join(["ordem,date", *rows]), "utf-8")
    assert atalaia.counts(path)["count"].to_list() == [1] * 28
