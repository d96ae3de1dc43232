"""IRIS's CSV databanks, as releases and as a model's data."""

import pytest

from kowhai.errors import DataError
from kowhai.tasks.readers.frames import read_frame
from kowhai.tasks.readers.recognise import read_releases

TOOLBOX = """"Variables ->","GDP","beta","RS"
"Comments ->","Real GDP","",""
"Class[Size] ->","tseries[3-by-1]","double[1-by-1]","Series[2-by-1]"
"2024Q3",1.00000000e+02,0.99,NaN
"2024Q4",1.01000000e+02,,4.25
"2025Q1",1.02000000e+02,,3.75
"""
TYPED = ",GDP,RS,,\ncomment,Real GDP,,,\n2024Q3,100,,,\n2024Q4,101,4.25,,\n2025Q1,102,3.75,,\n"
IRISPIE = """__yearly__,POP,,__quarterly__,GDP,RS,,__eof__
,People,,,Real GDP,,,
2023,5.1,,2024-08-15,100,,,
2024,5.2,,2024-11-15,101,4.25,,
,,,2025-02-15,102,3.75,,
"""


@pytest.mark.parametrize("content", [TOOLBOX, TYPED, IRISPIE], ids=["toolbox", "typed", "irispie"])
@pytest.mark.parametrize("above", ["", "sep=,\n", "Forecast round, 2025\n\n"], ids=["bare", "sep", "titled"])
def test_a_databank_gives_its_series_and_nothing_else(above, content, tmp_path):
    content = above + content
    [release] = read_releases(content.encode(), "bank.csv")
    found = {
        each.id: (each.label, each.frequency, each.values.rename(lambda day: str(day.date())).to_dict())
        for each in release.series
    }
    expected = {
        "GDP": ("Real GDP", "Q", {"2024-09-30": 100, "2024-12-31": 101, "2025-03-31": 102}),
        "RS": ("RS", "Q", {"2024-12-31": 4.25, "2025-03-31": 3.75}),
    }
    yearly = {"POP": ("People", "A", {"2023-12-31": 5.1, "2024-12-31": 5.2})} if "POP" in content else {}
    assert found == expected | yearly
    (tmp_path / "bank.csv").write_text(content)
    frame = read_frame(tmp_path / "bank.csv")
    assert (list(frame), str(frame.index[0]), frame.loc["2025Q1", "RS"]) == (["GDP", "RS"], "2024Q3", 3.75)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TOOLBOX.replace("[3-by-1]", "[3-by-2]"), "GDP has several columns"),
        (IRISPIE.replace("GDP,RS", "GDP,*"), "GDP has several columns"),
        (TYPED.replace("GDP,RS", "GDP,"), "column 3: its figures have no name"),
        (IRISPIE.replace("yearly", "half-yearly"), "half-yearly series cannot be stored"),
        (IRISPIE.replace("4.25", "4.2x"), "line 4, column 6"),
        ("Title\n" + IRISPIE.replace("4.25", "4.2x"), "line 5, column 6"),
    ],
    ids=range(6),
)
def test_a_databank_that_is_unclear_is_refused(content, message):
    with pytest.raises(DataError, match=message):
        read_releases(content.encode(), "bank.csv")
