"""This folder solves a dynamic stochastic general equilibrium (DSGE) model to first order.

Start with `model.DsgeModel`, which `language.loading` makes from a file. Its `solve` finds the steady state
(`steady_state`, `roots`) or the balanced growth path (`growth`), evaluates the derivatives there
(`routines`), and finds the stable decision rule (`solution`, or `discretion` for optimal policy without
commitment).
"""
