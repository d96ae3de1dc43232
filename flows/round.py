"""A forecast round."""

from datetime import date
from pathlib import Path

from prefect import flow

from kowhai.flows import steps
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import read_judgments
from kowhai.tasks.rounds.opening import chosen_models, today_in
from kowhai.tasks.rounds.state import Round


@flow(name="forecast-round", flow_run_name="{country}-round", persist_result=False)
def forecast_round(
    country: str,
    as_of: date | None = None,
    data: tuple[Path, ...] = (),
    models: tuple[str, ...] = (),
    judgment: Path | None = None,
    keep_parameters: bool = False,
) -> str:
    """Run a whole round and return the name of its version, such as nz-2025-11-26@1."""
    judgments = (
        read_judgments(judgment) if judgment else None
    )  # a mistake in it should not wait for the sampler
    round = estimated_round(country, as_of, data, models, keep_parameters)
    steps.build_tracks(round)
    for model in round.models:
        steps.forecast(round, model)
    steps.pool(round)
    version = steps.apply_judgment_and_store(round, lambda: judgments)
    steps.write_report(version)
    return version


def estimated_round(
    country: str, as_of: date | None, data: tuple[Path, ...], models: tuple[str, ...], keep_parameters: bool
) -> Round:
    """The first half of the agenda. A later round with the same inputs reuses its estimates."""
    workspace = Workspace.current()
    described = workspace.country(country)
    as_of, names = as_of or today_in(described), chosen_models(workspace, described, models)
    passed_over = steps.ingest(country, as_of, data)
    round = steps.validate(country, as_of, names, passed_over)
    steps.estimate_all(round, keep_parameters)
    return round
