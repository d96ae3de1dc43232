"""The shipped examples and the manual's snippets, on a stored round."""

import re

import pytest

from kowhai import api
from kowhai.tasks.judgment.file import EXAMPLES
from support.needs import ROOT
from support.rounds import DEMO

PAGE = (ROOT / "docs" / "judgment.md").read_text("utf-8")
SNIPPETS = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.slow
def test_every_example_applies_to_the_demo_on_top_of_the_others(demo_home):
    round = api.open_round(DEMO)
    for name in ("rate-path", "meetings", "constant-rate", "risks", "optimal-policy"):
        round = round.tune(EXAMPLES / f"{name}.toml")
    assert "error" not in set(round.table("notices")["severity"])
    forecasts = round.table("forecasts").query("model == 'nzsim'").astype({"period": str})
    rates = forecasts.query("variable == 'policy_rate' and period == '2026Q2'").set_index("scenario")[
        "central"
    ]
    assert list(rates[["judgment", "hold", "cut-25", "cut-50"]]) == pytest.approx([2.25, 2.5, 2.25, 2.0])
    assert list(rates.filter(like="constant")) == pytest.approx([rates["constant"]] * 5)


def test_every_snippet_in_the_manual_moves_the_demos_forecast(demo_home):
    first, *others, withdrawal = SNIPPETS
    round = api.open_round(DEMO)
    baseline = round.tune(first).what_if(withdrawal)
    for snippet in [first, *(f'author = "desk"\nreason = "A view."\n{text}' for text in others)]:
        moved = (round.what_if(snippet) - baseline)["cpi_inflation_annual"].abs().max() > 1e-3
        assert moved == ("[[event]]" not in snippet), snippet
