from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from kowhai.tasks.config.formula import Formula
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly


def recipe(*sources):
    return {"label": "x", "kind": "quantity", "sources": sources}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a / b", 0.5),
        ("0.25 * a + 0.75 * b", 3.5),
        ("100 * a^2 * b^-0.5", 200),
        ("-a^2", -4),
        ("exp(log(a) +\n log(b))", 8),
        ("log(a - b)", np.inf),
        ("a * 9^9^9", np.inf),
    ],
)
def test_a_formula_is_ordinary_arithmetic(text, value):
    assert Formula.parse(text).values(pd.DataFrame({"a": [2.0], "b": [4.0]})).item() == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "__import__('os').system('true')",
            "a.real",
            "a[0]",
            "a if b else 1",
            "lambda: a",
            "a < b",
            "a % 2",
        ),
        *("log(a, 2)", "'a'", "a * True", "a +", "3", "a # / b", "a\0", "-" * 400 + "a", "a+" * 600 + "a"),
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="formula|names no series"):
        Formula.parse(text)


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ({"x": recipe({"formula": "gpd / cpi"})}, "Did you mean 'gdp'"),
        ({"x": recipe({"formula": "y"}), "y": recipe({"formula": "2 * x"})}, "circle"),
        ({"x": recipe({"formula": "gdp", "id": "gdp"})}, "either an id or a formula"),
        ({"x": recipe(["a", {"formula": "gdp"}])}, "inner list"),
    ],
)
def test_a_country_file_with_a_faulty_formula_is_refused(series, cause):
    with pytest.raises(ValidationError, match=cause):
        country(series)


def test_a_cross_rate_has_the_quarters_that_its_inputs_share_and_is_spliced_like_any_source():
    warehouse = Workspace.current(create=True).warehouse
    publish(
        warehouse,
        "2025-06-19",
        usd=quarterly("2024Q3", [0.6, 0.5, 0.4]),
        old=quarterly("2024Q2", [9, 10, 11]),
    )
    publish(warehouse, "2025-09-18", yen=quarterly("2024Q4", [150, 160, 170]))
    series = {"cross": recipe({"formula": "usd * yen"}, "old"), "usd": recipe("usd"), "yen": recipe("yen")}
    cross = build_economy(country(series), Vintage(warehouse, date(2025, 11, 26))).series["cross"]
    assert cross.values.tolist() == pytest.approx([75 * 9 / 11, 75 * 10 / 11, 75, 64])
    assert cross.origins[pd.Period("2025Q1")].release.published == date(2025, 9, 18)
