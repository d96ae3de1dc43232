"""Commands that work on one model, outside a round."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.errors import ConfigError
from kowhai.files import whole_file

if TYPE_CHECKING:
    from kowhai.models.dsge.model import Purpose
    from kowhai.models.estimation.problem import Problem
    from kowhai.models.estimation.settings import Sampling

app = typer.Typer(help="Solve, estimate and analyse one model, outside a round.", no_args_is_help=True)


Method = Literal["mh", "smc"]
Topic = Literal["responses", "variance", "shocks", "states", "moments", "fit", "identification"]


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A library model's name, or a Dynare or IRIS file.")
]
Data = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A series for each observed variable. By default, the model's datafile."
    ),
]
Params = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A column for each parameter to set. A shock's name sets its standard deviation."
    ),
]
Presample = Annotated[
    int | None,
    typer.Option(
        min=0, metavar="N", help="First rows to leave out of the likelihood. By default, the model file's."
    ),
]
Defines = Annotated[
    list[str] | None,
    typer.Option("--define", "-D", metavar="NAME=VALUE", help="Set a macro variable. Repeatable."),
]
MethodOption = Annotated[
    Method | None,
    typer.Option(case_sensitive=False, help="The sampler, in place of the setting."),
]
Draws = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Draws to keep, in place of the setting. It lowers `ess` to at most N/4."
    ),
]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="The seed, in place of the setting.")]


@app.command("list")
def list_models(output: FormatOption = "table") -> None:
    """List the library's models and what each observes.

    Example: kowhai model list
    """
    import pandas as pd

    from kowhai.models.library.catalogue import load_named, model_names

    rows = [
        (model.name, len(model.declared), len(model.shocks), len(model.estimated), " ".join(model.observed))
        for model in map(load_named, model_names())
    ]
    print_table(pd.DataFrame(rows, columns=["model", "variables", "shocks", "estimated", "observed"]), output)


@app.command()
def irf(
    model: ModelName,
    periods: Annotated[int, typer.Option(min=1, max=10_000, metavar="N", help="Horizons of responses.")] = 40,
    params: Params = None,
    define: Defines = None,
    output: FormatOption = "table",
) -> None:
    """Print responses to one standard deviation of each shock. Horizon 0 is impact.

    Example: kowhai model irf nzsim --periods 12 --format csv
    """
    from kowhai.tasks.standalone.inputs import open_model
    from kowhai.tasks.standalone.responses import response_table

    print_table(
        response_table(open_model(model, define or [], notify, "responses", params), periods),
        output,
        decimals=6,
    )


@app.command()
def loglik(
    model: ModelName,
    data: Data = None,
    params: Params = None,
    presample: Presample = None,
    define: Defines = None,
    output: FormatOption = "table",
) -> None:
    """Print the log likelihood and log prior, for each row of --params or at the model file's values.

    Example: kowhai model loglik nzsim --data observables.csv --params draws.csv
    """
    from kowhai.tasks.standalone.inputs import read_parameters
    from kowhai.tasks.standalone.likelihood import evaluate

    problem = _problem(model, define, data, presample, params, by_row=True)
    print_table(evaluate(problem, read_parameters(problem.model, params), notify), output, decimals=6)


@app.command()
def estimate(
    model: ModelName,
    data: Data = None,
    params: Params = None,
    presample: Presample = None,
    method: MethodOption = None,
    draws: Draws = None,
    seed: Seed = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the draws to this CSV file.")
    ] = None,
    define: Defines = None,
    output: FormatOption = "table",
) -> None:
    """Estimate a model and print its posterior, with diagnostics.

    If it is interrupted, run it again to resume.

    Example: kowhai model estimate nzsim --data observables.csv --out draws.csv
    """
    from kowhai.tasks.standalone import estimation
    from kowhai.tasks.standalone.data_files import own_data_file

    problem = _problem(model, define, data, presample, params)
    source = data or own_data_file(problem.model)
    if out and (out.is_dir() or not out.parent.is_dir() or out.resolve() == source.resolve()):
        raise ConfigError(f"Cannot write the draws to {out}. Name a new file in a folder that exists.")
    estimation.require_estimated(problem)
    posterior = estimation.estimate_and_report(problem, *_sampling(method, draws, seed), notify)
    print_table(estimation.summary_with_mode(posterior), output)
    if out:
        with whole_file(out) as draft:
            estimation.draws_table(posterior).to_csv(draft)


@app.command()
def priors(
    model: ModelName,
    data: Data = None,
    params: Params = None,
    presample: Presample = None,
    method: MethodOption = None,
    draws: Draws = None,
    seed: Seed = None,
    define: Defines = None,
    output: FormatOption = "table",
) -> None:
    """Compare the priors, the posterior, and the posterior under uniform priors.

    Example: kowhai model priors liu2006 --data observables.csv
    """
    from kowhai.models.analysis.learning import learning, with_uniform_priors
    from kowhai.tasks.standalone.estimation import estimate_and_report, require_estimated

    problem = _problem(model, define, data, presample, params)
    require_estimated(problem)
    sampling = _sampling(method, draws, seed)
    posterior = estimate_and_report(problem, *sampling, notify)
    notify("Estimating again with uniform priors.")
    uniform = estimate_and_report(with_uniform_priors(problem, posterior), *sampling, notify)
    print_table(learning(posterior, uniform), output)


@app.command()
def compare(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="Library models' names, or model files.")
    ],
    data: Data = None,
    params: Params = None,
    presample: Presample = None,
    method: MethodOption = None,
    draws: Draws = None,
    seed: Seed = None,
    output: FormatOption = "table",
) -> None:
    """Estimate models that observe the same variables, and rank them by marginal likelihood.

    Example: kowhai model compare nzsim nzsim-adaptive --data observables.csv
    """
    from kowhai.tasks.standalone.estimation import compare_estimates

    problems = [_problem(model, None, data, presample, params) for model in models]
    print_table(compare_estimates(problems, *_sampling(method, draws, seed), notify), output)


@app.command()
def analyse(
    model: ModelName,
    topic: Annotated[Topic, typer.Argument(case_sensitive=False, help="The table to print.")],
    data: Data = None,
    params: Params = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this variable. Repeatable.")
    ] = None,
    periods: Annotated[
        int,
        typer.Option(
            min=1, max=200, metavar="N", help="Horizons of responses, or forecast periods of shocks."
        ),
    ] = 20,
    define: Defines = None,
    output: FormatOption = "table",
) -> None:
    """Print one table of analysis. Rows of --params are posterior draws.

    The topics shocks, states, moments and fit need data.

    Example: kowhai model analyse nzsim shocks --data observables.csv --params draws.csv --variable y
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.standalone.inputs import open_model, open_problem
    from kowhai.tasks.standalone.tables import open_study, without_data

    uses_data = data is not None or topic not in ("responses", "variance", "identification")
    purpose: Purpose = "responses" if topic in ("responses", "variance") and data is None else "smoothing"
    if params or topic == "identification":
        purpose = "estimation"
    workspace, loaded = (
        Workspace.current(),
        open_model(model, define or [], notify, purpose, params, by_row=True),
    )
    problem = open_problem(loaded, data, None, notify) if uses_data else without_data(loaded)
    groups = workspace.model_spec(model).shocks.groups if model == loaded.name in workspace.models() else {}
    study = open_study(problem, params, variable or [], groups)
    tables = {
        "responses": lambda: study.responses(periods),
        "variance": study.variance,
        "shocks": lambda: study.shocks(periods),
        "states": study.states,
        "moments": lambda: study.moments(workspace.settings.seed),
        "fit": study.fit,
        "identification": study.identification,
    }
    print_table(tables[topic](), output)


@app.command()
def report(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="Library models' names, or model files.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="One for all models, or one each."),
    ] = None,
    params: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="One for all models, or one each. Several rows are posterior draws."
        ),
    ] = None,
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="Use the data without estimating.")
    ] = False,
    variant: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Also draw each model with this macro variable set."),
    ] = None,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this variable. Repeatable.")
    ] = None,
    shock: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this shock. Repeatable.")
    ] = None,
    size: Annotated[
        str,
        typer.Option(
            metavar="[NAME=]NUMBER",
            help="Each shock's size in standard deviations, or its impact on NAME.",
        ),
    ] = "1",
    periods: Annotated[int, typer.Option(min=1, max=200, metavar="N", help="Horizons of responses.")] = 21,
    presample: Presample = None,
    method: MethodOption = None,
    draws: Draws = None,
    seed: Seed = None,
    define: Defines = None,
) -> None:
    """Write one page of charts of the models' estimates, responses and fit.

    With data, a model is estimated first, unless --params holds its draws or --calibrated is given.

    Example: kowhai model report nzsim nzsim-adaptive --shock e_r --size r_obs=1 --out nzsim.html
    """
    from kowhai.tasks.model_report import opening
    from kowhai.tasks.model_report.report import Choice, build_report, require_page

    require_page(out)
    choice = Choice(variable or [], shock or [], opening.read_size(size), periods)
    requests = opening.requests(models, define or [], variant or [], data or [], params or [])
    sampling, seed, checkpoints = _sampling(method, draws, seed)
    subjects = [opening.open_subject(each, presample, calibrated, sampling, notify) for each in requests]
    choice.check([subject.model for subject in subjects])
    if not calibrated:
        subjects = [opening.estimated(each, sampling, seed, checkpoints, notify) for each in subjects]
    contents = build_report(subjects, choice, seed)
    contents.save(out)
    notify(*contents.alerts, *contents.left_out)
    print(f"Wrote {out}")


def _problem(
    model: str, defines: Defines, data: Data, presample: Presample, params: Params, by_row: bool = False
) -> "Problem":
    from kowhai.tasks.standalone.inputs import open_model, open_problem

    loaded = open_model(model, defines or [], notify, "estimation", params, by_row=by_row)
    return open_problem(loaded, data, presample, notify)


def _sampling(method: Method | None, draws: int | None, seed: int | None) -> tuple["Sampling", int, Path]:
    """The workspace's settings with the options in their place; the seed; and the folder for checkpoints."""
    from dataclasses import replace

    from kowhai.tasks.config.workspace import Workspace

    workspace = Workspace.current()
    sampling = workspace.settings.sampling
    if method:
        sampling = replace(sampling, method=method)
    if draws:
        sampling = replace(sampling, draws=draws, ess=min(sampling.ess, draws / 4))
    return sampling, workspace.settings.seed if seed is None else seed, workspace.checkpoints
