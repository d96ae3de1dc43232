"""Where the samplers begin: at the prior, at the posterior's peaks, or at an earlier posterior.

From an earlier posterior, chains renew its draws or else take over its proposal. SMC tempers from that
proposal to the new posterior. Either brings in new and revised data alike. The start is cold if the
parameters are not the same, the earlier estimate had not converged, the posterior has moved by more than
FARTHEST standard deviations, or the search, which is never skipped, finds a peak with 0.5% of the mass that
the earlier draws lack.
"""

from dataclasses import dataclass

import numpy as np

from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.learning import Lessons
from kowhai.models.estimation.metropolis import Chains
from kowhai.models.estimation.mixture import Mixture, refit, uncorrelated
from kowhai.models.estimation.mode import find_peaks, imitate
from kowhai.models.estimation.moves import Points, Trials
from kowhai.models.estimation.peak import Peak
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.renewal import renew
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.smc import Particles, outline
from kowhai.models.estimation.solvable import Draw, solvable_draws
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array

# The spread of the log ratio of two posteriors is about their distance in standard deviations. Much
# beyond this, tempering between them jumps rather than slides, and its marginal likelihood is wrong.
FARTHEST = 7


@dataclass(frozen=True)
class Earlier:
    z: Array  # an earlier posterior's draws
    worth: float  # how many independent ones they are worth
    mixture: Mixture  # its proposal, or else a fit to them
    best: Array  # of a few draws from that, the likeliest now
    chains: Points | None  # end to end, with the log posterior that they had, if they can be reweighted


def survey_prior(workers: Workers, rng: np.random.Generator) -> tuple[Points, float]:
    """Solvable draws from the prior, and the log of its mass where the model is in bounds and solvable."""
    points, share = solvable_draws(workers, _prior_draw(workers), 256, rng)
    if share < 1:
        share = solvable_draws(workers, _prior_draw(workers), int(4096 * share) + 64, rng)[1]
    return points, workers.target.prior.log_mass() + float(np.log(share))


def search(
    workers: Workers,
    prior_draws: Points,
    earlier: Earlier | None,
    settings: Sampling,
    rng: np.random.Generator,
) -> list[Peak]:
    """The peaks above the earlier posterior and the file's initial values, and those that annealing finds."""
    target = workers.target
    given = np.array([[np.nan if m.initial is None else m.initial for m in target.prior.marginals]])
    # An initial value that is missing or on a bound gives way to the prior's median, which is z = 0.
    z = np.where((given > target.prior.lower) & (given < target.prior.upper), target.z(given), 0)
    if not np.isfinite(workers.evaluate(z)[0]):
        z = prior_draws.z[[prior_draws.log_posterior.argmax()]]
    starts = np.vstack([earlier.best, z]) if earlier else z
    return find_peaks(workers, starts, prior_draws, settings.starts - 1, rng)


def chains(
    workers: Workers, earlier: Earlier | None, peaks: list[Peak], settings: Sampling, rng: np.random.Generator
) -> Chains:
    """Earlier chains are renewed if they can be, and are then finished.

    If not, their proposal is matched to the new posterior, and the chains start at reweighted draws from it.
    """
    laplace = imitate(peaks)
    if (
        earlier
        and earlier.chains
        and (done := renew(workers, earlier.chains, earlier.mixture, laplace, settings, rng))
    ):
        return done
    mixture, count = (
        (earlier.mixture, max(settings.draws, settings.chains)) if earlier else (laplace, settings.chains)
    )
    points = solvable_draws(workers, mixture.sample, count, rng)[0]
    trials = Trials(points, points.log_posterior - mixture.log_density(points.z))
    if not earlier:
        return Chains.begin(points, Lessons(mixture, trials), laplace)
    lessons = Lessons(mixture, trials, earlier.worth).matched()
    return Chains.begin(trials.resampled(settings.chains, rng), lessons, laplace)


def particles(
    workers: Workers, earlier: Earlier | None, settings: Sampling, rng: np.random.Generator
) -> Particles:
    if earlier:
        return Particles.from_fit(workers, earlier.mixture, outline(earlier.z), settings, rng)
    target = workers.target
    points, share = solvable_draws(workers, _prior_draw(workers), settings.chains * settings.per_chain, rng)
    log_mass, expected = np.log(share) + target.prior.log_mass(), outline(points.z)
    return Particles.begin(points, settings, target.log_prior, log_mass, uncorrelated(points.z), expected)


def recall(workers: Workers, start: Posterior, rng: np.random.Generator) -> Earlier | None:
    """None unless `start` is a posterior of the same parameters that lies near the new one."""
    target = workers.target
    if start.names != target.prior.names or not start.draws.std(axis=0).all():
        return None
    if ((start.draws < target.prior.lower) | (start.draws > target.prior.upper)).any():
        return None
    worth = float(np.clip(start.summary["ess"].fillna(1).median(), 1, len(start.draws)))
    z = target.z(start.draws)
    mixture = Mixture.restore(start.proposal) if start.proposal else _fitted(z, worth)
    drawn = mixture.sample(128, rng)
    values = workers.evaluate(drawn)
    gains = values - mixture.log_density(drawn)
    gains = gains[np.isfinite(gains)]
    if len(gains) < 32 or np.ptp(np.quantile(gains, [0.16, 0.84])) / 2 > FARTHEST:
        return None
    return Earlier(z, worth, mixture, drawn[values.argmax()], _reweighable(target, start))


def _reweighable(target: Target, start: Posterior) -> Points | None:
    """Another prior would give the heights other coordinates, and may allow values that no draw has."""
    maps = start.proposal.get("maps")
    if start.heights is None or maps is None or not np.allclose(maps, target.maps, 1e-9, 1e-12):
        return None
    return Points(target.z(start.chains.reshape(-1, target.size)), start.heights.ravel())


def _fitted(z: Array, worth: float) -> Mixture:
    mixture, weights = uncorrelated(z), np.full(len(z), worth / len(z))
    warp = fit_warp(z, weights)
    for _ in range(3):
        mixture = refit(mixture, z, weights, warp)
    return mixture


def _prior_draw(workers: Workers) -> Draw:
    return lambda count, rng: workers.target.z(workers.target.prior.sample(count, rng))
