import pytest

from kowhai.notices import Code, Notice, notice_rows, read_notices

FULL = Notice(Code.JUDGMENT_LEFT_OUT, "warning", "'hold' is left out.", "hold", "nzsim", "judgment")
BARE = Notice(Code.EQUAL_WEIGHTS, "info", "The pool uses equal weights.")


@pytest.mark.parametrize("notices", [[], [BARE], [FULL, BARE]], ids=["none", "bare", "mixed"])
def test_notices_are_read_back_from_their_rows_unchanged(notices):
    assert read_notices(notice_rows(notices)) == notices


def test_an_empty_field_is_missing_from_its_row():
    assert notice_rows([BARE]).iloc[0].dropna().to_dict() == {
        "code": "equal_weights",
        "severity": "info",
        "message": "The pool uses equal weights.",
    }


def test_a_row_without_a_code_is_read_as_uncoded():
    (notice,) = read_notices(notice_rows([BARE]).assign(code=None))
    assert notice == Notice(Code.UNCODED, "info", "The pool uses equal weights.")
