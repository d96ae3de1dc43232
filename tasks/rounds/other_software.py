"""Whether other software made a version, and the notices that say what that alone has changed."""

from collections.abc import Iterator

from kowhai.models.forecasting.advice import VISIBLE
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.notices import Code, Notice
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.keys import software
from kowhai.tasks.rounds.carrying import restated
from kowhai.tasks.rounds.inputs import upgraded
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.warehouse.records import Version


def made_by_other_software(version: Version | None) -> bool:
    """Return whether another release of Kowhai, or of its numerical packages, made the version."""
    return version is not None and version.inputs["software"] != software()


def software_notices(round: StoredRound) -> Iterator[Notice]:
    """Yield how far a renewed round's headline is from its parent's, under the parent's own judgments."""
    if not round.renewed or round.parent is None:
        return
    parent, stored = round.parent, upgraded(round.parent)
    rows = round.warehouse.table(parent, "forecasts")
    own = (rows["model"] == stored["headline"]["model"]) & (
        rows["scenario"] == stored["headline"]["scenario"]
    )
    now = central_path(round.lead, JUDGMENT, restated(round, parent), round.context)
    changes = (now - wide_form(rows[own], "variable", "central"))[list(KEY_VARIABLES)].dropna()
    peaks = [(name, path.iloc[[int(path.abs().argmax())]]) for name, path in changes.items()]
    moves = ", ".join(
        f"{name} by {peak.item():+.2f} in {peak.index[0]}"
        for name, peak in peaks
        if abs(peak.item()) >= VISIBLE
    )
    message = (
        f"{parent.name} was made by other software (Kowhai {stored['software']['kowhai']}), so its forecasts "
        "were computed again from the same releases and parameters. "
        + (
            f"At most, software alone moves {moves}."
            if moves
            else "Software alone leaves the key paths as they were."
        )
    )
    yield Notice(Code.SOFTWARE, "warning", message, parent.name)


def what_if_notices(version: Version) -> Iterator[Notice]:
    """Yield a warning if a forecast computed now may differ from the version's own by software alone."""
    if made_by_other_software(version):
        message = (
            f"{version.name} was made by other software (Kowhai {version.inputs['software']['kowhai']}). "
            "Compare this what-if with another, and not with the stored forecast."
        )
        yield Notice(Code.SOFTWARE, "warning", message, version.name)
