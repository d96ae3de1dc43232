"""Commands that answer a committee's questions: how did we do, which shocks, what risks, and what policy."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.cli.rounds import ByOption, ModelOption, RoundArgument, ScenarioOption, print_rows, stored_version

if TYPE_CHECKING:
    import pandas as pd

    from kowhai.tasks.versions.read import StoredVersion

app = typer.Typer()


@app.command()
def review(
    round: RoundArgument,
    against: Annotated[
        str | None,
        typer.Option(metavar="ROUND", help="The round whose data are the outcomes. By default, the newest."),
    ] = None,
    show: Annotated[
        Literal["causes", "record", "scores"] | None,
        typer.Option(case_sensitive=False, help="Print one table in full."),
    ] = None,
    output: FormatOption = "table",
) -> None:
    """Split a round's errors so far by cause, and score the record of all rounds.

    \b
    Example: kowhai review nz-2025-11-26
    """
    from kowhai.tasks.review import causes, record, scores, summary
    from kowhai.tasks.versions.notices import convergence_notices, estimates_used, withdrawal_notices

    version = stored_version(round)
    later = record.holder_of_outcomes(version, against)
    notify(*withdrawal_notices(later))
    if show in ("record", "scores"):
        rows = record.past_forecasts(later)
        print_rows(rows if show == "record" else scores.record_scores(rows), later.record, output)
        return
    errors, split = record.errors_of(version, later), causes.error_causes(version, later)
    notify(*(f"{version.name}: {each}" for each in convergence_notices(version, estimates_used(version))))
    remark = summary.standing_remark(version, errors) if len(split) else _nothing_yet(version, later)
    notify(*filter(None, [remark]))
    if show or output != "table":
        rows = causes.with_figures(split, errors)
        print_rows(rows, version.record, output, against=later.name)
        return
    heading = (
        f"{_named(version)}, against the data of {later.name}. An error is the forecast less the outcome."
    )
    tables = summary.error_tables(version, errors, split)
    if len(scored := summary.score_table(scores.record_scores(record.past_forecasts(later)))):
        tables["The record of all earlier quarters, each counted once"] = scored
    _print_tables(heading, version, tables)


@app.command()
def decompose(
    round: RoundArgument,
    scenario: ScenarioOption = None,
    model: ModelOption = None,
    output: FormatOption = "table",
) -> None:
    """Split a forecast, with its judgments, by group of shocks.

    CSV and JSON hold every variable.

    \b
    Example: kowhai decompose nz-2025-11-26
    """
    from kowhai.tasks.review.by_shock import shock_decomposition
    from kowhai.tasks.review.summary import shock_tables

    version = stored_version(round)
    parts, forecast = shock_decomposition(version, scenario, model), _chosen(version, model, scenario)
    if output == "table":
        _print_tables(
            f"{_named(version)}: {', '.join(forecast.values())}.", version, shock_tables(version, parts)
        )
    else:
        print_rows(parts, version.record, output, **forecast)


@app.command()
def risks(
    round: RoundArgument,
    scenario: ScenarioOption = None,
    model: ModelOption = None,
    output: FormatOption = "table",
) -> None:
    """Show the probability of each event, such as a recession, in each quarter.

    \b
    Example: kowhai risks nz-2025-11-26
    """
    from kowhai.tasks.versions.risks import probabilities

    version = stored_version(round)
    chances, forecast = probabilities(version, scenario, model), _chosen(version, model, scenario)
    if output == "table":
        table = chances.rename(str).T.rename_axis(index="event", columns=None).reset_index()
        _print_tables(f"{_named(version)}: {', '.join(forecast.values())}.", version, {"Probability": table})
    else:
        print_rows(version.rows("probabilities", **forecast), version.record, output)


@app.command()
def options(
    round: RoundArgument,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="A scenario with an optimal policy. By default, all.")
    ] = None,
    model: ModelOption = None,
    output: FormatOption = "table",
) -> None:
    """Rank candidate paths for the policy rate by their loss.

    \b
    Example: kowhai options nz-2025-11-26
    """
    from kowhai.tasks.versions.policy_options import policy_options

    version = stored_version(round)
    table = policy_options(version, scenario, model)
    chosen = [_chosen(version, model, name) for name in table["scenario"].unique()]
    print_rows(table, version.record, output, model=chosen[0]["model"])


@app.command()
def answers(round: RoundArgument, by: ByOption = None) -> None:
    """Store the results of explain, decompose and review for SQL.

    Approval does this too.

    \b
    Example: kowhai answers nz-2025-11-26
    """
    from kowhai.tasks.judgment.people import check_signature
    from kowhai.tasks.review.answers import store_answers
    from kowhai.warehouse.audit import login_name

    version, actor = stored_version(round), login_name() if by is None else by
    check_signature(actor, "")
    counts, faults = store_answers(version, actor)
    if counts:
        rows = [f"{name}: {count} rows" for name, count in counts.items()]
        print(f"The answers of {version.name} are stored.", *rows, sep="\n")
    if faults:
        notify(*faults)
        raise typer.Exit(1)


def _chosen(version: "StoredVersion", model: str | None, scenario: str | None) -> dict[str, str]:
    """The forecast's `model` and `scenario`, once its notices have been given."""
    from kowhai.tasks.versions.notices import forecast_notices

    model, scenario = version.forecast_rows(model, scenario)[["model", "scenario"]].iloc[0]
    notify(*forecast_notices(version, model, scenario))
    return {"model": model, "scenario": scenario}


def _nothing_yet(version: "StoredVersion", later: "StoredVersion") -> str:
    return f"{version.name} has no errors yet: the data of {later.record.as_of} have none of its outcomes."


def _named(version: "StoredVersion") -> str:
    return f"{version.name} ({version.record.status})"


def _print_tables(heading: str, version: "StoredVersion", tables: "dict[str, pd.DataFrame]") -> None:
    from kowhai.tasks.versions.summary import with_caveats

    print(with_caveats(heading, version.record))
    for title, table in tables.items():
        print_table(table, "table", f"\n{title}", decimals=2)
