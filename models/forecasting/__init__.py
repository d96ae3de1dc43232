"""Forecasts for any fitted model: the baseline, tunes, fans and the size of judgment."""
