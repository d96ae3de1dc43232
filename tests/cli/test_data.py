import pytest

from support.command import kowhai, table
from support.publisher import list_only, publisher
from support.releases import statement


@pytest.mark.slow
def test_an_ingested_statement_shows_history_and_projection_apart(home, tmp_path):
    (tmp_path / "mps.xlsx").write_bytes(statement())
    stored = table("ingest", "mps.xlsx", home=home)
    assert stored[["published", "basis", "status"]].values.tolist() == [["2025-11-26", "calendar", "stored"]]
    assert "mps.gdp" in set(table("series", home=home)["id"])
    history = table("series", "MPS.OCR", "--as-of", "2025-11-26", home=home)
    assert history[["period", "value"]].values.tolist()[-1] == ["2025Q3", 3.5]
    projection = table("series", "ocr", "--projection", home=home)
    assert projection[["period", "value"]].values.tolist()[0] == ["2025Q4", 3.25]
    assert "Did you mean 'mps.gdp'" in kowhai("series", "mps.gpd", home=home, check=False).stderr


def test_a_folder_with_nothing_readable_is_an_error(home, tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/hm5.xlsx").write_text("<html>Just a moment</html>")
    assert "hm5.xlsx: it is a web page" in kowhai("ingest", "files", home=home, check=False).stderr


def test_a_refused_download_fails_and_names_the_inbox(home):
    with publisher({}) as site:
        list_only(home, site.address, ["hm5.xlsx"])
        site.faults.append((403, {}, b""))
        assert str(home / "inbox" / "hm5.xlsx") in kowhai("download", home=home, check=False).stderr
