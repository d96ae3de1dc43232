import pytest

from kowhai.models.language.loading import load_model
from support.small_models import LEADING, simulate


@pytest.fixture
def file(tmp_path, home):
    """The model's file, with 120 quarters of its data beside it in data.csv."""
    (path := tmp_path / "leading.mod").write_text(LEADING)
    simulate(load_model(path).solve(), ["x", "y"], 120, seed=1).to_csv(
        tmp_path / "data.csv", index_label="date"
    )
    return path
