"""The tables and figures of NZSIM's paper, but for its scenarios."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.analysis.fit import moments
from kowhai.models.analysis.learning import with_uniform_priors
from kowhai.models.analysis.propagation import ShockSize
from kowhai.models.statespace.filtering import run_filter, smooth
from kowhai.tasks.model_report.correlations import correlation_blocks
from kowhai.tasks.model_report.responses import response_blocks, response_table
from kowhai.tasks.pack.blocks import Chart, Panel, Table, Text
from kowhai.tasks.pack.words import RELEASED
from kowhai.tasks.replication import comparisons
from kowhai.tasks.replication.autoregressions import var_likelihood
from kowhai.tasks.replication.comparisons import caution, compared, drawn
from kowhai.tasks.replication.estimates import SEED, Estimator, Reestimate, Replicated
from kowhai.tasks.replication.exhibits import Exhibit, Verdict
from kowhai.tasks.replication.pairs import Pair, count, crossed, in_words, listed
from kowhai.tasks.replication.paper import Paper
from kowhai.tasks.standalone.tables import DRAWS

EASING = ShockSize(-1, "r_obs")
WEIGHTS = {"a1": "on past expectations", "a2": "on the rational forecast, against past inflation"}


def exhibits(done: Replicated, estimator: Estimator) -> Iterator[Exhibit]:
    """Yield Tables 3, 5 and 6, and Figures 1 to 5, 9 and 10, and the weights of section 6."""
    paper, baseline = done.paper, done.baseline
    estimates = comparisons.estimates_table(
        "Table 3", "Posterior estimates", paper, baseline, paper.posterior
    )
    if estimates.verdict is Verdict.DIFFERS:
        estimates = replace(estimates, blocks=[*estimates.blocks, *diagnosis(paper, baseline, estimator)])
    yield estimates
    yield _standard_deviations(paper, baseline)
    yield _marginal_likelihoods(done)
    yield _modes(done)
    yield _data(paper, baseline)
    yield comparisons.densities_figure("Figure 2", "Priors against posteriors", [baseline])
    correlations = correlation_blocks([baseline.subject], seed=SEED)
    yield drawn("Figure 3", "Cross-correlations: model, data and BVAR", correlations, more=caution(baseline))
    yield from comparisons.response_figures(paper, baseline.at_mode())  # as the paper draws them
    rival = {"Rational": baseline.at_mode(), "Adaptive": done.variants["adaptive"]}
    labelled = [replace(estimate, label=label) for label, estimate in rival.items()]
    yield _expectations(paper, labelled, done.unobserved["survey"])
    yield _easing(paper, labelled)
    yield _adaptive_weights(paper, done.variants["adaptive"])


def diagnosis(paper: Paper, baseline: Reestimate, estimator: Estimator) -> Iterator[Text]:
    """Yield whether the paper's marginal likelihood is in reach on our data, and on what data it would be."""
    reported = paper.log_marginal_likelihood
    assert reported is not None
    yield Text(_reach(paper, baseline, estimator, reported))
    if np.isfinite(baseline.laplace):
        yield Text(_on_scaled_data(paper, baseline, estimator, reported))


def moment_pairs(paper: Paper, estimate: Reestimate) -> list[Pair]:
    """Return the model's standard deviations: medians over samples that are simulated like the data."""
    table = moments(estimate.subject.on_data(), DRAWS, np.random.default_rng(SEED))
    sds = table[table["statistic"] == "sd"].set_index("variable")
    return [
        Pair(
            paper.labels[name], each.model, sds["model"][name], "Model", (sds["p05"][name], sds["p95"][name])
        )
        for name, each in paper.moments.items()
    ]


def expected_inflation(estimate: Reestimate) -> "pd.Series[float]":
    """Return the smoothed CPI inflation that price setters expect next quarter, at an annual rate."""
    problem = estimate.problem
    states, tradable = smooth(estimate.system, problem.data).states, problem.model.values["omega"]
    return 4 * (problem.fixed["pi_bar"] + (1 - tradable) * states["piNe"] + tradable * states["piTe"])


def _data_pairs(paper: Paper, data: pd.DataFrame) -> list[Pair]:
    return [
        Pair(paper.labels[name], each.data, data[name].std(), "Data") for name, each in paper.moments.items()
    ]


def _standard_deviations(paper: Paper, estimate: Reestimate) -> Exhibit:
    data, model = _data_pairs(paper, estimate.problem.data), moment_pairs(paper, estimate)
    note = "The intervals hold 90% of simulated samples. The paper's figures for its data are from a BVAR."
    table = crossed("Standard deviations", "Series", data + model, note)
    more = f"Of the data's, {count(data)} agree, and of the model's {count(model)}. {caution(estimate)}"
    shows = "Standard deviations of the data and the model"
    return compared("Table 5", shows, data + model, [table], paper.cause, more)


def _marginal_likelihoods(done: Replicated) -> Exhibit:
    paper, ours = done.paper, done.baseline.laplace
    assert paper.log_marginal_likelihood is not None
    gains = [
        Pair(
            f"{name.replace('_', ' ')}, less the baseline",
            reported - paper.log_marginal_likelihood,
            done.variants[name].laplace - ours,
            least_decimals=0,
        )
        for name, variant in paper.variants.items()
        if (reported := variant.log_marginal_likelihood) is not None
    ]
    same_side = sum(np.sign(pair.ours) == np.sign(np.ravel(pair.paper)[0]) for pair in gains)
    more = (
        f"Of the {len(gains)} variants, {same_side} are on the same side of the baseline as in the paper. "
        f"The baseline's own, which is not scored, is {in_words(ours, decimals=0)} here, against "
        f"{paper.log_marginal_likelihood:.0f}."
    )
    table = listed("Log marginal likelihoods", "Model", gains, "Ours are by Laplace's approximation.")
    return compared("Table 6", "Marginal likelihoods of the variants", gains, [table], paper.cause, more)


def _adaptive_weights(paper: Paper, adaptive: Reestimate) -> Exhibit:
    pairs = [
        Pair(f"{name} ({WEIGHTS[name]})", reported, adaptive.values[name], least_decimals=0)
        for name, reported in paper.variants["adaptive"].posterior.items()
    ]
    shows = "The two weights of adaptive expectations"
    table = listed(shows, "Parameter", pairs, "These are posterior modes. The paper gives them only roughly.")
    return compared("Section 6", shows, pairs, [table], paper.cause)


def _modes(done: Replicated) -> Exhibit:
    pairs, estimates = [], {"baseline": done.baseline.at_mode(), **done.variants}
    for column, (variant, estimate) in enumerate(estimates.items()):
        costs = {name[1:]: 1 / value for name, value in estimate.values.items() if name.startswith("ipsi")}
        ours = estimate.values | costs
        pairs += [
            Pair(name, reported[column], ours[name], variant.replace("_", " "))
            for name, reported in done.paper.modes.items()
            if name in ours
        ]
    table = crossed("Posterior modes", "", pairs, "A blank is a parameter that the variant fixes.")
    return compared("Table 6", "Posterior modes of the variants", pairs, [table], done.paper.cause)


def _data(paper: Paper, estimate: Reestimate) -> Exhibit:
    data = estimate.problem.data
    charts = [Chart(paper.labels[name], "percent", data[name].to_frame(RELEASED)) for name in data.columns]
    panel = Panel("The observables", charts, "Growth and inflation are over a quarter.", across=3)
    return drawn(
        "Figure 1", "The data", [panel], more=f"Ours hold {data.count().sum()} of {data.size} values."
    )


def _expectations(paper: Paper, estimates: list[Reestimate], survey: "pd.Series[float]") -> Exhibit:
    expected = pd.DataFrame({each.label: expected_inflation(each) for each in estimates})
    lines = expected.assign(Survey=survey).dropna(axis=1, how="all")
    note = (
        "The models' are for the next quarter, at their posterior modes. The Reserve Bank's table M14 has "
        "no such question, so the survey's is for the year ahead."
    )
    panel = Panel("Expected CPI inflation", [Chart("Expected inflation", "percent a year", lines)], note)
    persistence = lines.apply(lambda series: series.autocorr())
    figures = {"Standard deviation": lines.std(), "Autocorrelation": persistence}
    figures["Correlation with the survey"] = lines.corr().reindex(columns=["Survey"])["Survey"]
    table = Table("Expected CPI inflation in figures", pd.DataFrame(figures).rename_axis("").reset_index())
    gain = persistence["Adaptive"] - persistence["Rational"]
    said = [Pair("the autocorrelation under adaptive expectations", "rises", gain)]
    each_own = (f"{name} {value:.2f}".lower() for name, value in persistence.items())
    more = f"Autocorrelations: {', '.join(each_own)}."
    more += "" if "Survey" in lines else " The survey is left out, as table M14 is not among the data."
    return drawn("Figure 9", "Expected inflation against the survey", [panel, table], said, paper.cause, more)


def _easing(paper: Paper, estimates: list[Reestimate]) -> Exhibit:
    subjects, said = [each.at_centre for each in estimates], []
    blocks = response_blocks(subjects, ["r_obs", "y", "c", "q", "pi", "piN", "piT", "piW"], ["e_r"], EASING)
    for name in ("piN", "piW"):
        tables = (response_table(subject, [name], ["e_r"], EASING) for subject in subjects)
        rational, adaptive = (float(table["central"].abs().argmax()) for table in tables)
        said.append(Pair(f"{paper.labels[name]}: quarters to its peak", "rises", adaptive - rational))
    table = listed("What adaptive expectations change", "Response", said)
    shows = "Responses to a cut of a point, under rational and adaptive expectations"
    return drawn("Figure 10", shows, [*blocks, table], said, paper.cause)


def _reach(paper: Paper, baseline: Reestimate, estimator: Estimator, reported: float) -> str:
    data, flat = baseline.problem.data, with_uniform_priors(baseline.problem, baseline.posterior)
    highest = run_filter(estimator.find_mode("nzsim, flat priors", flat).system, data).log_likelihood.sum()
    unrestricted = var_likelihood(data)
    is_beyond = reported > max(highest, unrestricted)
    return (
        f"Diagnosis. Of our data's standard deviations, {count(_data_pairs(paper, data))} lie in the paper's "
        f"bands for its data. The highest log likelihood that we find for the model is {highest:,.0f}, and "
        f"an unrestricted VAR(1) attains {unrestricted:,.0f}. A marginal likelihood is below the highest "
        f"likelihood, so on these data the paper's {reported:,.0f} "
        f"{'looks out of reach' if is_beyond else 'may be in reach'}."
    )


def _on_scaled_data(paper: Paper, baseline: Reestimate, estimator: Estimator, reported: float) -> str:
    """Data that are `scale` times as large have a log density that is lower by log(scale) for each value."""
    data = baseline.problem.data
    scale = round(float(np.exp((baseline.laplace - reported) / data.count().sum())), 2)
    problem = replace(baseline.problem, data=data.mean() + scale * (data - data.mean()))
    scaled = estimator.sample("nzsim, scaled data", problem, paper.centre)
    then, now = (
        f"{count(comparisons.estimate_pairs(each, paper.posterior, paper.probability))} parameters and "
        f"{count(moment_pairs(paper, each))} standard deviations"
        for each in (scaled, baseline)
    )
    return (
        f"Data whose swings were {scale} times as large would close the gap from our "
        f"{baseline.laplace:,.0f}. Estimated on such data, {then} agree, against {now} on ours. The factor "
        "was taken from the gap, so only those counts are evidence. Nothing else on this page uses the "
        f"scaled data. {caution(scaled)}"
    ).strip()
