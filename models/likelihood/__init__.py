"""This folder gives a DSGE model's log likelihood at many parameter vectors, for estimation.

Start with `evaluate.Likelihood`, the only entry point. It tries each vector in `compiled`, which is fast but
answers only where it is sure, and takes the rest by the plain path: `DsgeModel.solve` and the general filter.
"""
