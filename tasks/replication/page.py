"""The replication as a Markdown page."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from tabulate import tabulate

from kowhai.models.estimation.settings import Sampling
from kowhai.models.statespace.filtering import run_filter
from kowhai.tasks.replication import comparisons
from kowhai.tasks.replication.comparisons import Replicated

_INTRODUCTION = """\
Each library model is re-estimated here on its paper's sample, with the paper's priors as its page
restates and bounds them (`multisector`'s paper has none). Seasonals and one-offs are removed, but there
are none of the [drifting means or scaled shocks](models.md#what-rounds-add) that rounds add. The models
are reconstructions and the data are later vintages, with some proxies. Nothing was adjusted to bring an
estimate closer to a paper's, so read the counts below as they stand: these are not exact replications."""
_COMMAND = "kowhai replicate --data data/nz --data data/au --data data/world --out docs/replication.md"
_COLUMNS = """\
"File" columns use the values in the model file, which are the paper's estimates apart from the errata.
Some choices in those files were made with the papers' tables in view, so agreement there is not
independent evidence. "Inside" says whether the re-estimated figure lies in the paper's interval."""


def render_page(results: Sequence[Replicated], settings: Sampling, seed: int) -> str:
    summaries, texts = zip(*(_describe(done, np.random.default_rng(seed)) for done in results), strict=True)
    method = (
        f"Posteriors have {settings.draws:,} Metropolis-Hastings draws from seed {seed}. Converged means "
        f"that every R-hat is below {settings.rhat:g}, with at least {settings.ess:g} effective draws."
    )
    blocks = [
        "# Replication of the papers",
        _wrap(_INTRODUCTION),
        "This command writes the page, given the publishers' files:",
        f'```sh title="not run"\n{_COMMAND}\n```',
        _table(pd.DataFrame(summaries)),
        _wrap(f"{_COLUMNS} {method}"),
        *texts,
    ]
    return "\n\n".join(blocks) + "\n"


def _describe(done: Replicated, rng: np.random.Generator) -> tuple[dict[str, str], str]:
    """The paper's row in the opening table, and its own section."""
    paper = done.paper
    posteriors, shares = comparisons.compare_posteriors(done), comparisons.compare_shares(done)
    moments, responses = comparisons.compare_moments(done, rng), comparisons.compare_responses(done)
    variants = comparisons.compare_variants(done) if paper.variants else pd.DataFrame()
    sections = [
        (f"Posterior {paper.centre}s and {paper.probability:.0%} intervals", posteriors, 3),
        ("Log marginal likelihoods, by Laplace's approximation", variants, 1),
        ("Shares of unconditional variance", shares, 2),
        ("Standard deviations, with 90% intervals over simulated samples", moments, 2),
        ("Measurement error as a share of variance", comparisons.compare_errors(done), 2),
        ("Responses", responses, 3),
        ("Root mean squared forecast errors, by quarters ahead", comparisons.compare_accuracy(done), 2),
    ]
    blocks = [f"## {paper.title}", _wrap(paper.notes), _wrap(_verdict(done, variants))]
    blocks += [f"### {title}\n\n{_table(table, digits)}" for title, table, digits in sections if len(table)]
    summary = {
        "model": paper.name,
        "sample": "-".join(map(str, paper.sample)),
        "converged": _cell(done.posterior.converged, 0),
        "estimates inside": _count(posteriors["inside"]),
        "intervals overlap": _count(posteriors["overlap"]),
        "shares inside": _count(shares["inside"]),
        "moments inside": _count(moments["inside"]),
        "response signs": _count(responses["same sign"]),
    }
    return summary, "\n\n".join(blocks)


def _verdict(done: Replicated, variants: pd.DataFrame) -> str:
    data, summary = done.problem.data, done.posterior.summary
    text = (
        f"The data hold {data.count().sum()} of {data.size} values. The largest R-hat is "
        f"{summary['rhat'].max():.3f}, and the fewest effective draws are {summary['ess'].min():.0f}."
    )
    file, ours = (
        run_filter(system, data).log_likelihood[done.paper.presample :].sum()
        for system in done.systems.values()
    )
    text += f" The log likelihood is {file:,.0f} at the file's values and {ours:,.0f} at the estimates."
    if not done.posterior.converged:
        text += " **The chains have not converged, so the estimates are only indicative.**"
    if len(variants):
        paper, here = (variants[f"{source}, less baseline"].iloc[1:] for source in ("paper", "here"))
        text += (
            f" The paper's log marginal likelihood is {variants['paper'][0]:.0f}; here it is "
            f"{variants['here'][0]:.0f}. {_count(paper * here > 0)} variants fall on the same side of the "
            "baseline as in the paper."
        )
    return text


def _count(verdicts: "pd.Series[bool]") -> str:
    known = verdicts.dropna()
    return f"{known.sum()} of {len(known)}" if len(known) else "none reported"


def _table(frame: pd.DataFrame, digits: int = 2) -> str:
    shown = frame.dropna(axis=1, how="all")
    rows = [[_cell(value, digits) for value in row] for row in shown.to_numpy(dtype=object)]
    headings = [name[0].upper() + name[1:] for name in shown.columns]
    return str(tabulate(rows, headings, "github", stralign=None, disable_numparse=True))


def _cell(value: object, digits: int) -> str:
    if isinstance(value, tuple):
        if np.isnan(value[0]):
            return "undefined"
        tiny = 0 < abs(value[0]) < 0.01
        centre, low, high = (_cell(float(each), 4 if tiny else digits) for each in value)
        return f"{centre} [{low}, {high}]"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "**no**"
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:z.{digits}f}"
    return "" if value is None else str(value)


def _wrap(text: str) -> str:
    return textwrap.fill(text, 110, break_on_hyphens=False, break_long_words=False)
