"""This folder estimates a Bayesian vector autoregression (BVAR) with a hierarchical Minnesota prior.

Start with `estimate.estimate_bvar`, which takes data and `settings.BvarSettings` and returns a
`posterior.BvarPosterior`. `regression` has the model's equations and its posterior given the hyperparameters.
`hyperprior` has the priors on those, and `sampler` draws them.
"""
