"""Filtering by brute force: every quarter stacked into one normal distribution, with no recursion."""

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal


class JointNormal:
    """Everything is linear in u = (x(0) - its mean, e(1..T), measurement errors(1..T))."""

    def __init__(self, system, data, initial_covariance):
        n, k, errors, quarters = len(system.variables), len(system.shocks), len(system.noisy), len(data)
        shocks = [row[:, None] * system.covariance * row for row in system.shock_scales(data.index)]
        self.prior = block_diag(initial_covariance, *shocks, *[system.noise] * quarters)
        self.shocks = slice(n, n + k * quarters)
        self.means, self.loadings = [system.initial_mean], [np.eye(n, len(self.prior))]
        for t in range(quarters):
            self.means.append(system.intercept + system.transition @ self.means[-1])
            self.loadings.append(system.transition @ self.loadings[-1])
            self.loadings[-1][:, n + k * t : n + k * (t + 1)] += system.impact
        cells = np.argwhere(data.notna().to_numpy())
        self.design, self.errors = np.zeros((len(cells), len(self.prior))), np.zeros(len(cells))
        for row, (t, column) in enumerate(cells):
            name = data.columns[column]
            self.design[row] = self.loadings[t + 1][system.position(name)]
            if name in system.noisy:
                self.design[row, self.shocks.stop + errors * t + system.noisy.index(name)] = 1
            self.errors[row] = data.iat[t, column] - self.means[t + 1][system.position(name)]
        self.variance = self.design @ self.prior @ self.design.T

    def log_density(self):
        return multivariate_normal(cov=self.variance, allow_singular=True).logpdf(self.errors)

    def posterior(self):
        """The mean and covariance of u given the data."""
        gain = np.linalg.solve(self.variance, self.design @ self.prior).T
        return gain @ self.errors, self.prior - gain @ self.design @ self.prior
