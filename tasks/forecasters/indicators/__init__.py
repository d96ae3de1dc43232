"""The near-term forecaster. `signals` and `outside` give its inputs, and `inflation` and `growth` its paths.

Its rates are 100 times the log change on the quarter, without seasonals or one-offs until they are published.
"""

INDICATORS = "indicators"
