"""This folder defines the linear Gaussian state-space form that every model shares, and filters data with it.

Start with `system.StateSpace`. `treatments.treat` adapts one to the data, and `filtering` runs the Kalman
filter and smoother on it, using `initial_state` and the compiled loops of `kalman`. A `measures.Measure`
turns its variables into published ones. `fitted.Fitted` bundles system, data and measures for forecasts and
analyses.
"""
