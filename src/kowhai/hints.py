"""The commands and options that carry out an error's remedy."""

import re

from kowhai.errors import KowhaiError, Remedy

_ROUND_NAME = re.compile(r"(?P<pseudo>pseudo-)?(?P<country>\w+)-(?P<day>\d{4}-\d\d-\d\d)")
_CORRECT = (
    "Give missing or corrected files with --data.\n"
    'Set a faulty one aside with: kowhai withdraw FILE --reason "why"\n'
    "Correct a publication day with: kowhai ingest FILE --published DATE"
)
_HINTS = {
    Remedy.ADD_DATA: "Give release files with --data.",
    Remedy.CORRECT_DATA: _CORRECT,
    Remedy.CORRECT_OR_ACCEPT: (
        _CORRECT + '\nIf a figure is true, accept it, as in: kowhai accept {0} {1} {round} --reason "why"'
    ),
    Remedy.RUN_AGAIN: "Make a version without it: kowhai run {round}",
    Remedy.RUN_ANEW: "Run it again with: kowhai run {round}",
    Remedy.GIVE_DAY: "Give it with --as-of.",
    Remedy.GIVE_PUBLICATION_DAY: "Give the day with: kowhai ingest FILE --published DATE",
    Remedy.OMIT_PUBLICATION_DAY: "Leave out --published.",
    Remedy.GIVE_FREQUENCY: "Give it with: kowhai ingest FILE --frequency daily|monthly|quarterly|annual",
    Remedy.LIST_SERIES: "List what is stored with: kowhai series",
    Remedy.ESTIMATE: "Run without --keep-parameters.",
    Remedy.TUNE_LATEST: "Use: kowhai tune {names} FILE",
    Remedy.NEW_WORKBOOK: "For a workbook of the latest version: kowhai table {0} --out NEW.xlsx",
    Remedy.TUNE_WORKBOOK: "Use: kowhai tune ROUND FILE.xlsx",
    Remedy.NAME_VERSION: "Look at it with `kowhai show {0}`, and give that name.",
    Remedy.REVERT: 'Make a new version with its judgments: kowhai revert {0} --reason "why"',
    Remedy.WAIVE: 'Change the forecast with `kowhai tune`, or: kowhai approve {0} {waivers} --reason "why"',
    Remedy.GIVE_REASON: "Give one with --reason.",
    Remedy.VERIFY: "Check the stored rows with: kowhai verify",
    Remedy.START: "To start one, use kowhai run, kowhai ingest or kowhai restore.",
}


def with_hint(error: Exception) -> str:
    """The error's message and, if it has a remedy, a line on how to apply it at the command line."""
    if not isinstance(error, KowhaiError) or error.remedy is None:
        return str(error)
    waivers = " ".join(f"--waive {name}" for name in error.names[1:])
    round = _round_options(error.names[-1]) if error.names else ""
    hint = _HINTS[error.remedy].format(
        *error.names, names=" ".join(error.names), waivers=waivers, round=round
    )
    return f"{error}\n{hint}"


def _round_options(name: str) -> str:
    """The options that open the round of this name."""
    parts = _ROUND_NAME.fullmatch(name)
    if parts is None:
        return ""
    return f"--country {parts['country']} --as-of {parts['day']}{' --pseudo' if parts['pseudo'] else ''}"
