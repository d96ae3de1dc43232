"""Opening a round: taking in new releases, and fixing the data, models and settings that it will use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from kowhai.errors import ConfigError, DataError, KowhaiError, Remedy
from kowhai.files import make_folder
from kowhai.models.statespace.system import Names
from kowhai.notices import Code, Notice, Notices
from kowhai.progress import Progress, silent
from kowhai.tasks.checking.acceptance import acceptances
from kowhai.tasks.checking.hidden import check_hidden
from kowhai.tasks.checking.slips import refuse_misnamed, refuse_slips
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.demo import DEMO, write_demo_releases
from kowhai.tasks.economy.origin import Origin, build_origin
from kowhai.tasks.economy.pseudo import cut_back, hindsight_notice, pseudo_origin
from kowhai.tasks.economy.tracks import quote_ids
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.kinds.base import ModelKind
from kowhai.tasks.forecasters.registry import FORECASTERS, forecasters_of
from kowhai.tasks.jobs import left_out
from kowhai.tasks.judgment.context import TRACKS
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.intake import Ingested
from kowhai.tasks.releases.unread import refuse_unread
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.inputs import BVAR, FrozenModel, RoundInputs, VersionInputs
from kowhai.tasks.scoring.pool import POOL
from kowhai.tasks.scoring.targets import HEADLINE


@dataclass(frozen=True)
class RoundRequest:
    """What a person or a schedule asks of a round."""

    country: str
    as_of: date | None = None  # by default today, in the country's time zone
    data: tuple[Path, ...] = ()  # release files and folders, beside the inbox
    models: Names = ()  # DSGE models; by default the country's
    judgment: Path | None = None
    keep_parameters: bool = False
    note: str = ""
    pseudo: bool = False  # use the latest data, cut to the ragged edge of `as_of`


@dataclass(frozen=True, eq=False)
class OpenRound:
    """A round whose inputs are fixed, and of which nothing is computed yet."""

    inputs: RoundInputs
    vintage: Vintage  # pinned, so that nothing ingested later can change it
    origin: Origin
    lead: str  # the model that is to give the headline, unless only the data are opened
    models: tuple[ModelKind[Any], ...]
    failures: Notices  # of the models whose files cannot be read
    hidden: Notices  # of the data files that it may have missed

    @property
    def file_notices(self) -> list[Notice]:
        """Those of its data files, and from reading the models' files."""
        of_models = [replace(notice, model=model.name) for model in self.models for notice in model.notices]
        hindsight = [hindsight_notice(self.origin)] if self.inputs.pseudo else []
        return [*hindsight, *self.hidden, *of_models]


def today_in(country: Country) -> date:
    return datetime.now(ZoneInfo(country.timezone)).date()


def round_day(country: Country, as_of: date | None, pseudo: bool) -> date:
    """A round's day, which by default is today. A pseudo round needs one, in the past."""
    today = today_in(country)
    if pseudo and (as_of is None or as_of >= today):
        raise ConfigError(f"A pseudo round needs a date before today, {today}.", Remedy.GIVE_DAY)
    return as_of or today


def round_forecasters(country: Country) -> Names:
    """The forecasters, other than models, that a round reports or pools, and those that they use."""
    forecasters, wanted = forecasters_of(country), set[str]()
    for name, each in reversed(forecasters.items()):
        if each.pooled or not each.benchmark or name in wanted:
            wanted |= {name, *each.uses}
    return tuple(name for name in forecasters if name in wanted)


def model_descriptions(country: Country, picked: Sequence[str]) -> dict[str, str]:
    """The name of each model to run, with that of its description.

    The country's BVAR runs in any case, and under a second name would count twice in the pool.
    """
    names = [name for name in picked or country.models if name not in (BVAR, country.bvar)]
    for name in names:
        if name in (POOL, HEADLINE, *FORECASTERS):
            raise ConfigError(
                f"A model cannot be called '{name}', as another forecaster is. Rename its description."
            )
    for name in country.forecasts.keys() & {POOL, HEADLINE, *FORECASTERS, *TRACKS, *names}:
        raise ConfigError(
            f"[forecasts.{name}] needs another name, as a model, track or forecaster has that one."
        )
    return {name: name for name in names} | {BVAR: country.bvar}


def chosen_models(workspace: Workspace, country: Country, picked: Sequence[str]) -> dict[str, str]:
    """As `model_descriptions`, for a round. A picked name that is no DSGE model is refused."""
    descriptions = model_descriptions(country, picked)
    for name in descriptions:
        if name in picked and name != BVAR and workspace.model_spec(name).kind != "dsge":
            raise ConfigError(f"Only DSGE models can be picked, and {name} is not one. The BVAR always runs.")
    return descriptions


def country_model(workspace: Workspace, country: Country, name: str, description: str) -> ModelKind[Any]:
    """The described model, as far as the country has series for it. A notice names those that it has not."""
    spec = workspace.model_spec(description)
    model = open_model(name, spec.for_series(country.series))
    if lacking := [
        each.series for name, each in spec.observables.items() if name not in model.spec.observables
    ]:
        refuse_misnamed(lacking, country.series.keys() - {each.series for each in spec.observables.values()})
        message = f"The country file has no series {' or '.join(lacking)}, so the model does not observe it."
        model.notices = (*model.notices, Notice(Code.NOT_OBSERVED, "warning", message, ", ".join(lacking)))
    return model


def take_in(
    workspace: Workspace, country: Country, as_of: date, data: Sequence[Path], progress: Progress = silent
) -> Ingested:
    """Store the given files and folders, the inbox, and for the demo its simulated releases.

    An unreadable file is an error if it might hold one of the country's series.
    """
    make_folder(workspace.inbox)
    simulated = write_demo_releases(country, as_of, workspace.home / DEMO) if country.code == DEMO else []
    today = max(today_in(country), as_of) if simulated else today_in(country)
    ingested = ingest(workspace, [*simulated, *data, workspace.inbox], progress=progress, today=today)
    refuse_unread(ingested.passed_over, [*country.ids, *quote_ids(country.tracks, as_of)])
    return ingested


def open_round(
    workspace: Workspace,
    country: Country,
    as_of: date,
    descriptions: dict[str, str],
    keep_parameters: bool = False,
    pseudo: bool = False,
) -> OpenRound:
    """Read the models and the data known on `as_of`, and pin the releases that were read.

    With `keep_parameters`, each model is the one that was stored with the posterior to be kept. With
    `pseudo`, the data are the latest, cut to the ragged edge of `as_of`.
    """
    kept = _last_models(workspace, country, as_of, pseudo) if keep_parameters else {}
    models, failures = [], []
    for name, description in descriptions.items():
        try:
            model = country_model(workspace, country, name, description)
            models.append(_as_stored(model, kept[name]) if name in kept else model)
        except KowhaiError as error:
            failures.append(left_out(name, error))
    vintage, origin = _read(workspace, country, as_of, pseudo)
    releases, settings = dict(vintage.seen), workspace.settings
    hidden = check_hidden(origin.economy, vintage)
    refuse_slips(origin.economy, workspace.warehouse)
    accepted = acceptances(workspace.warehouse, country.code, releases)
    frozen = tuple((model.name, FrozenModel.of(model)) for model in models)
    sampling = replace(settings.sampling, workers=None)  # the draws do not depend on them
    inputs = RoundInputs(
        country,
        as_of,
        releases,
        frozen,
        round_forecasters(country),
        settings.seed,
        sampling,
        settings.forecast,
        accepted,
        vintage.revised_to,
    )
    pinned, lead = replace(vintage, pinned=releases), next(iter(descriptions), "")
    return OpenRound(inputs, pinned, origin, lead, tuple(models), tuple(failures), hidden)


def _read(workspace: Workspace, country: Country, as_of: date, pseudo: bool) -> tuple[Vintage, Origin]:
    if not pseudo:
        vintage = Vintage(workspace.warehouse, as_of)
        return vintage, build_origin(country, vintage)
    vintage = cut_back(country, Vintage.of_everything(workspace.warehouse), as_of)
    try:
        return vintage, pseudo_origin(country, vintage)
    except DataError as error:
        raise DataError(f"A pseudo round cannot be run on {as_of}. {error}", Remedy.ADD_DATA) from None


def _last_models(workspace: Workspace, country: Country, as_of: date, pseudo: bool) -> dict[str, FrozenModel]:
    """The models of the round's latest version, or else of the round before."""
    earlier = [
        each for each in workspace.warehouse.related(country.code, as_of, pseudo) if each.as_of <= as_of
    ]
    return dict(VersionInputs.of(earlier[-1]).round.models) if earlier else {}


def _as_stored(model: ModelKind[Any], stored: FrozenModel) -> ModelKind[Any]:
    if stored.has_posterior_of(FrozenModel.of(model)):
        return model
    then = open_model(model.name, stored.spec, stored.text)
    message = "The model has changed since it was estimated. With kept parameters, it runs as it was then."
    then.notices = (*then.notices, Notice(Code.MODEL_FILE, "warning", message))
    return then
