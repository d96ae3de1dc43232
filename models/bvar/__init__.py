"""A Bayesian vector autoregression with a hierarchical Minnesota prior."""
