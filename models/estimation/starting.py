"""Where the samplers begin: at the prior, at the posterior's peaks, or at an earlier posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kowhai.models.errors import EstimationError
from kowhai.models.estimation.metropolis import Chains
from kowhai.models.estimation.mixture import Mixture, refit, uncorrelated
from kowhai.models.estimation.mode import Peak, find_peaks, imitate
from kowhai.models.estimation.moves import Points, join
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.smc import Particles
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace import Array

Draw = Callable[[int, np.random.Generator], Array]
MOST_TRIES = 20_000
# The spread of the log ratio of two posteriors is about their distance in standard deviations. Much
# beyond this, tempering between them jumps rather than slides, and its marginal likelihood is wrong.
FARTHEST = 7


@dataclass(frozen=True)
class Earlier:
    mixture: Mixture  # fitted to an earlier posterior's draws
    worth: float  # in independent draws


class Unsolvable(EstimationError):
    """Too little of the prior gives the data a likelihood."""


def solvable_draws(
    workers: Workers, draw: Draw, count: int, rng: np.random.Generator
) -> tuple[Points, float]:
    """Draw until `count` points have a likelihood. Return them, and the share of draws that had one."""
    found: list[Points] = []
    tried = have = 0
    while have < count:
        if tried >= MOST_TRIES + 1000 * have:
            raise Unsolvable(f"Only {have} of {tried} draws from the prior give the data a likelihood.")
        z = draw(min((count - have) * (tried + 1) // (have + 1), max(count, MOST_TRIES // 4)), rng)
        values = workers.evaluate(z)
        found.append(Points(z, values)[np.isfinite(values)])
        tried, have = tried + len(z), have + len(found[-1].z)
    return join(found)[:count], have / tried


def survey_prior(workers: Workers, rng: np.random.Generator) -> tuple[Points, float]:
    """Solvable draws from the prior, and the log of its mass where the model is in bounds and solvable."""
    points, share = solvable_draws(workers, _prior_draw(workers), 256, rng)
    if share < 1:
        share = solvable_draws(workers, _prior_draw(workers), int(4096 * share) + 64, rng)[1]
    return points, workers.target.prior.log_mass() + float(np.log(share))


def cold_chains(
    workers: Workers, prior_draws: Points, settings: Sampling, rng: np.random.Generator
) -> tuple[Chains, list[Peak]]:
    target = workers.target
    given = np.array([[np.nan if m.initial is None else m.initial for m in target.prior.marginals]])
    # An initial value that is missing or on a bound gives way to the prior's median, which is z = 0.
    z = np.where((given > target.prior.lower) & (given < target.prior.upper), target.z(given), 0)
    initial = Points(z, workers.evaluate(z))
    best = prior_draws[np.argsort(-prior_draws.log_posterior)]
    peaks = find_peaks(
        workers, join([initial[np.isfinite(initial.log_posterior)], best]), settings.starts, rng
    )
    mixture = imitate(peaks)
    points = solvable_draws(workers, mixture.sample, settings.chains, rng)[0]
    return Chains.begin(points, mixture, trust=30.0), peaks


def warm_chains(workers: Workers, earlier: Earlier, settings: Sampling, rng: np.random.Generator) -> Chains:
    points = solvable_draws(workers, earlier.mixture.sample, settings.chains, rng)[0]
    return Chains.begin(points, earlier.mixture, trust=100.0)


def particles(
    workers: Workers, earlier: Earlier | None, settings: Sampling, rng: np.random.Generator
) -> Particles:
    target = workers.target
    draw = earlier.mixture.sample if earlier else _prior_draw(workers)
    points, share = solvable_draws(workers, draw, settings.chains * settings.per_chain, rng)
    mixture = earlier.mixture if earlier else uncorrelated(points.z)
    log_mass = np.log(share) + (0 if earlier else target.prior.log_mass())
    runs = np.arange(len(points.z)).reshape(settings.chains, -1)
    return Particles.begin(
        points[runs], mixture.log_density if earlier else target.log_prior, log_mass, mixture
    )


def recall(workers: Workers, start: Posterior | None, rng: np.random.Generator) -> Earlier | None:
    """None unless `start` is a posterior of the same parameters that lies near the new one."""
    target = workers.target
    if start is None or start.names != target.prior.names or not start.draws.std(axis=0).all():
        return None
    if ((start.draws < target.prior.lower) | (start.draws > target.prior.upper)).any():
        return None
    worth = float(np.clip(start.summary["ess"].fillna(1).median(), 1, len(start.draws)))
    z = target.z(start.draws)
    mixture = uncorrelated(z)
    for _ in range(3):
        mixture = refit(mixture, z, np.full(len(z), worth / len(z)))
    probes = mixture.sample(128, rng)
    gains = workers.evaluate(probes) - mixture.log_density(probes)
    gains = gains[np.isfinite(gains)]
    if len(gains) < 32 or np.ptp(np.quantile(gains, [0.16, 0.84])) / 2 > FARTHEST:
        return None
    return Earlier(mixture, worth)


def _prior_draw(workers: Workers) -> Draw:
    return lambda count, rng: workers.target.z(workers.target.prior.sample(count, rng))
