"""Release files, and folders of them, are taken into the warehouse here."""

import os
import re
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from kowhai.errors import DataError
from kowhai.hints import with_hint
from kowhai.progress import Progress, silent
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.calendar import load_calendar
from kowhai.tasks.releases.dating import Dating
from kowhai.tasks.releases.intake import Ingested, Intake
from kowhai.warehouse.records import Frequency

_NOT_DATA = re.compile(
    r"[.~].*|(readme|licen[cs]e|sources)(\.txt)?|.*\.(md|rst)|thumbs\.db|desktop\.ini", re.IGNORECASE
)


def ingest(
    workspace: Workspace,
    paths: Iterable[Path],
    published: date | None = None,
    progress: Progress = silent,
    frequency: Frequency | None = None,
    today: date | None = None,
    out_by: date | None = None,
) -> Ingested:
    """Store the files and the folders' contents, and apply the calendar to what is already stored.

    An unreadable file in a folder is passed over. A named one is an error, raised once the rest are stored.
    `published` dates each named file, and those in a folder whose day would otherwise be estimated.
    `frequency` is for dates that do not show their own. No day is estimated later than `today`, nor
    for these files later than `out_by`.
    """
    files, calendar, today = list(_files(paths)), load_calendar(workspace.home), today or date.today()
    intake, failures = Intake(workspace.warehouse, progress, frequency), {}
    for path, named in files:
        try:
            intake.take(path, Dating(calendar, today, published, insist=named, out_by=out_by))
        except DataError as error:
            if named:
                failures[path] = error
            else:
                intake.outcome.passed_over[path] = error
                progress(f"Passed over {path}: {with_hint(error)}")
    intake.redate_stored(Dating(calendar, today))
    if failures:
        lines = [f"Cannot read {path}: {error}" for path, error in failures.items()]
        remedies = [error.remedy for error in failures.values() if error.remedy]
        raise DataError("\n".join(lines), remedies[0] if remedies else None)
    return intake.outcome


def _files(paths: Iterable[Path]) -> Iterator[tuple[Path, bool]]:
    for path in paths:
        if not path.exists():
            raise DataError(f"{path} does not exist. Name a release file, or a folder of them.")
        if not path.is_dir():
            yield path, True
        for folder, folders, names in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            yield from (
                (Path(folder, name), False) for name in sorted(names) if not _NOT_DATA.fullmatch(name)
            )
