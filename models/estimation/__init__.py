"""Priors, the search for the mode, the samplers and their diagnostics."""
