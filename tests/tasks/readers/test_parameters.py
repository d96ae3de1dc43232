"""Parameter files, in which no cell may be passed over."""

import pytest

from kowhai.errors import DataError
from kowhai.tasks.readers.parameters import read_value_sets


def read(folder, content):
    (folder / "values.csv").write_text(content)
    return read_value_sets(folder / "values.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\nInf,0.15\n", "line 2, column 1: 'Inf' is not a finite number"),
        ("a,b\n0.15,about 0.9\n", "line 2, column 2: 'about 0.9'"),
        ("a,b,c\nTBD,TBD,TBD\n", "line 2, column 1: 'TBD'"),
        ("a,b\n2025Q1,0.15\n", "line 2, column 1: '2025Q1'"),
        ("a,b\n0.5,0.15\nhigh,low\n", "line 3, column 1: 'high'"),
        ("a,b\nNaN,0.15\n", "line 2, column 1 has no number for 'a'"),
        ("a,b\n1,2\n,\n3,4\n", "line 3, column 1 has no number for 'a'"),
    ],
    ids=range(7),
)
def test_a_cell_that_is_not_a_number_is_refused_with_its_place(content, message, tmp_path):
    with pytest.raises(DataError, match=message):
        read(tmp_path, content)


def test_a_parameter_may_have_a_name_that_tables_of_data_keep_for_other_things(tmp_path):
    table = read(tmp_path, "Calibration\n\n,flag,year,a\n0,1,2000,0.5\n\n")
    assert table.to_dict("records") == [{"flag": 1, "year": 2000, "a": 0.5}]
