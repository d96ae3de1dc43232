"""This folder reports what an estimated model says about shocks and data, and how well it is pinned down.

The entry points can be read in any order:

    propagation     response_bands, variance_shares: how shocks move the measures
    decomposition   decompose: which shocks made history and the forecast
    surprises       surprises: which shocks took later data away from a forecast
    fit             moments, one_step_fit: how well the model matches its data
    correlations    sample_correlations, population_correlations: how variables lead and lag each other
    draws           posterior_density, chain_autocorrelations: a posterior's shape, and how its chains mix
    identification  identify: whether the observables can tell the parameters apart
    learning        learning: what the data add to the priors
    comparison      compare: which model has the highest marginal likelihood
    efficiency      bias, efficiency: whether a run of forecasts erred in a way that could be foreseen

The first five take a `statespace.fitted.Fitted`, so they serve any kind of model.
"""
