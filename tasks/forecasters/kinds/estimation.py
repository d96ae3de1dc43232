"""The job that estimates a prepared model of any kind, and the rows that describe its posterior."""

import zlib
from dataclasses import replace
from functools import partial

import pandas as pd

from kowhai.models.estimation.posterior import SampledEstimate
from kowhai.models.estimation.settings import Sampling
from kowhai.notices import notice_rows
from kowhai.progress import about
from kowhai.tasks.forecasters.kinds.base import NO_AIDS, Aids
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.tasks.jobs import Job, Outcome, Results
from kowhai.tasks.keys import ESTIMATION_CODE, step_key
from kowhai.tasks.roles import Part, Role
from kowhai.warehouse.records import Result


def estimate_job(
    prepared: Prepared,
    sampling: Sampling,
    seed: int,
    start: Job | None = None,
    aids: Aids = NO_AIDS,
) -> Job:
    """The job that samples a model's posterior, from that of `start` if one is given."""
    model, spec = prepared.model, prepared.model.spec
    method = None if model.quick else replace(sampling, workers=None)
    described = model.name, spec.kind, model.text, spec.bvar, spec.presample, spec.estimated, spec.priors
    given = prepared.data, prepared.treatments, prepared.fixed
    key = step_key(described, given, method, seed, start and start.key, code=ESTIMATION_CODE)
    aids = replace(aids, checkpoint=aids.checkpoint and aids.checkpoint / key)
    compute = partial(_estimate, prepared, sampling, seed, aids)
    name, role = f"estimate {model.name} at {prepared.economy.origin}", Role(Part.ESTIMATE, model.name)
    return Job(name, (role,), key, compute, (start,) if start else (), model.name, heavy=True)


def stored_estimate(model: str, key: str) -> Job:
    """The job that stands for a posterior which the warehouse already holds."""
    return Job(f"stored estimate of {model}", (Role(Part.ESTIMATE, model),), key)


def model_seed(seed: int, model: str) -> int:
    """A seed of the model's own, so that its draws are the same whichever others run beside it."""
    return seed << 32 | zlib.crc32(model.encode())


def estimate_result(prepared: Prepared, estimate: SampledEstimate) -> Result:
    """The posterior as it is stored, with its rows of `estimates`, `fits` and `notices`."""
    details = estimate.details
    fit = {
        "converged": estimate.converged,
        "observables": ", ".join(sorted(prepared.data.columns)),
        **{column: details[column] for column in ("sampler", "log_marginal_likelihood", "evaluations")},
    }
    tables = {
        "estimates": estimate.summary,
        "fits": pd.DataFrame([fit]),
        "notices": notice_rows(estimate.notices),
    }
    owned = {name: rows.assign(model=prepared.model.name) for name, rows in tables.items()}
    return Result(owned, details, estimate.to_arrays())


def _estimate(
    prepared: Prepared, sampling: Sampling, seed: int, aids: Aids, start: Outcome | None = None
) -> Results:
    model = prepared.model
    earlier = start and model.restore(start.first)
    named = replace(aids, progress=about(model.name, aids.progress))
    estimate = model.estimate(prepared, sampling, model_seed(seed, model.name), earlier, named)
    return {Role(Part.ESTIMATE, model.name): estimate_result(prepared, estimate)}
