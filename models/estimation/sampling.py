"""Sampling any target from start to finish, with a checkpoint every few seconds.

The search, and enough steps to fill `draws`, always finish, even past `limit`. So does a passage of SMC,
whose first is not counted. Laplace's marginal likelihood is summed over the peaks, in the samplers'
coordinates. It is left out if the heaviest peak's Hessian is not negative definite, or it is on the edge of
the solvable region.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logsumexp

from kowhai.models.estimation import starting
from kowhai.models.estimation.checkpoint import Checkpoint
from kowhai.models.estimation.diagnostics import Diagnostics, summarise
from kowhai.models.estimation.evidence import harmonic_mean
from kowhai.models.estimation.metropolis import Chains
from kowhai.models.estimation.mode import overlooked
from kowhai.models.estimation.peak import Peak, polish
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.priors import Prior
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.smc import Particles
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Names
from kowhai.notices import Code, Notice
from kowhai.progress import Headway, Progress, silent

NO_CHECKPOINT = Checkpoint(None, b"")
SAVING = 5.0  # seconds between checkpoints, for each of which the workers wait


@dataclass(frozen=True, eq=False)
class _State:
    sampler: Chains | Particles
    peaks: list[Peak]
    log_prior_mass: float
    warm: bool
    evaluations: int
    rng: np.random.Generator


def sample(
    workers: Workers,
    settings: Sampling,
    rng: np.random.Generator,
    start: Posterior | None = None,
    checkpoint: Checkpoint = NO_CHECKPOINT,
    progress: Progress = silent,
) -> Posterior:
    """Return the posterior of the workers' target, going on from `checkpoint` if that holds any work."""
    state = checkpoint.load()
    if isinstance(state, _State):
        workers.evaluations = state.evaluations
        progress(f"resuming after {state.evaluations:,} likelihood evaluations")
    else:
        state = _begin(workers, settings, rng, start, progress)
        checkpoint.save(state)
    saved = time.monotonic()
    while (diagnostics := state.sampler.diagnostics) is None:
        sampler = state.sampler.advance(workers, settings, state.rng)
        state = replace(state, sampler=sampler, evaluations=workers.evaluations)
        if sampler.diagnostics is not None or time.monotonic() - saved > SAVING:
            checkpoint.save(state)
            saved = time.monotonic()
        progress(Headway(sampler.report(), _share_done(state, settings), "sampling"))
    return _conclude(workers, settings, state, diagnostics)


def _share_done(state: _State, settings: Sampling) -> float:
    """An estimate of the share of the sampling that is done, which is 1 only when all of it is."""
    if state.sampler.diagnostics is not None:
        return 1.0
    return min(max(state.sampler.share_done(settings), state.evaluations / settings.limit), 0.95)


def _begin(
    workers: Workers,
    settings: Sampling,
    rng: np.random.Generator,
    start: Posterior | None,
    progress: Progress,
) -> _State:
    prior_draws, log_mass = starting.survey_prior(workers, rng)
    earlier = None
    if start and not start.converged:
        progress("the earlier posterior had not converged, so it is not used")
    elif start and not (earlier := starting.recall(workers, start, rng)):
        progress("the earlier posterior is too different to start from")
    peaks: list[Peak] = []
    # Neither sampler would leave an earlier posterior for a distant peak that the new data favour.
    if earlier or settings.method == "mh":
        progress("searching for the mode")
        peaks = starting.search(workers, prior_draws, earlier, settings, rng)
    if earlier and overlooked(peaks, earlier.z):
        progress("the earlier posterior lacks a peak that now matters, so it is not used")
        earlier = None
    sampler: Chains | Particles
    if settings.method == "smc":
        sampler, peaks = starting.particles(workers, earlier, settings, rng), []
    else:
        sampler = starting.chains(workers, earlier, peaks, settings, rng)
    return _State(sampler, peaks, log_mass, earlier is not None, workers.evaluations, rng)


def _conclude(workers: Workers, settings: Sampling, state: _State, diagnostics: Diagnostics) -> Posterior:
    prior = workers.target.prior
    kept = state.sampler.kept(settings)
    chains = workers.target.theta(kept.z)
    evidence = _evidence(workers, settings, state, diagnostics)
    settled = not isinstance(state.sampler, Particles) or state.sampler.settled
    details = {
        "names": list(prior.names),
        "sampler": settings.method,
        "warm": state.warm,
        "converged": settled and not diagnostics.failing(settings).any(),
        "acceptance": state.sampler.tally.acceptance,
        "log_marginal_likelihood": next(iter(evidence.values()), None),
        "marginal_likelihoods": evidence,
        "log_prior_mass": state.log_prior_mass,
        **_mode(workers, state.peaks),
        "evaluations": workers.evaluations,
    }
    if isinstance(state.sampler, Particles):
        details["passages"] = state.sampler.passage
    notices = tuple(_notices(prior, settings, diagnostics, evidence, settled))
    statistics = summarise(chains, diagnostics, prior.describe())
    posterior = Posterior(chains, names=prior.names, statistics=statistics, details=details, notices=notices)
    if isinstance(state.sampler, Particles):
        return posterior
    proposal = {**state.sampler.mixture.to_arrays(), "maps": workers.target.maps}
    return replace(posterior, proposal=proposal, heights=kept.log_posterior)


def _evidence(
    workers: Workers, settings: Sampling, state: _State, diagnostics: Diagnostics
) -> dict[str, float]:
    """The log marginal likelihood by each method that applies, the most reliable first."""
    sampler, found = state.sampler, dict[str, float | None]()
    if isinstance(sampler, Particles):
        found["smc"] = float(logsumexp(sampler.log_evidence) - np.log(settings.chains))
    worth = float(np.median(np.nan_to_num(diagnostics.ess))) + 1
    found["harmonic_mean"] = harmonic_mean(workers, sampler.kept(settings), sampler.mixture, worth, state.rng)
    if state.peaks and state.peaks[0].regular:
        found["laplace"] = float(logsumexp([peak.log_mass for peak in state.peaks if peak.regular]))
    return {method: value - state.log_prior_mass for method, value in found.items() if value is not None}


def _mode(workers: Workers, peaks: list[Peak]) -> dict[str, Any]:
    if not peaks:
        return {"mode": None, "log_posterior_at_mode": None}
    mode = max(workers.call(partial(polish, peak) for peak in peaks), key=lambda peak: peak.height)
    values = dict(zip(workers.target.prior.names, workers.target.theta(mode.z).tolist(), strict=True))
    return {"mode": values, "log_posterior_at_mode": mode.height}


def not_converged(names: Names, diagnostics: Diagnostics, standard: Sampling, remedy: str) -> Notice:
    """The warning that names the parameter furthest from the standard, and the figures that it has."""
    failing = np.flatnonzero(diagnostics.failing(standard))
    worst = failing[np.argmax(diagnostics.rhat[failing])]
    message = (
        f"The estimate has not converged: {len(failing)} of {len(names)} parameters miss R-hat below "
        f"{standard.rhat:g} or {standard.ess:g} effective draws in the bulk and in each tail "
        f"('{names[worst]}' has {diagnostics.rhat[worst]:.3f} and {diagnostics.least_ess[worst]:.0f}). "
        f"{remedy}"
    )
    return Notice(Code.NOT_CONVERGED, "warning", message, names[worst])


def _notices(
    prior: Prior, settings: Sampling, diagnostics: Diagnostics, evidence: dict[str, float], settled: bool
) -> Iterator[Notice]:
    for each in prior.marginals:
        if each.flat:
            message = (
                f"'{each.name}' has no prior, so it was given a flat one "
                f"from {each.lower:g} to {each.upper:g}."
            )
            yield Notice(Code.FLAT_PRIOR, "warning", message, each.name)
    if (gap := abs(evidence.get("smc", np.nan) - evidence.get("harmonic_mean", np.nan))) > 2:
        message = f"Two estimates of the log marginal likelihood differ by {gap:.1f}. Use more draws."
        yield Notice(Code.EVIDENCE_DIFFERS, "warning", message)
    if diagnostics.failing(settings).any():
        remedy = f"Raise the sampling limit above {settings.limit:,} evaluations."
        yield not_converged(prior.names, diagnostics, settings, remedy)
    elif not settled:
        message = (
            "The estimate has not converged: no second passage of the particles has confirmed where they "
            f"ended. Raise the sampling limit above {settings.limit:,} evaluations."
        )
        yield Notice(Code.NOT_CONVERGED, "warning", message)
