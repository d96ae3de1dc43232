"""How several subjects share charts: which names are drawn, how each subject looks, and what is left out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import floor, log10
from typing import TypeVar

import pandas as pd

from kowhai.errors import ConfigError, KowhaiError
from kowhai.tasks.judgment.wording import listed, quoted
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Chart, Style, Text
from kowhai.tasks.pack.styles import BLUE, DASHED, DOTTED, INK

T = TypeVar("T")

DATA, BVAR, PRIOR = "Data", "BVAR", "Prior"
STYLES = {DATA: Style(INK, 1.0), BVAR: Style("#777777", 1.1, DASHED), PRIOR: Style("#777777", 1.1, DASHED)}
# Dashes tell the subjects apart in a page printed without colour, and where their lines coincide.
LOOKS = (
    Style(BLUE, 1.4),
    Style("#D55E00", 1.3, (5, 1.2)),
    Style("#009E73", 1.3, DOTTED),
    Style("#AA4499", 1.3, (5, 1.5, 1.2, 1.5)),
    Style("#E69F00", 1.3, (8, 2)),
    Style("#56B4E9", 1.3, (2.5, 1.2)),
)
MOST_VARIABLES, MOST_SHOCKS = 16, 24  # that are drawn unless some are chosen
ACROSS = 4


@dataclass(frozen=True)
class LeftOut(Text):
    """A sentence that says what is not drawn, and why."""


def left_out(what: str, cause: object) -> LeftOut:
    """Return the sentence for a part that is not drawn."""
    return LeftOut(f"Left out: {what}. {cause}")


def require_room(labels: Sequence[str]) -> None:
    """Raise ConfigError unless subjects with these labels can share a chart."""
    if not 1 <= len(labels) <= len(LOOKS):
        raise ConfigError(f"A report takes 1 to {len(LOOKS)} models or variants, not {len(labels)}.")
    for label in (label for label in labels if labels.count(label) > 1):
        raise ConfigError(f"Two of the models are called {quoted(label)}. Give each once, or rename one.")


def key_of(subject: Subject) -> str:
    """Return what a chart's key calls the subject. So a chart that is copied out keeps its warning."""
    label = quoted(subject.label) if subject.label in STYLES else subject.label
    if subject.posterior is None or subject.posterior.converged:
        return label
    is_known = subject.posterior.details["converged"] is not None
    return f"{label} (NOT converged)" if is_known else f"{label} (convergence unknown)"


def styles_for(subjects: Sequence[Subject]) -> dict[str, Style]:
    """Return the style of each line by its key. A subject's depends only on its place among them."""
    require_room([subject.label for subject in subjects])
    return STYLES | dict(zip(map(key_of, subjects), LOOKS, strict=False))


def for_each(
    subjects: Iterable[Subject], what: str, work: Callable[[Subject], T]
) -> tuple[dict[Subject, T], list[Block]]:
    """Return the result of `work` for each subject that allows it, and the cause for each that does not."""
    results, causes = dict[Subject, T](), list[Block]()
    for subject in subjects:
        try:
            results[subject] = work(subject)
        except KowhaiError as error:
            causes.append(left_out(f"{what} of {subject.label}", error))
    return results, causes


def shared_chart(
    title: str, unit: str, paths: Mapping[Subject, pd.DataFrame], subjects: Sequence[Subject], axis: str = ""
) -> Chart:
    """Return a chart of each subject's column `central`, with a band from any p05 and p95 that differ."""
    return Chart(
        title,
        unit,
        pd.DataFrame({key_of(subject): path["central"] for subject, path in paths.items()}).sort_index(),
        ranges={
            key_of(subject): path[["p05", "p95"]]
            for subject, path in paths.items()
            if "p05" in path and (path["p05"] < path["p95"]).any()
        },
        styles=styles_for(subjects),
        axis=axis,
        any_scale=True,
    )


def with_line(chart: Chart, label: str, values: "pd.Series[float]") -> Chart:
    """Return the chart with one more line, which is drawn over the others."""
    return replace(chart, lines=pd.concat([chart.lines, values.rename(label)], axis=1, sort=True))


def rows_by(table: pd.DataFrame, keys: list[str], index: str) -> dict[tuple[str, ...], pd.DataFrame]:
    """Return the table's rows for each value of `keys`, in their order, by the column `index`."""
    return {tuple(map(str, key)): rows.set_index(index) for key, rows in table.groupby(keys, sort=False)}


def having(found: Mapping[Subject, Mapping[T, pd.DataFrame]], key: T) -> dict[Subject, pd.DataFrame]:
    """Return the rows under this key, of each subject that has any."""
    return {subject: own[key] for subject, own in found.items() if key in own}


def union(groups: Iterable[Iterable[T]]) -> list[T]:
    """Return every member once, in the order in which they first come."""
    return list(dict.fromkeys(member for group in groups for member in group))


def first_of(names: Sequence[str], most: int, noun: str) -> tuple[list[str], list[Block]]:
    """Return the first of the names, and a sentence about any others."""
    cause = f"Only the first {most} are drawn. Choose others by name."
    return list(names[:most]), [left_out(f"the {noun} {listed(names[most:])}", cause)] if names[most:] else []


def usual_variables(subjects: Sequence[Subject], chosen: Sequence[str]) -> tuple[list[str], list[Block]]:
    """Return those chosen, or else the observed variables, or all those of a model that observes none."""
    if chosen:
        return union([chosen]), []
    usual = union(subject.model.observed or subject.model.declared for subject in subjects)
    return first_of(usual, MOST_VARIABLES, "variables")


def by_data(subjects: Sequence[Subject]) -> Iterator[tuple[str, list[Subject]]]:
    """Yield the subjects that have the same data, with what a title must add to say which they are."""
    groups: dict[tuple[object, ...], list[Subject]] = {}
    for subject in subjects:
        problem = subject.problem
        if subject.observed:
            numbers = problem.data[sorted(subject.observed)].to_csv()
            scaled = frozenset((scale.first, scale.last) for scale in problem.treatments.scales)
            groups.setdefault((numbers, problem.frequency, scaled), []).append(subject)
    for group in groups.values():
        yield f", on the data of {listed(each.label for each in group)}" * (len(groups) > 1), group


def lacking_data(subjects: Sequence[Subject], what: str) -> list[Block]:
    """Return a sentence about the subjects that have no data, if there are any."""
    labels = [subject.label for subject in subjects if not subject.observed]
    return [left_out(f"{what} of {listed(labels)}", "There are no data.")] if labels else []


def described(name: str, subjects: Iterable[Subject]) -> str:
    """Return the words that the subjects have for a name, and whether its numbers are logarithms."""
    owners = [each for each in subjects if name in each.model.declared or name in each.model.values]
    words = union([each.shock_labels.get(name) or each.model.labels.get(name, "")] for each in owners)
    logged = [each.label for each in owners if _is_logged(name, each)]
    if logged:
        words.append("in logs" if len(logged) == len(owners) else f"in logs for {listed(logged)}")
    return "; ".join(each for each in words if each and each != name)


def with_words(name: str, subjects: Iterable[Subject]) -> str:
    """Return the name, and in brackets whatever is `described` of it."""
    return f"{name} ({words})" if (words := described(name, subjects)) else name


def decimals_for(spread: float) -> int:
    """Return enough decimals to show two figures of this standard deviation, and at least three."""
    return min(max(3, 1 - floor(log10(spread))), 12) if spread > 0 else 3


def values_used(subjects: Iterable[Subject]) -> str:
    """Return the sentences that say at which parameters the subjects' lines are."""
    subjects = list(subjects)
    sampled = [each.label for each in subjects if each.samples]
    given = [each.label for each in subjects if not each.samples]
    if not sampled:
        return "Lines are at the values given."
    centre = "the posterior " + " or ".join(union([each.centre] for each in subjects if each.samples))
    if not given:
        return f"Lines are at {centre}."
    return f"Lines are at {centre} for {listed(sampled)}, and at the values given for {listed(given)}."


def bands_used(subjects: Iterable[Subject]) -> str:
    """Return the same, with how many draws make the bands."""
    subjects = list(subjects)
    counts = sorted({each.fitted().draws for each in subjects if each.samples})
    bands = f" Bands hold 90% of {' or '.join(map(str, counts))} posterior draws." if counts else ""
    return values_used(subjects) + bands


def _is_logged(name: str, subject: Subject) -> bool:
    model = subject.model
    return name in model.logged or (name in model.declared and bool(model.options.get("loglinear")))
