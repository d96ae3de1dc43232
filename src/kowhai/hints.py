"""The commands and options that carry out an error's remedy."""

from kowhai.errors import KowhaiError, Remedy

_HINTS = {
    Remedy.ADD_DATA: "Give release files with --data.",
    Remedy.CORRECT_DATA: (
        "Give missing or corrected files with --data. Set a faulty one aside with: kowhai withdraw FILE\n"
        "Correct a publication day with: kowhai ingest FILE --published DATE"
    ),
    Remedy.GIVE_PUBLICATION_DAY: "Give the day with: kowhai ingest FILE --published DATE",
    Remedy.OMIT_PUBLICATION_DAY: "Leave out --published.",
    Remedy.GIVE_FREQUENCY: "Give it with: kowhai ingest FILE --frequency daily|monthly|quarterly|annual",
    Remedy.LIST_SERIES: "List what is stored with: kowhai series",
    Remedy.ESTIMATE: "Run without --keep-parameters.",
    Remedy.TUNE_LATEST: "Use: kowhai tune {names} FILE",
    Remedy.WAIVE: 'Change the forecast with `kowhai tune`, or add: {waivers} --reason "why"',
    Remedy.GIVE_REASON: "Give one with --reason.",
    Remedy.VERIFY: "Check the stored rows with: kowhai verify",
}


def with_hint(error: Exception) -> str:
    """The error's message and, if it has a remedy, a line on how to apply it at the command line."""
    if not isinstance(error, KowhaiError) or error.remedy is None:
        return str(error)
    waivers = " ".join(f"--waive {name}" for name in error.names)
    return f"{error}\n{_HINTS[error.remedy].format(names=' '.join(error.names), waivers=waivers)}"
