"""Responses to each shock, of a chosen size, with posterior bands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kowhai.errors import ModelError
from kowhai.models.analysis.propagation import ONE_SD, ROUNDING, ShockSize, response_bands, unsized
from kowhai.models.statespace.responses import impulse_responses
from kowhai.tasks.judgment.wording import listed, number
from kowhai.tasks.model_report.sharing import (
    ACROSS,
    MOST_SHOCKS,
    bands_used,
    described,
    first_of,
    for_each,
    having,
    left_out,
    rows_by,
    shared_chart,
    union,
    usual_variables,
    with_words,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Panel, Text
from kowhai.tasks.standalone.tables import DRAWS

PERIODS = 21
VALUES = ["central", "p05", "p95"]


def response_table(
    subject: Subject,
    variables: Sequence[str],
    shocks: Sequence[str],
    size: ShockSize = ONE_SD,
    periods: int = PERIODS,
) -> pd.DataFrame:
    """Return rows of shock, variable, horizon, central, p05 and p95, with the solver's rounding as zero."""
    fitted = subject.fitted(variables)
    if not fitted.measures:
        raise ModelError(f"It has none of the variables {listed(variables)}.")
    table = response_bands(fitted, shocks, periods, DRAWS, size)
    central, places = fitted.central, [fitted.central.shocks.index(shock) for shock in shocks]
    largest = np.abs(impulse_responses(central, periods)[places]).max(axis=(1, 2))
    sizes = pd.Series(largest * np.abs(size.amount / size.steps(central)[places]), list(shocks))
    is_real = table[VALUES].abs().gt(ROUNDING * table["shock"].map(sizes), axis=0)
    table[VALUES] = table[VALUES].where(is_real, 0.0)
    return table


def response_blocks(
    subjects: Sequence[Subject],
    variables: Sequence[str] = (),
    shocks: Sequence[str] = (),
    size: ShockSize = ONE_SD,
    periods: int = PERIODS,
) -> list[Block]:
    """Return a panel for each of these shocks, or of all that have a variance."""
    variables, blocks = usual_variables(subjects, variables)
    active, unsolved = for_each(subjects, "the responses", lambda subject: subject.shocks)
    shown, others = (
        (union([shocks]), []) if shocks else first_of(union(active.values()), MOST_SHOCKS, "shocks")
    )
    refusals: list[Block] = []

    def rows(subject: Subject) -> dict[tuple[str, ...], pd.DataFrame]:
        reasons = _undrawn(subject, shocks or [shock for shock in shown if shock in active[subject]], size)
        for reason in union([reasons.values()]):
            names = listed(shock for shock in reasons if reasons[shock] == reason)
            refusals.append(
                left_out(f"the responses of {subject.label} to {names}", f"Such a shock {reason}.")
            )
        own = [shock for shock in shown if shock in active[subject] and shock not in reasons]
        if not own:
            return {}
        return rows_by(
            response_table(subject, variables, own, size, periods), ["shock", "variable"], "horizon"
        )

    found, failed = for_each(active, "the responses", rows)
    drawn = [subject for subject, own in found.items() if own]
    blocks += [*others, *unsolved, *failed, *refusals]
    blocks += [
        left_out(f"the responses of {each.label}", "No shock has a variance.")
        for each in active
        if not active[each]
    ]
    for shock in shown:
        paths = {name: own for name in variables if (own := having(found, (shock, name)))}
        blocks += [_panel(shock, size, paths, subjects)] if paths else []
    return [Text(_reading(drawn, size)), *blocks] if drawn else blocks


def _undrawn(subject: Subject, shocks: Sequence[str], size: ShockSize) -> dict[str, str]:
    active = subject.shocks
    reasons = {
        shock: "has no variance" if shock in subject.model.shocks else "is not in that model"
        for shock in shocks
        if shock not in active
    }
    return reasons | unsized(subject.fitted(), [shock for shock in shocks if shock in active], DRAWS, size)


def _panel(
    shock: str, size: ShockSize, paths: dict[str, dict[Subject, pd.DataFrame]], subjects: Sequence[Subject]
) -> Block:
    owners = union(paths.values())
    named = with_words(shock, owners)
    still = [
        name for name, own in paths.items() if not any(rows[VALUES].any(axis=None) for rows in own.values())
    ]
    charts = [
        shared_chart(name, described(name, own), own, subjects, "Periods after the shock")
        for name, own in paths.items()
        if name not in still
    ]
    if not charts:
        return Text(f"{named} does not move {listed(still)} at these horizons.")
    note = _size_in_words(shock, size, owners)
    note += f" It does not move {listed(still)} at these horizons." if still else ""
    return Panel(f"Responses to {named}", charts, note, ACROSS)


def _size_in_words(shock: str, size: ShockSize, subjects: Sequence[Subject]) -> str:
    if size.of is None:
        return f"The shock is {number(size.amount)} standard deviation{'s' * (abs(size.amount) != 1)}."
    counts = []
    for subject in subjects:
        central = subject.fitted().central
        count = size.amount / size.steps(central)[central.shocks.index(shock)]
        counts.append(f"{count:.3g}" + f" in {subject.label}" * (len(subjects) > 1))
    does = "is" if size.of == shock else f"moves {with_words(size.of, subjects)} on impact by"
    return f"The shock {does} {number(size.amount)}. In standard deviations, that takes {listed(counts)}."


def _reading(subjects: Sequence[Subject], size: ShockSize) -> str:
    sentences = ["Responses are in each model's own units, by periods after the shock.", bands_used(subjects)]
    if size.of and any(subject.samples for subject in subjects):
        sentences.append("The shock is sized again in each draw.")
    if correlated := [subject.label for subject in subjects if has_correlated_shocks(subject)]:
        sentences.append(f"The correlated shocks of {listed(correlated)} are made orthogonal in their order.")
    return " ".join(sentences)


def has_correlated_shocks(subject: Subject) -> bool:
    """Say whether any two of its shocks are correlated, at the central values."""
    return bool(np.triu(subject.fitted().central.covariance, 1).any())
