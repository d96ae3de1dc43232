import numpy as np
import pytest

from kowhai.errors import DataError
from kowhai.tasks.readers.frames import read_frame

NAN = np.nan


@pytest.fixture
def frame(tmp_path):
    def read(content):
        (tmp_path / "data.csv").write_text(content)
        return read_frame(tmp_path / "data.csv")

    return read


@pytest.mark.parametrize(
    "content",
    [
        "y,pi\n2001,\n,\n2003,0.5\n",
        "A title\ny;pi\n%;-\n2001;NA\n\nNA;NA\n2003;0,5\n\nTotal;9\n",
        ",y,pi\n0,2001,\n1,,\n2,2003,0.5\n",
        "date,y,pi\n2025Q3,2003,0.5\n2025Q1,2001,\n",
        "date,y,pi\n2024-4,2001,\n2025-1,,\n2025-2,2003,0.5\n",
        "date,y,date,pi\n2025Q1,2001,2025Q3,0.5\n2025Q3,2003,,\n",
    ],
)
def test_a_period_without_data_keeps_its_place(frame, content):
    found = frame(content)
    assert list(found.columns) == ["y", "pi"]
    np.testing.assert_array_equal(found, [[2001, NAN], [NAN, NAN], [2003, 0.5]])


def test_dated_rows_are_indexed_by_period(frame):
    assert list(frame("y,period\n1,Dec-24\n2,Mar-25\n").index.astype(str)) == ["2024Q4", "2025Q1"]


def test_a_single_column_marks_a_missing_value_with_empty_quotes(frame):
    np.testing.assert_array_equal(frame('y\n1\n""\n3\n\n')["y"], [1, NAN, 3])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("y,y\n1,2\n", "two columns are named 'y'"),
        ("1,2\n3,4\n", "no numbers under a row of headings"),
        ("y,pi\n1,2\nx,y\n3,4\n", "line 3, column 1"),
        ("y,pi\n1,2\n3,oops\n", "line 3, column 2"),
        ("y\n1,5\n2,5\n", "no heading"),
        ("date,y\n2025Q1,1\n2025Q1,2\n", "two rows for 2025Q1"),
        ("y,pi\n1,2\n3\n4,5\n", "line 3 has 1 cells"),
        ("y\n1\n-999\n2\n", "line 3, column 1: -999 looks like a code"),
        ("country,date,y\nNZ,2025Q1,1\nAU,2025Q2,2\n", "line 3.*both NZ and AU"),
        ("date,y\n2024-06-30,1\n2024-12-31,2\n", "do not show their frequency"),
    ],
)
def test_a_faulty_table_is_refused_by_name(frame, content, cause):
    with pytest.raises(DataError, match=f"data.csv.*{cause}"):
        frame(content)
