"""Estimating a prepared model, whether a DSGE model or the BVAR."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from kowhai.models.bvar.posterior import BvarPosterior
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.settings import Sampling
from kowhai.notices import notice_rows
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.tasks.keys import step_key
from kowhai.warehouse.records import Step

if TYPE_CHECKING:
    from kowhai.models.estimation.problem import Problem
    from kowhai.models.estimation.workers import Map

Estimate: TypeAlias = Posterior | BvarPosterior


def estimate_model(
    prepared: Prepared,
    sampling: Sampling,
    seed: int,
    start: Estimate | None = None,
    checkpoint: Path | None = None,
    progress: Callable[[str], None] = lambda line: None,
    remote: "Map | None" = None,
) -> Estimate:
    from kowhai.models.bvar.estimate import estimate_bvar
    from kowhai.models.estimation.estimate import estimate

    described = prepared.described
    seed = model_seed(seed, described.name)
    if described.model is None:
        rng = np.random.default_rng(seed)
        return estimate_bvar(prepared.data, described.spec.bvar, rng, prepared.treatments)
    earlier = start if isinstance(start, Posterior) else None
    return estimate(as_problem(prepared), sampling, seed, earlier, checkpoint, progress, remote)


def as_problem(prepared: Prepared) -> "Problem":
    from kowhai.models.estimation.problem import Problem

    model, spec = prepared.described.model, prepared.described.spec
    assert model is not None
    if not spec.estimated:
        model = replace(model, estimated=())
    return Problem(model, prepared.data, prepared.treatments, prepared.fixed, spec.presample)


def model_seed(seed: int, model: str) -> int:
    """Each model has its own random numbers, whichever others run beside it."""
    return seed << 32 | zlib.crc32(model.encode())


def estimate_key(prepared: Prepared, sampling: Sampling, seed: int, start: str | None) -> str:
    """`start` is the key of the estimate that this one starts from."""
    described, spec = prepared.described, prepared.described.spec
    how = (
        spec.bvar
        if described.model is None
        else (described.model.text, replace(sampling, workers=None), start)
    )
    given = prepared.data, prepared.treatments, prepared.fixed, spec.presample, spec.estimated
    return step_key("estimate", described.name, how, given, seed)


def estimate_step(key: str, prepared: Prepared, estimate: Estimate) -> Step:
    name, details = prepared.described.name, estimate.details
    fit = {
        "model": name,
        "converged": estimate.converged,
        "observables": ", ".join(sorted(prepared.data.columns)),
        **{column: details[column] for column in ("sampler", "log_marginal_likelihood", "evaluations")},
    }
    tables: Mapping[str, pd.DataFrame] = {
        "estimates": estimate.summary.assign(model=name),
        "fits": pd.DataFrame([fit]),
        "notices": notice_rows(estimate.notices).assign(model=name),
    }
    kind = "bvar" if isinstance(estimate, BvarPosterior) else "estimate"
    return Step(key, kind, details, tables, estimate.to_arrays())


def restore_estimate(step: Step) -> Estimate:
    return (BvarPosterior if step.kind == "bvar" else Posterior).restore(step.arrays, step.details)
