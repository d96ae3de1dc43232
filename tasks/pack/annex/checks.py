"""The annex's sections on what to be careful of, and on where the data came from."""

from collections.abc import Collection, Iterator

import pandas as pd

from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.wording import in_words
from kowhai.tasks.pack.blocks import Block, Table
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import scenario_label
from kowhai.tasks.versions.checks import NOT_APPLICABLE
from kowhai.tasks.versions.notices import shown_notices


def the_checks(source: PackSource, checks: pd.DataFrame) -> Iterator[Block]:
    """Yield the version's notices, and a count of the checks of its data and of the forecast's `checks`."""
    yield from the_notices(source)
    made = pd.concat([source.rows("checks"), checks[checks["verdict"] != NOT_APPLICABLE]])
    by_stage = (
        made.astype({"passed": bool})
        .groupby("stage", sort=False)
        .agg(
            Passed=("passed", "sum"),
            Made=("passed", "size"),
            Checks=("name", lambda names: ", ".join(map(in_words, names.unique()))),
        )
    )
    yield Table("Validation", by_stage.rename(index=in_words).reset_index(names="Of the"))


def the_notices(source: PackSource, but: Collection[str] = ()) -> Iterator[Block]:
    """Yield any errors and warnings, but those with these messages."""
    notices = [each for each in shown_notices(source) if each.message not in but]
    rows = [(in_words(each.severity), _place(source, each), source.plainly(each.message)) for each in notices]
    if rows:
        yield Table("Notices", pd.DataFrame(rows, columns=["Severity", "On", "Notice"]))


def the_data(source: PackSource) -> Iterator[Block]:
    """Yield the files that the version read, the newest first."""
    rows = source.rows("sources").groupby(["file", "published", "basis"])["series_id"].agg(", ".join)
    table = rows.reset_index().set_axis(["File", "Published", "Day taken from", "Series"], axis=1)
    used = " ".join(map(source.plainly, source.rows("notices", code=Code.INDICATORS_USED)["message"]))
    note = (
        f"Market prices are used up to the day before the cut-off, even from a file published later. {used}"
    )
    yield Table("Data vintages", table.sort_values("Published", ascending=False, kind="stable"), note.strip())


def _place(source: PackSource, notice: Notice) -> str:
    on_lead = notice.model == source.lead
    scenario = notice.scenario and (source.scenario_label if on_lead else scenario_label)(notice.scenario)
    is_scenario = notice.model in ("", *source.models)
    return ", ".join(filter(None, [source.model_label(notice.model), scenario * is_scenario])) or "The round"
