"""This package holds Kowhai's mathematics. It knows nothing of rounds, data releases or the warehouse.

A model travels through its folders in this order:

    language     reads a Dynare or IRIS file as a DsgeModel; `library` holds the files that ship with Kowhai
    dsge         solves that model at given parameters, as a StateSpace
    statespace   defines that form, and filters and smooths data with it
    likelihood   gives the density of the data at many parameter vectors
    estimation   samples the posterior; `bvar` does so for a vector autoregression
    forecasting  forecasts from a Fitted model, with or without judgment
    analysis     gives a Fitted model's responses, decompositions and checks of fit

`scoring` scores forecasts against outcomes, and `yield_curve` fits a curve to market rates. Time is in
quarters, except in the yield curve.
"""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.models":
    raise ImportError("Import this package as kowhai.models.")
