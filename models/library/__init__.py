"""This folder holds the models and countries that ship with Kowhai.

Start with `catalogue.load_named`. A .mod file has a DSGE model's equations, and a .toml file beside it
describes how rounds run a model. `countries/` describes each country's data, and `papers/` holds the
published results that replications are compared with.
"""
