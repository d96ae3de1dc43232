"""Everything that forecasts from an origin.

Start at `forecaster.py` for the interface, and `registry.py` for those that run in every country. A model is
a forecaster that is estimated and can take judgment: `kinds/` loads and estimates one, `prepare.py` gives it
its data, and `model.py` forecasts with it.
"""
