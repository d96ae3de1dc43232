import io
import sys

import pandas as pd
import pytest

from kowhai.cli.output import print_parts, print_table, use_unicode
from kowhai.errors import KowhaiError


def test_numbers_are_aligned_and_text_is_shown_as_typed(capsys):
    frame = pd.DataFrame(
        {
            "code": ["007", "1e5", "1.50"],
            "count": pd.array([1, None, 30], dtype="Int64"),
            "value": [1.5, -20.0, None],
            "reason": ["two\nlines", "\x1b[31m", None],
        }
    )
    print_table(frame, "table", "Title", decimals=2)
    assert capsys.readouterr().out.splitlines() == [
        "Title",
        "code      count    value  reason",
        "------  -------  -------  ---------",
        "007           1     1.50  two lines",
        "1e5               -20.00   [31m",
        "1.50         30",
    ]


def test_a_table_without_rows_keeps_its_headings(capsys):
    print_table(pd.DataFrame(columns=["id", "label"]), "table")
    assert capsys.readouterr().out.split()[:2] == ["id", "label"]


def test_json_refuses_columns_of_one_name_and_does_not_drop_one(capsys):
    with pytest.raises(KowhaiError, match="two columns named 'central'"):
        print_table(pd.DataFrame([[2.25, 2.5]], columns=["central", "central"]), "json")
    assert capsys.readouterr().out == ""


def test_output_redirected_on_windows_keeps_its_macrons(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "stderr", pipe)
    use_unicode()
    print_table(pd.DataFrame({"place": ["Ōtautahi"]}), "csv")
    assert pipe.buffer.getvalue() == "place\nŌtautahi\n".encode()


def test_whole_numbers_stay_whole_beside_a_gap(capsys):
    print_parts([(["version", "value"], [(1, 0.5), (None, None)])], "table")
    assert capsys.readouterr().out.splitlines()[2].split() == ["1", "0.5000"]


def test_columns_of_one_name_are_both_aligned(capsys):
    print_table(pd.DataFrame([[2.25, None], [None, 2.5]], columns=["central"] * 2), "table", decimals=2)
    assert [line.split() for line in capsys.readouterr().out.splitlines()[2:]] == [["2.25"], ["2.50"]]
