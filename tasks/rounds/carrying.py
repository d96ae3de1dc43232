"""Which judgments are live in a round: those carried in, and those of a file."""

from collections.abc import Iterator, Sequence

from kowhai.errors import JudgmentError
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.kinds import Judgment, restore
from kowhai.tasks.judgment.ledger import Ledger, LedgerEntry, apply_file, carry
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.judgment.tunable import check_names
from kowhai.tasks.rounds.state import Round, round_before
from kowhai.warehouse.records import Version

KOWHAI = "kowhai"  # the author of what no person did


def live_in(version: Version | None) -> tuple[Judgment, ...]:
    return () if version is None else tuple(map(restore, version.inputs["judgments"]))


def carried_from(round: Round, source: Version | None) -> Ledger:
    """The live judgments of `source` as they stand in this round.

    One that new data have put out of reach is withdrawn, so that it cannot take the others down with it.
    """
    new_round = source is None or source.round != round.basis.name
    ledger = carry(live_in(source), round.context, round.released, new_round)
    if source is None or all(source.steps.get(role) == key for role, key in _foundations(round)):
        return ledger
    unmet = _out_of_reach(round, ledger.live)
    withdrawals = [LedgerEntry("withdrawn", judgment, KOWHAI, reason) for judgment, reason in unmet]
    live = tuple(
        judgment for judgment in ledger.live if judgment not in [entry.judgment for entry in withdrawals]
    )
    return Ledger(live, (*ledger.entries, *withdrawals))


def with_file(round: Round, ledger: Ledger, file: JudgmentFile, past: Sequence[LedgerEntry] = ()) -> Ledger:
    applied = apply_file(ledger, file, round.context, round.released, past)
    given = [judgment for judgment in applied.live if judgment not in ledger.live]
    check_names(given, [round.forecaster(model) for model in round.models])
    return applied


def past_entries(round: Round) -> list[LedgerEntry]:
    """What the stored versions of this round did to judgments."""
    return [
        LedgerEntry(event.action, restore(event.details["judgment"]), event.actor, event.reason)
        for version in round.warehouse.versions(round.basis.country.code)
        if version.round == round.basis.name
        for event in round.warehouse.events(version)
        if "judgment" in event.details
    ]


def left_behind(round: Round) -> str | None:
    """A warning, if the round before has had its judgments changed since this one took them over."""
    warehouse, before = round.warehouse, round_before(round.warehouse, round.basis)
    source = warehouse.events(warehouse.version(f"{round.basis.name}@1"))[0].details.get("from")
    then, now = live_in(warehouse.version(source) if source else None), live_in(before)
    changed = dict.fromkeys(f"'{each.id}'" for each in (*now, *then) if (each in then) != (each in now))
    if before is None or not changed:
        return None
    return (
        f"{before.name} changed {', '.join(changed)} after this round took over its judgments. "
        "That is not carried here: use `kowhai tune` on this round too, if it should be."
    )


def restated(round: Round, judgments: Sequence[Judgment]) -> tuple[Judgment, ...]:
    """Earlier judgments as they would stand in this round if none had expired."""
    lasting = [judgment.model_copy(update={"expires": None}) for judgment in judgments]
    live = carry(lasting, round.context, round.released).live
    unmet = [judgment for judgment, _ in _out_of_reach(round, live)]
    return tuple(judgment for judgment in live if judgment not in unmet)


def first_model_for(judgment: Judgment, round: Round) -> str | None:
    named = (model for model in round.models if model in (judgment.models or round.models))
    return next((model for model in named if round.forecaster(model).lacks(judgment) is None), None)


def _foundations(round: Round) -> Iterator[tuple[str, str]]:
    return ((role, key) for role, key in round.steps.items() if role.startswith(("data", "estimate/")))


def _out_of_reach(round: Round, live: Sequence[Judgment]) -> list[tuple[Judgment, str]]:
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


def _obstacle(round: Round, judgment: Judgment, among: Sequence[Judgment]) -> str | None:
    model = first_model_for(judgment, round)
    try:
        if model is not None:
            central_path(round.forecaster(model), judgment.scenario, among, round.context)
    except JudgmentError as error:
        return str(error)
    return None
