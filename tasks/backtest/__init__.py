"""Recursive forecasts from past origins, and their scores."""
