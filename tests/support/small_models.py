"""Model files small enough to have closed forms, and data simulated from any model."""

from pathlib import Path

import numpy as np
import pandas as pd

MODELS = Path(__file__).with_name("models")
# y = mu + x + u, with x an AR(1) and u white noise. p looks ahead: p = x / (1 - beta rho).
SIGNAL = """
var x p y; varexo e u; parameters rho mu beta;
rho = 0.8; mu = 1; beta = 0.5;
model(linear); x = rho*x(-1) + e; p = beta*p(+1) + x; y = mu + x + u; end;
shocks; var e; stderr 0.6; var u; stderr 0.5; end;
varobs y;
"""
SIGNAL_PRIORS = """
estimated_params;
rho, beta_pdf, 0.5, 0.2;
mu, normal_pdf, 0, 2;
stderr e, inv_gamma_pdf, 0.5, 2;
end;
"""
# x is an AR(1) that leads y by a quarter, and w is a random walk.
LEADING = """
var x y w; varexo e u v; parameters rho;
rho = 0.8;
model(linear); x = rho*x(-1) + e; y = x(-1) + u; w = w(-1) + v; end;
shocks; var e; stderr 0.6; var u; stderr 0.5; var v; stderr 0.001; end;
varobs x y;
estimated_params; rho, 0.8, 0.2, 0.95, beta_pdf, 0.5, 0.2; stderr e, inv_gamma_pdf, 0.5, 2; end;
"""


def simulate(system, observed, quarters, seed):
    rng = np.random.default_rng(seed)
    shocks = rng.multivariate_normal(np.zeros(len(system.shocks)), system.covariance, quarters + 100)
    states = [system.initial_mean]
    for shock in shocks:
        states.append(system.intercept + system.transition @ states[-1] + system.impact @ shock)
    index = pd.period_range("1990Q1", periods=quarters, freq="Q")
    return pd.DataFrame(states[-quarters:], index, list(system.variables))[list(observed)]
