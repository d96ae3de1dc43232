"""Turning a workbook's edits into judgments on the latest version of its round.

An edit is measured from the version that the workbook was made from, so an untouched cell says nothing.

A judgment that gives an edited cell in its `values` takes the new value, under the editor's name and reason,
and keeps its other quarters, shocks and timing. One that holds the cell by `changes`, by a nowcast with an
`sd` or in another unit loses that quarter to a new path. One that has lost its last quarter is withdrawn.

Whatever `Replaces` says, a workbook is refused if, since it was made:

- another author has given, changed or withdrawn a judgment on a series that it edits;
- its own author has set a cell that it shows with the old figure, while it edits others;
- the round's data have changed, and it edits a level;
- its scenario has ended, or another model gives the headline.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, count
from pathlib import Path

from kowhai.errors import DataError, JudgmentError, Remedy, WarehouseError
from kowhai.tasks.judgment.context import OF_THE_MODEL_ALONE
from kowhai.tasks.judgment.file import REPLACES, WITHDRAW, JudgmentFile, judgments_from
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.people import same_person
from kowhai.tasks.readers.sheets import read_content
from kowhai.tasks.rounds.earlier import ledger_entries
from kowhai.tasks.table import layout
from kowhai.tasks.table.cells import Contents, read_contents
from kowhai.tasks.table.edits import Edit, find_edits, is_same
from kowhai.tasks.table.figures import ForecastTable
from kowhai.tasks.table.holders import Holders
from kowhai.tasks.versions.read import StoredVersion, open_version
from kowhai.warehouse.records import Json

BY_PEOPLE = ("applied", "changed", "withdrawn")  # actions of the ledger


@dataclass(frozen=True)
class WorkbookJudgments:
    """What a workbook asks of a scenario, and remarks on how it was read."""

    file: JudgmentFile
    scenario: str
    remarks: Sequence[str]


def read_workbook(path: Path, version: StoredVersion) -> WorkbookJudgments:
    """Return the judgments that a workbook's edits amount to on `version`. An unedited one has none."""
    try:
        contents = read_contents(read_content(path))
        (stamp,) = contents.stamps
        base = _made_from(stamp, version)
        last = ForecastTable(open_version(version.warehouse, stamp.last)) if stamp.last else None
        table = ForecastTable(base, stamp.scenario)
        request = _Request(contents, table, version)
        tables = request.tables(find_edits(contents, table, last))
    except (DataError, JudgmentError) as error:
        message = f"{path} is not applied: {error}".replace(": \n", ":\n")
        raise JudgmentError(message, error.remedy, error.names) from error
    remarks = [f"{place} names no variable, so it is not read." for place, _ in contents.nameless]
    if base.name != version.name:
        remarks.append(f"{path} was made from {base.name}. Only its edited cells count in {version.name}.")
    file = judgments_from(tables, str(path)) if tables else JudgmentFile()
    return WorkbookJudgments(file, stamp.scenario, remarks)


def _made_from(stamp: layout.WorkbookStamp, version: StoredVersion) -> StoredVersion:
    if stamp.version.partition("@")[0] != version.record.round:
        raise DataError(f"it shows {stamp.version}, and not {version.record.round}.")
    try:
        base = version.warehouse.version(stamp.version)
    except WarehouseError:
        base = None
    if base is None or stamp != layout.stamp_of(base, stamp.scenario, stamp.last):
        raise DataError(
            f"it does not show this warehouse's {stamp.version}. It is from another warehouse, or its line "
            "that starts with 'kowhai:' has been changed.",
            *_new_workbook(version),
        )
    if base.version > version.record.version:
        raise DataError(f"it shows {base.name}, which is newer than {version.name}.")
    return version if base.name == version.name else StoredVersion(version.warehouse, base)


def _new_workbook(version: StoredVersion) -> tuple[Remedy, list[str]]:
    return Remedy.NEW_WORKBOOK, [version.record.round]


class _Request:
    """A workbook of `table`, set against the judgments that are live in the `latest` version."""

    def __init__(self, contents: Contents, table: ForecastTable, latest: StoredVersion) -> None:
        self.contents, self.base, self.scenario, self.latest = contents, table.version, table.scenario, latest
        self.holders = Holders(latest, self.scenario)
        self.author, self.reason, self.replaces = (
            _one(contents.answers[name], name) for name in layout.FIELDS
        )

    def tables(self, edits: Sequence[Edit]) -> Json:
        """Return the tables of the judgment file that makes these edits, less those already in force."""
        wanted = [edit for edit in edits if not self._is_in_force(edit)]
        if wanted or any(edit.value is not None for edit in edits):
            self._refuse_taken_back(edits)
        if not wanted:
            return {}
        if self.scenario in OF_THE_MODEL_ALONE:
            raise JudgmentError(
                f"{wanted[0]} is edited, but Kowhai builds the scenario '{self.scenario}' itself. Edit a "
                "workbook of the round's forecast, or of a scenario of your own."
            )
        self._require_signature(wanted)
        self._refuse_two_units(edits)
        self._refuse_overtaken(wanted)
        tables = defaultdict(list)
        for kind, table in chain(self._amendments(wanted), self._new_paths(wanted)):
            tables[kind].append({**table, "author": self.author, "scenario": self.scenario})
        return tables

    def _reason_for(self, edit: Edit) -> str:
        return _one(self.contents.reasons[edit.variable], f"reason for {edit.variable}") or self.reason

    def _is_in_force(self, edit: Edit) -> bool:
        """So the same workbook can be tuned twice. Its author may reword the reason in the edit's row."""
        held = self.holders.of(edit.variable, edit.quarter)
        if edit.value is None:
            return not held
        reworded = self.contents.reasons[edit.variable]
        return any(
            is_same(each.levels[edit.quarter], edit.value)
            and (
                reworded <= {each.reason, each.reason.partition(" [")[0]}
                or not same_person(each.author, self.author)
            )
            for each in held
            if _takes(each, edit)
        )

    def _require_signature(self, edits: Sequence[Edit]) -> None:
        for edit in edits:
            for name, answer in (layout.AUTHOR, self.author), (layout.REASON, self._reason_for(edit)):
                if not answer:
                    raise JudgmentError(
                        f"{edit} is edited, but the {name.lower()} is missing. Fill in the cell to the right "
                        f"of '{name}', above the table."
                    )

    def _refuse_two_units(self, edits: Sequence[Edit]) -> None:
        for one, other in combinations((edit for edit in edits if edit.value is not None), 2):
            if one.quarter == other.quarter and self.holders.same_series(one.variable, other.variable):
                raise JudgmentError(
                    f"{one} and {other} are both edited, but each follows from the other. Clear one of them."
                )

    def _refuse_overtaken(self, edits: Sequence[Edit]) -> None:
        """What others did to a series after the workbook was made stands, as its author did not see it."""
        base, latest, remedy = self.base, self.latest, _new_workbook(self.latest)
        made = f"this workbook was made from {base.name}"
        if self.scenario not in (latest.headline.scenario, *latest.scenarios(latest.headline.model)):
            raise JudgmentError(f"{latest.name} has no scenario '{self.scenario}', and {made}.", *remedy)
        if latest.headline.model != base.headline.model:
            raise JudgmentError(f"{latest.name} rests on another model, and {made}.", *remedy)
        if latest.inputs.round.releases != base.inputs.round.releases:
            for edit in (edit for edit in edits if edit.variable.endswith("_level")):
                raise JudgmentError(f"{edit} is a level, but the data have changed since {made}.", *remedy)
        for number in range(latest.record.version, base.record.version, -1):
            since = latest.warehouse.version(f"{latest.record.round}@{number}")
            for entry in ledger_entries(since, latest.warehouse.events(since)):
                if entry.action not in BY_PEOPLE or same_person(entry.author, self.author):
                    continue
                done = f"'{entry.judgment.id}' was {entry.action} by {entry.author} in {since.name}"
                for edit in (edit for edit in edits if self._bears_on(entry.judgment, edit)):
                    raise JudgmentError(f"{edit} could undo a colleague's work: {done}, and {made}.", *remedy)

    def _bears_on(self, judgment: Judgment, edit: Edit) -> bool:
        return judgment.scenario == self.scenario and self.holders.same_series(
            judgment.subject, edit.variable
        )

    def _refuse_taken_back(self, edits: Sequence[Edit]) -> None:
        """A cell that its author has since set, but that has its first figure, may have been put back."""
        then, edited = Holders(self.base, self.scenario), {(edit.variable, edit.quarter) for edit in edits}
        for judgment in (each for each in self.holders.live if same_person(each.author, self.author)):
            for quarter, value in judgment.levels.items():
                cells = self.contents.figures.get((judgment.subject, str(quarter)))
                earlier = [each.levels.get(quarter) for each in then.of(judgment.subject, quarter)]
                if cells and value not in earlier and (judgment.subject, quarter) not in edited:
                    cell = Edit(judgment.subject, quarter, value, cells[0].place)
                    raise JudgmentError(
                        f"{cell} is as it was in {self.base.name}, but you have since set it in "
                        f"'{judgment.id}'. Type {value:.15g} to keep that, or clear the cell to free it.",
                        *_new_workbook(self.latest),
                    )

    def _amendments(self, edits: Sequence[Edit]) -> Iterator[tuple[str, Json]]:
        """A judgment that holds an edited cell takes the new value if it can, or else loses the quarter."""
        for judgment in self.holders.live:
            own = [edit for edit in edits if judgment in self._displaced_by(edit)]
            if not own:
                continue
            self._require_leave(judgment, own[0])
            values = {edit.quarter: edit.value for edit in own if _takes(judgment, edit)}
            left = judgment.without({edit.quarter for edit in own} - set(values))
            signed = {"reason": self._reason_for(own[0]), REPLACES: True}
            if left is None:
                yield WITHDRAW, {"id": judgment.id, **signed}
            else:
                untouched = set(left.quarters_given) - {edit.quarter for edit in own}
                if untouched and not same_person(judgment.author, self.author):
                    theirs = f"{', '.join(map(str, sorted(untouched)))} as {judgment.author} gave it"
                    signed["reason"] = f"{signed['reason']} [{theirs}: {judgment.reason}]"
                table = {key: value for key, value in left.to_json().items() if key != "kind"}
                yield left.kind, table | signed | ({"values": {**left.levels, **values}} if values else {})

    def _displaced_by(self, edit: Edit) -> list[Judgment]:
        """Clearing a cell frees that cell alone."""
        holders = self.holders.of if edit.value is None else self.holders.of_series
        return holders(edit.variable, edit.quarter)

    def _require_leave(self, judgment: Judgment, edit: Edit) -> None:
        held = f"{edit} is held by '{judgment.id}' of {judgment.author}"
        if not judgment.quarters_given:
            raise JudgmentError(
                f"{held}, which is not given by quarter. Change or withdraw it in a judgment file."
            )
        allowed = self.author, self.replaces, *re.split("[;,]", self.replaces)
        if not any(same_person(name, judgment.author) for name in allowed):
            raise JudgmentError(
                f"{held}. If you mean to change that, put {judgment.author} in the cell to the right of "
                f"'{layout.REPLACES}'."
            )

    def _new_paths(self, edits: Sequence[Edit]) -> Iterator[tuple[str, Json]]:
        """One for each variable, with the new values that no live judgment takes."""
        by_variable: Mapping[str, list[Edit]] = defaultdict(list)
        for edit in edits:
            if edit.value is not None and not any(_takes(each, edit) for each in self._displaced_by(edit)):
                by_variable[edit.variable].append(edit)
        for variable, own in by_variable.items():
            values = {edit.quarter: edit.value for edit in own}
            signed = {"id": self._free_id(own[0]), "reason": self._reason_for(own[0])}
            yield "path", {**signed, "variable": variable, "values": values}

    def _free_id(self, edit: Edit) -> str:
        """An id that the country's rounds have never used, so that the path changes and revives nothing."""
        record = self.latest.record
        events = self.latest.warehouse.country_events(record.country, "carried")
        used = {event.details.get("judgment_id") for event in chain.from_iterable(events.values())}
        first = f"workbook-{edit.variable[:50]}-{edit.quarter}"
        return next(name for name in chain([first], (f"{first}-{n}" for n in count(2))) if name not in used)


def _takes(judgment: Judgment, edit: Edit) -> bool:
    """Whether the judgment gives that very cell outright, so that it would meet the new value exactly."""
    exact = edit.quarter in judgment.levels and not getattr(judgment, "sd", 0)
    return edit.value is not None and judgment.subject == edit.variable and exact


def _one(texts: set[str], what: str) -> str:
    if len(texts) > 1:
        raise DataError(f"it gives the {what.lower()} twice, in different words. Keep one.")
    return next(iter(texts), "")
