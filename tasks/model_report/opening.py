"""From the models and files that a user names to the subjects of a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kowhai.errors import ConfigError, EstimationError, KowhaiError
from kowhai.models.analysis.propagation import ShockSize
from kowhai.models.dsge.model import DsgeModel, Purpose
from kowhai.models.estimation.settings import Sampling
from kowhai.models.library.catalogue import model_names
from kowhai.progress import Progress
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.wording import counted
from kowhai.tasks.model_report.given_draws import with_draws
from kowhai.tasks.model_report.sharing import require_room
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.readers.parameters import read_value_sets
from kowhai.tasks.standalone.estimation import estimate_and_report
from kowhai.tasks.standalone.inputs import load_as_given, open_problem, taken_at
from kowhai.tasks.standalone.tables import without_data


@dataclass(frozen=True)
class Request:
    """A Request names one subject: a model, its macro settings written NAME=VALUE, and its files."""

    label: str
    model: str
    defines: Sequence[str]
    data: Path | None
    parameters: Path | None


def read_size(text: str) -> ShockSize:
    """Return the size that is written as a number of standard deviations, or as NAME=NUMBER."""
    name, _, amount = text.rpartition("=")
    try:
        return ShockSize(float(amount), name.strip() if "=" in text else None)
    except ValueError:
        raise ConfigError(
            f"'{text}' is not a shock's size. Write a number of standard deviations, or VARIABLE=NUMBER."
        ) from None


def requests(
    models: Sequence[str],
    defines: Sequence[str],
    variants: Sequence[str],
    data: Sequence[Path],
    parameters: Sequence[Path],
) -> list[Request]:
    """Return each model, followed by itself with each of the macro settings in `variants`.

    Each list of files is empty, or has one for them all, or one for each in that order.
    """
    named = [(model, variant) for model in models for variant in (None, *variants)]
    files = zip(
        _one_each(data, len(named), "data"), _one_each(parameters, len(named), "parameter"), strict=True
    )
    found = [
        Request(
            Path(model).stem + (f" with {variant}" if variant else ""),
            model,
            [*defines, *([] if variant is None else [variant])],
            *own,
        )
        for (model, variant), own in zip(named, files, strict=True)
    ]
    labelled = [replace(each, label=_told_apart(each, found)) for each in found]
    require_room([each.label for each in labelled])
    return labelled


def open_subject(
    request: Request, presample: int | None, is_calibrated: bool, standard: Sampling, notify: Progress
) -> Subject:
    """Return the model with its data and any draws that are given, which are held to the `standard`.

    Data that only the model's file names are done without if they cannot be used, and the subject says so.
    """
    path = request.parameters
    table = read_value_sets(path) if path else None
    draws = table if table is not None and len(table) > 1 else None
    if draws is not None and is_calibrated:
        raise ConfigError(f"{path} has {len(draws)} rows of values, and a calibration is only one.")
    loaded = load_as_given(request.model, request.defines, path, by_row=draws is not None)
    estimable = loaded.stages.get("estimation", loaded)
    stages = [stage for stage in (loaded, *loaded.stages.values()) if isinstance(stage, DsgeModel)]
    will_estimate = not is_calibrated and (isinstance(estimable, str) or bool(estimable.estimated))
    problem, notices = None, []
    if request.data or any(stage.data_options.file for stage in stages):
        purpose: Purpose = "estimation" if path or will_estimate else "smoothing"
        try:
            problem = open_problem(taken_at(loaded, purpose, notify), request.data, presample, notify)
        except KowhaiError as error:
            if request.data:
                raise
            notices.append(f"It is drawn without the data that its file names. {error}")
    problem = problem or without_data(taken_at(loaded, "estimation" if path else "responses", notify))
    problem = replace(problem, model=with_priors(problem.model, loaded))
    subject = Subject(request.label, problem, shock_labels=shock_labels(request.model), notices=notices)
    return with_draws(subject, draws, path, standard) if path and draws is not None else subject


def estimated(
    subject: Subject, sampling: Sampling, seed: int, checkpoints: Path, notify: Progress
) -> Subject:
    """Return the subject with a posterior, if it has data and something to estimate, and no draws yet."""
    if subject.posterior or not (subject.observed and subject.problem.names):
        return subject
    named = replace(subject.problem, model=replace(subject.model, name=subject.label))
    try:
        return replace(subject, posterior=estimate_and_report(named, sampling, seed, checkpoints, notify))
    except EstimationError as error:
        cause = str(error).removeprefix(f"{subject.label}: ")
        notice = f"It could NOT be estimated, so it is drawn at the values given. {cause}"
        return replace(subject, notices=[*subject.notices, notice])


def with_priors(model: DsgeModel, loaded: DsgeModel) -> DsgeModel:
    """Return a stage of the `loaded` model with the priors of its estimation, which may come later."""
    estimable = loaded.stages.get("estimation", loaded)
    if isinstance(estimable, str):
        return replace(model, likelihood_refusal=estimable)
    if estimable is model:
        return model
    return replace(
        model,
        estimated=estimable.estimated,
        options={**model.options, "prior_trunc": estimable.options.get("prior_trunc", 0)},
        likelihood_refusal=estimable.likelihood_refusal,
    )


def shock_labels(name: str) -> Mapping[str, str]:
    """Return the words that a library model's description has for its shocks. A file's path has none."""
    return Workspace.current().model_spec(name).shocks.labels if name in model_names() else {}


def _one_each(files: Sequence[Path], count: int, kind: str) -> Sequence[Path | None]:
    if len(files) not in (0, 1, count):
        raise ConfigError(
            f"There are {len(files)} {kind} files for {counted(count, 'model')}, counting variants. "
            "Give one for them all, or one for each."
        )
    return files if len(files) == count else [files[0] if files else None] * count


def _told_apart(request: Request, every: Sequence[Request]) -> str:
    """Its label, with whichever of its files differ from those of the others that share it."""
    alike = [each for each in every if each.label == request.label]
    fields = [key for key in ("model", "data", "parameters") if len({vars(each)[key] for each in alike}) > 1]
    files = ", ".join(str(vars(request)[key]) for key in fields)
    return f"{request.label} ({files})" if files else request.label
