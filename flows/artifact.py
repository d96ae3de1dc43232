"""A round's summary as a Prefect artifact."""

import re

import pandas as pd
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import deployment
from tabulate import tabulate

from kowhai.tasks.versions.read import StoredVersion
from kowhai.tasks.versions.summary import summarise

_MARKUP = re.compile(r"[\\`*_\[\]<>|&#~]")


def attach_summary(version: StoredVersion) -> None:
    """One key for each country and workspace, so that Prefect shows its rounds as one history."""
    summary = summarise(version)
    title, *lines = map(_cell, summary.heading)
    tables = [f"## {_cell(name)}\n\n{_table(table)}" for name, table in summary.tables.items()]
    text = "\n\n".join([f"# {title}", *lines, *tables, *(f"- {_cell(note)}" for note in summary.notices)])
    name = deployment.name or version.record.country
    create_markdown_artifact(text, key=f"round-{name.replace('_', '-')}", description=version.name)


def _table(table: pd.DataFrame) -> str:
    rows = table.astype(object).map(_cell).to_numpy()
    return str(tabulate(rows, list(map(_cell, table)), "github", stralign=None, disable_numparse=True))


def _cell(value: object) -> str:
    """What a user typed is shown as typed, and never as a link, tag or table edge."""
    if pd.isna([value])[0]:
        return ""
    text = f"{value:.2f}" if isinstance(value, float) else " ".join(str(value).split())
    return _MARKUP.sub(lambda match: f"&#{ord(match[0])};", text)
