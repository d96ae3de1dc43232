import numpy as np
import openpyxl
import pandas as pd
import pytest

from kowhai.errors import WarehouseError
from kowhai.warehouse import export
from kowhai.warehouse.export import export_round, export_table, write_workbook

TEXTS = [
    "=1+1",
    "+25bp",
    "-25bp",
    "@SUM(A1)",
    " \t=1",
    "{=A1}",
    "0123",
    'Kōwhai,\n"two"',
    "<r>a & b</r>",
    "mailto:x",
]
TABLE = pd.DataFrame({"=reason": [*TEXTS, None], "value": [-1 / 3] * len(TEXTS) + [np.nan], "count": 2})


def test_every_text_in_a_workbook_is_a_text_cell(tmp_path):
    sheet = openpyxl.load_workbook(export_table([TABLE], tmp_path / "a.XLSX")).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][:-1]] == [
        (text, "s") for text in ["=reason", *TEXTS]
    ]
    assert sheet["B2"].value == pytest.approx(-1 / 3, rel=1e-15) and sheet["C2"].value == 2
    assert [cell.value for cell in sheet[sheet.max_row]] == [None, None, 2]


def test_whole_numbers_and_flags_with_gaps_are_numbers_in_a_workbook(tmp_path):
    frame = pd.DataFrame({"n": [None, 12], "passed": [None, True]}).convert_dtypes()
    sheet = openpyxl.load_workbook(export_table([frame], tmp_path / "a.xlsx")).active
    assert list(sheet.values) == [("n", "passed"), (None, None), (12, 1)]


def test_csv_marks_text_that_a_spreadsheet_would_run_and_leaves_numbers_alone(tmp_path):
    read = pd.read_csv(export_table([TABLE], tmp_path / "a.csv"))
    assert list(read["'=reason"][:-1]) == [f"'{text}" for text in TEXTS[:5]] + TEXTS[5:]
    pd.testing.assert_frame_equal(read[["value", "count"]], TABLE[["value", "count"]], check_exact=True)


def test_parquet_is_exact(tmp_path):
    pd.testing.assert_frame_equal(
        pd.read_parquet(export_table([TABLE], tmp_path / "a.parquet")), TABLE, check_exact=True
    )


@pytest.mark.parametrize(
    ("name", "frame", "cause"),
    [
        ("a.xlsx", pd.DataFrame({"x": ["y" * 40_000]}), "too long"),
        ("a.xlsx", pd.DataFrame({"x": np.zeros(2**20)}), "more than an Excel sheet"),
        ("a.parquet", pd.DataFrame([[1, 2]], columns=["x", "x"]), "own name"),
        ("warehouse.db", TABLE, "End its name"),
    ],
)
def test_a_table_that_does_not_fit_the_format_leaves_the_old_file(tmp_path, name, frame, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(WarehouseError, match=cause):
        export_table([frame], tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_round_is_exported_with_only_its_own_version(filled, tmp_path):
    version = filled.version("nz-2025-11-26@1")
    files = export_round(filled, version, tmp_path / "out", ".csv")
    assert [file.stem for file in files] == ["rounds", "headline", "forecasts", "judgments", "audit"]
    assert pd.read_csv(files[2])[["central", "simulated"]].values.tolist() == [[2.25, 1]] * 2
    with pytest.raises(WarehouseError, match="new folder"):
        export_round(filled, version, tmp_path / "out", ".csv")
    (workbook,) = export_round(filled, version, tmp_path / "out.xlsx", ".xlsx")
    assert list(pd.read_excel(workbook, "forecasts", engine="openpyxl").central) == [2.25] * 2


def test_a_full_disk_leaves_no_part_of_a_folder(filled, tmp_path, monkeypatch):
    def fills_up(parts, draft):
        if len(list(draft.parent.iterdir())) > 2:
            raise OSError(28, "No space left on device")
        draft.write_text("rows")

    version = filled.version("nz-2025-11-26")
    with monkeypatch.context() as full, pytest.raises(WarehouseError, match="No space left"):
        full.setitem(export._WRITERS, ".csv", fills_up)
        export_round(filled, version, tmp_path / "out", ".csv")
    assert not (tmp_path / "out").exists()
    assert len(export_round(filled, version, tmp_path / "out", ".csv")) == 5


def test_no_sheet_takes_the_name_that_excel_reserves(tmp_path):
    write_workbook({"history": TABLE}, tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames == ["v_history"]
