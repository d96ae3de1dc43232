"""The result of an estimation."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import Array, Names
from kowhai.notices import Notices

Details: TypeAlias = Mapping[str, Any]  # plain JSON, with None for what is unknown

_PROPOSAL = "proposal_"
STATISTICS = (
    *("mean", "sd", "p05", "p95", "rhat", "ess", "geweke", "nse", "autocorrelation"),
    *("prior_mean", "prior_sd", "prior_p05", "prior_p95"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledEstimate(ABC):
    """A SampledEstimate is what every kind of estimated model can report and store.

    It is stored as `to_arrays()` and `details`, from which each subclass's `restore(arrays, details)` makes
    it again, without its notices.
    """

    names: Names  # of the parameters that were sampled
    statistics: Array  # (names, STATISTICS)
    details: Details
    notices: Notices = ()  # of the sampling, such as why it has not converged

    @property
    def converged(self) -> bool:
        """Whether the draws met the sampler's standard for R-hat and the effective sample size."""
        return bool(self.details["converged"])

    @property
    def summary(self) -> pd.DataFrame:
        """A table with a row for each parameter: its name in `parameter`, and then STATISTICS."""
        columns = dict(zip(STATISTICS, self.statistics.T, strict=True))
        return pd.DataFrame({"parameter": pd.Series(self.names, dtype="str"), **columns})

    @property
    def mean(self) -> dict[str, float]:
        """Each parameter's posterior mean."""
        return dict(zip(self.names, self.statistics[:, STATISTICS.index("mean")].tolist(), strict=True))

    @abstractmethod
    def to_arrays(self) -> dict[str, Array]:
        """Return the arrays to store beside `details`."""


@dataclass(frozen=True, eq=False)
class Posterior(SampledEstimate):
    """A Posterior holds the draws of a DSGE model's parameters, in the model file's units.

    Its `details` include:

    sampler                  "mh", "smc", or "calibrated" when there is nothing to estimate
    converged, evaluations, warm
    passages                 that the particles made, for SMC alone
    log_marginal_likelihood  the sampler's own estimate, under the prior scaled to integrate to one
    marginal_likelihoods     the same by each method that applies: laplace, harmonic_mean, smc
    log_prior_mass           add it to any of these for Dynare's convention, which does not rescale
    mode, log_posterior_at_mode
    observables, data_digest what the marginal likelihood is the density of
    diffuse_quarters         only if a diffuse start outlasts the presample, which makes its scale arbitrary
    """

    chains: Array  # (chains or runs, draws of each, parameters)
    # The chains' last proposal and the maps to its coordinates, for a later estimate to start from, if any.
    proposal: Mapping[str, Array] = field(default_factory=dict)
    # The log posterior at each of the chains' draws, in the sampler's coordinates, for it to reweight them.
    heights: Array | None = None

    @cached_property
    def draws(self) -> Array:
        """Shape (draws, parameters), ordered so that any leading run is a fair sample."""
        chains, length, size = self.chains.shape
        # Multiples of the golden ratio spread any leading run evenly along the chains.
        order = np.argsort(np.argsort(np.arange(length) * (np.sqrt(5) - 1) / 2 % 1))
        return self.chains[:, order].swapaxes(0, 1).reshape(chains * length, size)

    def values(self, draw: int) -> dict[str, float]:
        """Return the parameters, by name, at this row of `draws`."""
        return dict(zip(self.names, self.draws[draw].tolist(), strict=True))

    def to_arviz(self) -> dict[str, dict[str, Array]]:
        """ArviZ's `posterior` group: each parameter's draws, shaped (chain, draw)."""
        return {"posterior": {name: self.chains[:, :, i] for i, name in enumerate(self.names)}}

    def to_arrays(self) -> dict[str, Array]:
        proposal = {_PROPOSAL + name: each for name, each in self.proposal.items()}
        heights = {} if self.heights is None else {"heights": self.heights}
        return {"chains": self.chains, "statistics": self.statistics, **proposal, **heights}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array], details: Details) -> Self:
        """Return the posterior that has these `to_arrays()` and `details`."""
        proposal = {
            name.removeprefix(_PROPOSAL): arrays[name] for name in arrays if name.startswith(_PROPOSAL)
        }
        sampled = arrays["chains"], proposal, arrays.get("heights")
        return cls(*sampled, names=tuple(details["names"]), statistics=arrays["statistics"], details=details)
