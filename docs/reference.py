"""Write docs/reference.md from the descriptions in the code. Run it after changing one of them.

Commands and options come from the command line's help, settings from the file that `kowhai init` writes,
environment variables from kowhai.cli.environment, and notice codes from the docstrings in kowhai.notices.
"""

import ast
import inspect
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

from kowhai.cli.environment import VARIABLES
from kowhai.cli.main import app
from kowhai.notices import Code
from kowhai.tasks.new_workspace import TEMPLATES

PAGE = Path(__file__).with_suffix(".md")
WIDTH = 110
OPENING = """\
# Reference

<!-- Written by docs/reference.py. -->

This page lists the [commands](#commands), [model commands](#model-commands), [settings](#settings),
[environment variables](#environment-variables) and [notice codes](#notice-codes)."""
COMMANDS = """\
Add `--help` to any command for an example. Results go to standard output, and progress to standard error.
Write dates as `2025-11-26` and quarters as `2025Q4`. Several commands share these arguments and options:"""
MODEL_COMMANDS = "These work on one model, outside a round. They share:"
SETTINGS = (
    "These go in the workspace's `settings.toml`, which `kowhai init` writes. Defaults are in brackets."
)
NOTICES = "Scripts should use a notice's code, since its wording may change."
SEVERITIES = {
    "Error": "These are errors, which block approval:",
    "Warning": "These are warnings:",
    "Info": "These are for information:",
    "Any": "This can have any severity:",
}


@dataclass(frozen=True)
class Parameter:
    """An argument or option. `name` is how a usage line shows it, and `form` adds the value that it takes."""

    name: str
    form: str
    meaning: str


@dataclass(frozen=True)
class Command:
    """A command's `meaning` is the first paragraph of its help."""

    name: str
    meaning: str
    usage: list[str]  # its arguments and required options
    parameters: list[Parameter]


@dataclass(frozen=True)
class Setting:
    """A key of settings.toml or, with no `key`, the table itself."""

    table: str
    key: str
    default: str
    meaning: str


def commands(group: Any, prefix: str = "kowhai") -> Iterator[Command]:
    """Yield the group's own commands, without those of the groups within it."""
    for name, command in group.commands.items():
        if not hasattr(command, "commands"):
            types = get_type_hints(command.callback)
            parameters = [_parameter(each, types[each.name]) for each in command.params]
            needed = [each.required or each.param_type_name == "argument" for each in command.params]
            usage = [each.form for each, is_needed in zip(parameters, needed, strict=True) if is_needed]
            usage.sort(key=lambda form: form.startswith("-"))
            yield Command(f"{prefix} {name}", (command.help or "").split("\n\n")[0], usage, parameters)


def _parameter(given: Any, annotation: Any) -> Parameter:
    meaning, choices = given.help or "", "|".join(_choices(annotation))
    if given.param_type_name == "argument":
        name = given.metavar or given.name.upper()
        return Parameter(name, name, f"{meaning} One of `{choices}`." if meaning and choices else meaning)
    if meaning and given.default not in (None, False, ""):
        meaning += f" Default: {given.default}."
    value = "" if given.is_flag else choices or given.metavar or "VALUE"
    return Parameter(given.opts[0], f"{', '.join(given.opts)} {value}".strip(), meaning)


def _choices(annotation: Any) -> list[str]:
    parts = get_args(annotation)
    return (
        list(parts)
        if get_origin(annotation) is Literal
        else [each for part in parts for each in _choices(part)]
    )


def settings() -> Iterator[Setting]:
    """Yield each table and key of the template, with the comment that stands above it."""
    table, comment = "", list[str]()
    for line in (TEMPLATES / "settings.toml").read_text("utf-8").splitlines():
        if found := re.fullmatch(r"(##?) (\w+) = (.+)", line):
            yield Setting(table, found[2], found[3] if found[1] == "#" else "", " ".join(comment))
        elif line.startswith("["):
            yield Setting(table := line.strip("[]"), "", "", " ".join(comment))
        comment = [*comment, line[3:]] if line.startswith("## ") and not found else []


def notice_codes() -> Iterator[tuple[str, str, str]]:
    """Yield each code that has a docstring, with the severity and the meaning that it gives."""
    (definition,) = ast.parse(inspect.getsource(Code)).body
    for first, second in pairwise(ast.iter_child_nodes(definition)):
        match first, second:
            case ast.Assign(targets=[ast.Name(name)]), ast.Expr(ast.Constant(str(text))):
                severity, _, meaning = text.partition(": ")
                yield Code[name].value, severity, meaning


def _wrapped(text: str, indent: str = "") -> str:
    """Options and tables of settings are set as code, though the help prints them plain."""
    text = re.sub(r"(?<= )(--[a-z-]+|\[[a-z]+\])", r"`\1`", text)
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _listed(items: Iterable[tuple[str, str]]) -> str:
    return "\n".join(_wrapped(f"- `{name}`: {meaning}", "  ") for name, meaning in items)


def _command_blocks(listed: list[Command], described: set[Parameter]) -> Iterator[str]:
    """What several commands share comes first, and is added to `described`. A name has one shared meaning."""
    counts = Counter(each for command in listed for each in command.parameters if each not in described)
    shared: dict[str, Parameter] = {}
    for each, count in counts.most_common():
        if count > 1:
            shared.setdefault(each.name, each)
    described.update(shared.values())
    yield _listed((each.form, each.meaning) for _, each in sorted(shared.items()))
    for command in listed:
        yield f"### `{' '.join([command.name, *command.usage])}`"
        takes = [
            each.name for each in command.parameters if each in described and each.form not in command.usage
        ]
        yield _wrapped(command.meaning + (f" Takes {', '.join(takes)}." if takes else ""))
        yield _listed((each.form, each.meaning) for each in command.parameters if each not in described)


def _setting_blocks() -> Iterator[str]:
    listed = list(settings())
    for table in dict.fromkeys(each.table for each in listed):
        within = [each for each in listed if each.table == table]
        if table:
            yield f"### `[{table}]`"
            yield _wrapped(within.pop(0).meaning)
        yield "\n".join(map(_setting_line, within))


def _setting_line(setting: Setting) -> str:
    default = f" (`{setting.default}`)" if setting.default else ""
    return _wrapped(f"- `{setting.key}`{default}: {setting.meaning}".removesuffix(": "), "  ")


def page() -> str:
    """Return the text of the page."""
    root: Any = get_command(app)
    described: set[Parameter] = set()
    blocks = [OPENING, "## Commands", COMMANDS, *_command_blocks(list(commands(root)), described)]
    blocks += ["## Model commands", MODEL_COMMANDS]
    blocks += _command_blocks(list(commands(root.commands["model"], "kowhai model")), described)
    blocks += ["## Settings", SETTINGS, *_setting_blocks()]
    blocks += ["## Environment variables", _listed(VARIABLES.items()), "## Notice codes", NOTICES]
    codes = sorted(notice_codes())
    for severity, opening in SEVERITIES.items():
        blocks += [opening, _listed((code, meaning) for code, given, meaning in codes if given == severity)]
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
