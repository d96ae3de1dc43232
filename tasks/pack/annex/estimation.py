"""The annex's section on the estimates: when they were made, whether they converged, and what they imply."""

from collections.abc import Iterator

import pandas as pd

from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Table, Text
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import BANDS, RESPONSE
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.earlier import related
from kowhai.tasks.versions.notices import unconverged


def the_estimation(source: PackSource) -> Iterator[Block]:
    """Yield the section's blocks."""
    yield from _convergence(source)
    yield _responses(source)
    yield _estimates(source)
    rows = source.rows("assumptions", model=source.lead)
    rows = rows[rows["name"].str.startswith("satellite.")]
    if len(rows):
        series = rows["name"].str.removeprefix("satellite.").map(source.series_label)
        yield Table("Satellite equations", pd.DataFrame({"Series": series, "Equation": rows["description"]}))


def _convergence(source: PackSource) -> Iterator[Block]:
    worst = source.rows("estimates").groupby("model").agg(rhat=("rhat", "max"), ess=("ess", "min"))
    rows, failed = source.rows("fits").join(worst, on="model", how="inner"), unconverged(source)
    kept = [_kept_from(source, model) for model in rows["model"]]
    if kept and all(kept):
        yield Text("Nothing was estimated for this version. The diagnostics are those of the kept estimates.")
    table = {
        "Model": rows["model"].map(source.model_label),
        "Estimate": [f"Kept from {name}" if name else "Made in this round" for name in kept],
        "Converged": rows["model"].map(lambda model: "NO" if model in failed else "Yes"),
        "Largest R-hat": rows["rhat"],
        "Fewest effective draws": rows["ess"],
    }
    if len(rows):
        note = "An estimate also needs enough effective draws in its tails, which can have fewer."
        yield Table(
            "Convergence", pd.DataFrame(table), note, {"Largest R-hat": 3, "Fewest effective draws": 0}
        )


def _kept_from(source: PackSource, model: str) -> str | None:
    """The version that the model was estimated for, unless that is of this round and has the same data."""
    key = source.round.steps[Role(Part.ESTIMATE, model)]
    first = next(
        each for each in related(source.warehouse, source.inputs.round) if key in each.steps.values()
    )
    same_data = first.inputs["releases"] == source.record.inputs["releases"]
    return None if first.round == source.record.round and same_data else first.name


def _estimates(source: PackSource) -> Block:
    rows, words = source.rows("estimates", model=source.lead), source.wording
    if rows.empty:
        return Text(f"{source.model_label(source.lead)} is calibrated, so it has no posterior.")
    labels = {**words.parameters, **{name: f"Size of shock: {label}" for name, label in words.shocks.items()}}
    observed = source.spec(source.lead).observables
    labels |= {name: f"Size of noise: {source.series_label(each.series)}" for name, each in observed.items()}
    statistics = {"mean": "Mean", "p05": "5%", "p95": "95%"}
    columns = {
        ("", "Parameter"): rows["parameter"].map(lambda name: labels.get(name, name)),
        **{("Prior", label): rows[f"prior_{name}"] for name, label in statistics.items()},
        **{("Posterior", label): rows[name] for name, label in statistics.items()},
    }
    title = f"Priors against posteriors in {source.model_label(source.lead)}"
    return Table(title, pd.DataFrame(columns), decimals=3)


def _responses(source: PackSource) -> Block:
    policy = source.spec(source.lead).shocks.policy[:1]
    responses = source.rows("responses", model=source.lead)
    responses = responses[responses["shock"].isin(policy)]
    if responses.empty:
        return Text("The model names no policy shock, so no responses are shown.")
    charts = []
    for variable in KEY_VARIABLES:
        rows = responses[responses["variable"] == variable].set_index("horizon")
        lines, bands = rows["central"].to_frame(RESPONSE), rows[["p05", "p95"]].rename(columns=BANDS)
        unit = "points, by quarters after it"
        charts.append(
            Chart(source.label(variable), unit, lines, bands=bands, axis="Quarters after the shock")
        )
    return Panel("Responses to a monetary policy shock of one standard deviation", charts)
