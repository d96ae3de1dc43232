"""Comparing models whose trends start diffuse."""

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import ModelError
from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.models.language.loading import parse_iris
from kowhai.tasks.standalone.estimation import rank, require_comparable

PRICES = """
!variables p, pi, pi4, r !shocks e, u
!equations diff(p) = pi; pi = 0.5*pi{{-1}} + e; pi4 = {annual}; r = pi4 + u;
"""
DATA = pd.DataFrame(
    np.random.default_rng(0).normal(size=(12, 2)), pd.period_range("2020Q1", periods=12, freq="Q"), ["p", "r"]
)


def one_model_written_twice(presample):
    forms = {"change": "diff(p, -4)", "sum": "movsum(pi)"}
    models = [parse_iris(PRICES.format(annual=annual), name) for name, annual in forms.items()]
    data = DATA.assign(p=DATA["p"].iloc[2:])
    return [Problem(model, data, presample=presample) for model in models]


def details(problems):
    return {problem.model.name: estimate(problem, Sampling(), 0).details for problem in problems}


def test_evidence_with_an_arbitrary_scale_gives_no_odds():
    problems = one_model_written_twice(presample=2)
    first, second = (fit["log_marginal_likelihood"] for fit in details(problems).values())
    assert abs(first - second) > 0.1
    with pytest.raises(ModelError, match=r"arbitrary scale.* at least 3"):
        require_comparable(problems)
    with pytest.raises(ModelError, match=r"arbitrary scale.* at least 3"):
        rank(details(problems))


def test_after_a_presample_that_sets_the_trends_one_model_written_twice_has_even_odds():
    problems = one_model_written_twice(presample=3)
    require_comparable(problems)
    assert rank(details(problems))["probability"].tolist() == pytest.approx([0.5, 0.5])
