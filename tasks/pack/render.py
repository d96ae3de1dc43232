"""Putting a version's pack together, as HTML and as a workbook of its numbers."""

import base64
import re
from collections.abc import Iterator, Sequence
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from kowhai.tasks.pack import evidence, forecast
from kowhai.tasks.pack.blocks import Chart, Sections, Table
from kowhai.tasks.pack.drawing import as_svg
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import Palette, in_words
from kowhai.tasks.versions.checks import WAIVED
from kowhai.tasks.versions.summary import SIMULATED
from kowhai.warehouse.export import write_workbook
from kowhai.warehouse.records import AuditEntry
from kowhai.warehouse.standing import APPROVED

SHEET_NAME_LENGTH = 31
# Stored packs hold this mark, where what has happened to the version since is said. So it cannot change.
SINCE = b"<!--since-->"


class Pack(NamedTuple):
    """A pack is the content of its two files."""

    html: bytes
    workbook: bytes


def render_pack(source: PackSource, checks: pd.DataFrame, signatures: Sequence[AuditEntry] = ()) -> Pack:
    """Return a version's pack: a draft or, given the entries of its approval and waivers, an approved one."""
    status = APPROVED if signatures else "draft"
    sections = build_sections(source, checks)
    workbook = _workbook(source, status, sections)
    signed = list(_signatures(source, signatures))
    return Pack(_html(source, status, signed, sections, workbook).encode(), workbook)


def build_sections(source: PackSource, checks: pd.DataFrame) -> Sections:
    contents = {
        "The forecast": forecast.the_forecast(source, checks),
        "Interest rate tracks": forecast.the_tracks(source),
        "What changed since last round": forecast.what_changed(source),
        "Scenarios and judgment": forecast.the_judgment(source),
        "The models compared": evidence.the_models(source),
        "Appendix": evidence.the_appendix(source, checks),
    }
    return {title: list(blocks) for title, blocks in contents.items()}


def _html(source: PackSource, status: str, signed: list[str], sections: Sections, workbook: bytes) -> str:
    palette, charts = Palette(list(map(source.model_label, source.models))), count()
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "svg": lambda chart: Markup(as_svg(chart, palette, f"chart{next(charts)}")),
        "cells": _cells,
    }
    return environment.get_template("pack.html").render(
        version=source.record,
        country=source.country.name,
        status=status,
        signatures=signed,
        since=Markup(SINCE.decode()),
        simulated=SIMULATED,
        sections=sections,
        workbook=base64.b64encode(workbook).decode(),
    )


def _signatures(source: PackSource, entries: Sequence[AuditEntry]) -> Iterator[str]:
    for entry in entries:
        if entry.action == APPROVED:
            yield f"Approved by {entry.actor} on {source.local_day(entry)}. {entry.reason}".strip()
        elif entry.action == WAIVED:
            check = in_words(entry.details["check"]).lower()
            yield f"{entry.actor} waived the check on {check}: {entry.reason}"


def _cells(table: Table) -> list[list[tuple[str, bool]]]:
    """The heading and then each row, as each cell's text and whether its column holds numbers."""
    columns = []
    for name, values in table.rows.items():
        places = table.decimals if isinstance(table.decimals, int) else table.decimals.get(str(name), 2)
        form = f"z.{places}f" if pd.api.types.is_float_dtype(values) else ""
        texts = [str(name), *("" if pd.isna(value) else format(value, form) for value in values)]
        columns.append([(text, pd.api.types.is_numeric_dtype(values)) for text in texts])
    return [list(row) for row in zip(*columns, strict=True)]


def _workbook(source: PackSource, status: str, sections: Sections) -> bytes:
    version, sheets, listed = source.record, {}, []
    for number, (section, contents) in enumerate(sections.items(), 1):
        blocks = [block for block in contents if isinstance(block, Chart | Table)]
        for position, block in enumerate(blocks, 1):
            title = block.title or section
            name = re.sub(r"[^\w. ]", "", f"{number}.{position} {title}")[:SHEET_NAME_LENGTH].strip()
            if isinstance(block, Table):
                sheets[name], about = block.rows, block.note
            else:
                rows = "Quarter" if isinstance(block.numbers.index, pd.PeriodIndex) else block.axis
                sheets[name], about = block.numbers.reset_index(names=rows), block.unit
            listed.append({"Sheet": name, "Section": section, "Title": title, "Unit or note": about})
    heading = f"{version.name} ({status}). {SIMULATED * version.simulated}".strip()
    content = BytesIO()
    write_workbook({"Contents": pd.DataFrame([{"Sheet": heading}, *listed]), **sheets}, content)
    return content.getvalue()
