"""Which judgments are live in a round: those carried in, and those of a file."""

from collections.abc import Iterator, Sequence

from kowhai.errors import JudgmentError
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.kinds import Judgment, restore
from kowhai.tasks.judgment.ledger import Ledger, LedgerEntry, apply_file, carry
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.judgment.tunable import check_names
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.inputs import upgraded
from kowhai.tasks.rounds.stored import StoredRound, round_before
from kowhai.warehouse.records import Version

KOWHAI = "kowhai"  # the author of what no person did


def live_in(version: Version | None) -> tuple[Judgment, ...]:
    """The judgments that are live in a version."""
    return () if version is None else tuple(map(restore, upgraded(version)["judgments"]))


def carried_from(round: StoredRound, source: Version | None) -> Ledger:
    """The live judgments of `source` as they stand in this round.

    One that new data have put out of reach is withdrawn, so that it cannot take the others down with it.
    """
    new_round = source is None or source.round != round.inputs.name
    ledger = carry(live_in(source), round.context, round.released, new_round)
    if source is None or all(source.steps.get(str(role)) == key for role, key in _foundations(round)):
        return ledger
    unmet = _out_of_reach(round, ledger.live)
    withdrawals = [LedgerEntry("withdrawn", judgment, KOWHAI, reason) for judgment, reason in unmet]
    live = tuple(
        judgment for judgment in ledger.live if judgment not in [entry.judgment for entry in withdrawals]
    )
    return Ledger(live, (*ledger.entries, *withdrawals))


def with_file(round: StoredRound, ledger: Ledger, file: JudgmentFile) -> Ledger:
    """The ledger with the file applied. A judgment that none of the round's models can take is refused."""
    applied = apply_file(ledger, file, round.context, round.released, round.past_entries)
    given = [judgment for judgment in applied.live if judgment not in ledger.live]
    check_names(given, [round.model(model) for model in round.models])
    return applied


def lost_in_carrying(round: StoredRound, ledger: Ledger) -> Iterator[Notice]:
    """Judgments that this round had to withdraw, and changes to the round before that it lacks."""
    replaced = [judgment.key for judgment in ledger.live]
    for entry in ledger.entries:
        if entry.author == KOWHAI and entry.action == "withdrawn" and entry.judgment.key not in replaced:
            message = f"'{entry.judgment.id}' can no longer be met, and is withdrawn. {entry.reason}"
            yield Notice(Code.JUDGMENT_WITHDRAWN, "error", message, entry.judgment.id)
    warehouse, before = round.warehouse, round_before(round.warehouse, round.inputs)
    if round.parent is None or before is None:
        return
    source = warehouse.events(warehouse.version(f"{round.inputs.name}@1"))[0].details.get("from")
    then, now = live_in(warehouse.version(source) if source else None), live_in(before)
    if changed := dict.fromkeys(f"'{each.id}'" for each in (*now, *then) if (each in then) != (each in now)):
        message = (
            f"{before.name} changed {', '.join(changed)} after this round took over its judgments. "
            "That is not carried here: tune this round too, if it should be."
        )
        yield Notice(Code.JUDGMENT_NOT_CARRIED, "warning", message, before.name)


def restated(round: StoredRound, judgments: Sequence[Judgment]) -> tuple[Judgment, ...]:
    """Earlier judgments as they would stand in this round if none had expired."""
    lasting = [judgment.model_copy(update={"expires": None}) for judgment in judgments]
    live = carry(lasting, round.context, round.released).live
    unmet = [judgment for judgment, _ in _out_of_reach(round, live)]
    return tuple(judgment for judgment in live if judgment not in unmet)


def first_model_for(judgment: Judgment, round: StoredRound) -> str | None:
    """The first of the round's models that the judgment is for and that can take it."""
    named = (model for model in round.models if model in (judgment.models or round.models))
    return next((model for model in named if round.model(model).lacks(judgment) is None), None)


def _foundations(round: StoredRound) -> Iterator[tuple[Role, str]]:
    return ((role, key) for role, key in round.steps.items() if role.part in (Part.DATA, Part.ESTIMATE))


def _out_of_reach(round: StoredRound, live: Sequence[Judgment]) -> list[tuple[Judgment, str]]:
    """If the judgments cannot all be met, leave out each one that cannot join those before it."""
    if not any(_obstacle(round, judgment, live) for judgment in live):
        return []
    kept, unmet = list[Judgment](), []
    for judgment in live:
        if reason := _obstacle(round, judgment, [*kept, judgment]):
            unmet.append((judgment, reason))
        else:
            kept.append(judgment)
    return unmet


def _obstacle(round: StoredRound, judgment: Judgment, among: Sequence[Judgment]) -> str | None:
    model = first_model_for(judgment, round)
    try:
        if model is not None:
            central_path(round.model(model), judgment.scenario, among, round.context)
    except JudgmentError as error:
        return str(error)
    return None
