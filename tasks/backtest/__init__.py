"""Backtests: the round's agenda run from past origins, and the scores of its forecasts.

`origins.py` finds what each past round could have known, `plan.py` lists the jobs, and `store.py` scores and
stores their outcomes.
"""
