"""The estimation step of a round: reused, kept from an earlier version, or sampled."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from kowhai.errors import EstimationError
from kowhai.tasks.forecasters.estimation import estimate_key, estimate_model, estimate_step, restore_estimate
from kowhai.tasks.rounds.inputs import VersionInputs
from kowhai.tasks.rounds.state import Round, latest_version, round_before
from kowhai.warehouse.records import Version

if TYPE_CHECKING:
    from kowhai.models.estimation.workers import Map


def estimate(
    round: Round, model: str, checkpoints: Path, progress: Callable[[str], None], remote: "Map | None" = None
) -> None:
    """Start from the last round's posterior, if it is of the same model."""
    basis, warehouse, prepared = round.basis, round.warehouse, round.prepared(model)
    warm = basis.sampling.warm and prepared.described.model is not None
    start_key = _estimate_of(round, model, round_before(warehouse, basis)) if warm else None
    key = estimate_key(prepared, basis.sampling, basis.seed, start_key)
    if warehouse.has_step(key):
        progress("nothing has changed, so the stored estimate is used")
    else:
        start = restore_estimate(warehouse.load_step(start_key, tables=False)) if start_key else None
        checkpoints.mkdir(parents=True, exist_ok=True)
        result = estimate_model(
            prepared, basis.sampling, basis.seed, start, checkpoints / key, progress, remote
        )
        warehouse.save_step(estimate_step(key, prepared, result))
        (checkpoints / key).unlink(missing_ok=True)
    round.steps[f"estimate/{model}"] = key


def keep_estimate(round: Round, model: str) -> None:
    """Use the posterior of this round's latest version or, if it has none yet, of the round before."""
    earlier = latest_version(round.warehouse, round.basis) or round_before(round.warehouse, round.basis)
    key = _estimate_of(round, model, earlier)
    if key is None:
        raise EstimationError(
            f"No estimate of {model}, as it now stands, is stored. Run without --keep-parameters."
        )
    round.steps[f"estimate/{model}"] = key


def _estimate_of(round: Round, model: str, version: Version | None) -> str | None:
    if version is None or f"estimate/{model}" not in version.steps:
        return None
    then, now = (
        dict(basis.models)[model] for basis in (VersionInputs.restore(version.inputs).basis, round.basis)
    )
    same = then.text == now.text and all(
        getattr(then.spec, part) == getattr(now.spec, part)
        for part in ("observables", "fixed", "estimated", "bvar")
    )
    return version.steps[f"estimate/{model}"] if same else None
