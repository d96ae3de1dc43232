"""A Bayesian vector autoregression as a kind of model."""

import numpy as np

from kowhai.models.bvar.posterior import BvarPosterior
from kowhai.models.estimation.settings import Sampling
from kowhai.models.statespace.system import NamedValues, StateSpace
from kowhai.tasks.forecasters.kinds.base import Aids, ModelKind, Systems
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.warehouse.records import Result


class Bvar(ModelKind[BvarPosterior]):
    """A BVAR in the description's observables. It has no file."""

    quick = True

    def estimate(
        self, prepared: Prepared, sampling: Sampling, seed: int, start: BvarPosterior | None, aids: Aids
    ) -> BvarPosterior:
        from kowhai.models.bvar.estimate import estimate_bvar

        return estimate_bvar(prepared.data, self.spec.bvar, np.random.default_rng(seed), prepared.treatments)

    def restore(self, stored: Result) -> BvarPosterior:
        return BvarPosterior.restore(stored.arrays, stored.details)

    def systems(self, prepared: Prepared, estimate: BvarPosterior, parameters: NamedValues) -> Systems:
        def system(draw: int | None) -> StateSpace:
            means = prepared.treatments.means
            return estimate.central(means) if draw is None else estimate.draw(draw, means)

        return system, estimate.draws
