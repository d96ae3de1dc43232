import pytest

from kowhai.errors import ConfigError, DataError, ModelError
from kowhai.models.language.loading import load_model
from kowhai.tasks.config.parsing import parse_toml, read_text
from kowhai.tasks.readers.frames import read_frame
from kowhai.text import decode

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
WESTERN = ["", "seed = 7\n#Jääskelä\n", "date,€\n2025Q1,1.5\n2025Q2,2.5\n", 'reason = "°"\n\n', "a=1 # café"]
OTHER = ['label = "Kōwhai"\n', "date;x\n2025Q1;\u22121,5\n", "// σ_ε\nvar y;\n"]


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("text", WESTERN + OTHER)
def test_short_unicode_files_are_read_with_or_without_a_byte_order_mark(text, encoding):
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize("text", WESTERN)
def test_short_windows_files_are_read(text):
    assert decode(text.replace("\n", "\r\n").encode("cp1252")) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_be_at_the_end_of_a_big_file(encoding):
    text = "2025Q1,1.5\n" * 100_000 + "Source: Jääskelä\n"
    assert decode(text.encode(encoding)) == text


def test_bytes_that_are_not_text_are_refused_by_what_reads_them(tmp_path):
    path = tmp_path / "noise.mod"
    path.write_bytes(bytes(range(256)))
    with pytest.raises(DataError, match="neither a CSV file nor an Excel workbook"):
        read_frame(path)
    with pytest.raises(ConfigError, match="not valid TOML"):
        parse_toml(read_text(path), "noise")
    with pytest.raises(ModelError, match="noise"):
        load_model(path)
