"""Kowhai for notebooks. The names in `__all__` are the supported Python interface; the rest is internal.

from kowhai import api

round = api.open_round("nz-2025-11-26")
round.forecast().plot("policy_rate")
"""

from kowhai.api._forecast import Forecast, Judgments
from kowhai.api._models import Estimate, Model, compare, load_model
from kowhai.api._report import Report, report
from kowhai.api._rounds import Round, open_round, query, series
from kowhai.errors import KowhaiError

__all__ = [
    "Estimate",
    "Forecast",
    "Judgments",
    "KowhaiError",
    "Model",
    "Report",
    "Round",
    "compare",
    "load_model",
    "open_round",
    "query",
    "report",
    "series",
]
