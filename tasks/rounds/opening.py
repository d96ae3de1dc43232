"""Opening a round: taking in new releases, and fixing the data, models and settings that it will use."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from kowhai.errors import ConfigError, KowhaiError
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.demo import DEMO, write_demo_releases
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.economy.tracks import build_tracks, daily_rate
from kowhai.tasks.forecasters.prepare import load_described
from kowhai.tasks.releases.ingest import Ingested, ingest
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.inputs import BVAR, FrozenModel, RoundInputs
from kowhai.tasks.rounds.state import Round


def today_in(country: Country) -> date:
    return datetime.now(ZoneInfo(country.timezone)).date()


def chosen_models(workspace: Workspace, country: Country, picked: Sequence[str]) -> list[str]:
    """The DSGE models of the round. A name that has no description is refused before any work is done."""
    names = beside_the_bvar(country, picked)
    for name in names if picked else ():
        if workspace.model_spec(name).kind != "dsge":
            raise ConfigError(f"--model picks DSGE models, and {name} is not one. The BVAR always runs.")
    return names


def beside_the_bvar(country: Country, picked: Sequence[str]) -> list[str]:
    """The country's BVAR runs in any case, and under a second name would count twice in the pool."""
    return [name for name in dict.fromkeys(picked or country.models) if name not in (BVAR, country.bvar)]


def take_in(
    workspace: Workspace, country: Country, as_of: date, data: Sequence[Path], progress: Callable[[str], None]
) -> Ingested:
    """The given files and folders, the inbox, and for the demo its simulated releases."""
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    simulated = write_demo_releases(country, as_of, workspace.home / DEMO) if country.code == DEMO else []
    return ingest(workspace, [*simulated, *data, workspace.inbox], progress=progress)


def open_round(workspace: Workspace, country: Country, as_of: date, models: Sequence[str]) -> Round:
    frozen, failures, notices = [], {}, list[str]()
    for name, file in [*((name, name) for name in models), (BVAR, country.bvar)]:
        try:
            described = load_described(name, workspace.model_spec(file))
            frozen.append((name, FrozenModel.of(described)))
            notices += map(str, described.model.notices) if described.model else ()
        except KowhaiError as error:
            failures[name] = str(error)
    vintage, settings = _visible_releases(Vintage(workspace.warehouse, as_of), country), workspace.settings
    assert vintage.pinned is not None
    basis = RoundInputs(
        country, as_of, vintage.pinned, tuple(frozen), settings.seed, settings.sampling, settings.forecast
    )
    round = Round(vintage, basis)
    round.failures, round.file_notices = failures, notices
    return round


def _visible_releases(vintage: Vintage, country: Country) -> Vintage:
    """Read all that the round will read, and pin it, so that nothing ingested later can change it."""
    economy = build_economy(country, vintage)
    build_tracks(country.tracks, vintage, economy.spread, current=0.0)
    daily_rate(vintage, country.tracks.policy_rate)
    return replace(vintage, pinned=dict(vintage.seen))
