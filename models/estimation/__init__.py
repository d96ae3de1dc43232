"""This folder samples the posterior of a DSGE model's parameters.

Start with `estimate.estimate`, which takes a `problem.Problem` and `settings.Sampling` and returns a
`posterior.Posterior`. `sampling` is its agenda, and the other files serve these steps:

    the density     priors, shapes, target
    where to start  starting, solvable, mode, peak
    the samplers    metropolis, renewal, smc, and the step that they share: moves, proposals
    the proposal    mixture, warp, bending, folding, learning, matching
    the verdict     diagnostics, evidence
    running it      workers, checkpoint

A point has three sets of coordinates. theta is the parameters, z is theta mapped to have no bounds
(`target`), and u is z with the posterior's curves straightened (`warp`).
"""
