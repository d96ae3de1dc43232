"""Errors in the desk's words, which name no command, option or key of a file."""

import re

from kowhai.errors import KowhaiError, Remedy

_CORRECT = "Upload the missing or corrected files, with their day of publication if it was taken wrongly."
_HINTS = {
    Remedy.ADD_DATA: "Upload the release files.",
    Remedy.CORRECT_DATA: _CORRECT,
    Remedy.CORRECT_OR_ACCEPT: f"{_CORRECT} A true figure can be accepted from the command line.",
    Remedy.RUN_AGAIN: "Run the round again, under New round.",
    Remedy.RUN_ANEW: "Run the round again, under New round.",
    Remedy.GIVE_DAY: "Give the data cut-off.",
    Remedy.GIVE_PUBLICATION_DAY: "Upload it again with its day of publication.",
    Remedy.OMIT_PUBLICATION_DAY: "Upload it again with no day of publication.",
    Remedy.GIVE_FREQUENCY: "Upload it again with its frequency.",
    Remedy.ESTIMATE: "Run it without keeping the parameters.",
    Remedy.WAIVE: "Change the forecast, or give a reason to waive each.",
}
_FILE_WORDS = {
    r"add confirmed = true": "tick “I mean this value”",
    r"Add units = \"model\"": "Choose the model's units",
    r'(?:add|use|Use|Give them|with|as in) (shocks|fan|timing|models) = \[?"([\w-]+)"\]?': r"set \1 to “\2”",
    r'(shocks|fan|timing) = "([\w-]+)"': r"\1 to “\2”",
    r"(?<=in |se )\[\[(\w+)\]\]": r"a “\1” judgment",
    r"\[\[(\w+)\]\]": r"“\1” judgment",
    r"Input should be": "It must be",
    r"a valid integer": "a whole number",
    r"(?<=\. )set ": "Set ",
}


def explained(error: KowhaiError) -> str:
    """Return the error's message, and how any remedy is applied at the desk."""
    hint = _HINTS.get(error.remedy) if error.remedy else None
    return f"{error}\n{hint}" if hint else str(error)


def for_a_form(message: str) -> str:
    """Return a message about a judgment, with a form's words in place of a file's."""
    for pattern, words in _FILE_WORDS.items():
        message = re.sub(pattern, words, message)
    return message
