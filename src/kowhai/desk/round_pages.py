"""The pages of one version of a round, and its downloads."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from kowhai.desk import choices
from kowhai.desk.forms import STARTERS, fields_of
from kowhai.desk.history import audit_trail, for_whom
from kowhai.desk.html import page
from kowhai.desk.state import Desk, TheDesk
from kowhai.desk.tabs import TABS
from kowhai.models.statespace.measures import KEY_VARIABLES, OUTPUT_GAP
from kowhai.tasks.judgment.context import BASELINE
from kowhai.tasks.judgment.kinds import KINDS
from kowhai.tasks.pack.ledger import applied_entries
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import scenario_label
from kowhai.tasks.pack.write import write_pack
from kowhai.tasks.rounds.other_software import made_by_other_software
from kowhai.tasks.table.figures import ForecastTable
from kowhai.tasks.table.workbook import write_workbook
from kowhai.tasks.versions.approval import failures_in
from kowhai.tasks.versions.checks import check_forecast
from kowhai.tasks.versions.notices import withdrawal_notices
from kowhai.tasks.versions.summary import caveats
from kowhai.warehouse.audit import login_name
from kowhai.warehouse.export import view_rows

router = APIRouter(prefix="/rounds/{reference}")
_DOWNLOADS = {
    "pack.html": ("", ".html", "text/html"),
    "pack.xlsx": ("", ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "table.xlsx": ("-table", ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}


@router.get("")
def opening(desk: TheDesk, reference: str) -> Response:
    return RedirectResponse(f"/rounds/{desk.warehouse.version(reference).name}/forecast", 303)


@router.get("/workbench")
def workbench(desk: TheDesk, request: Request, reference: str) -> Response:
    bench, source = desk.bench(reference), desk.source(reference)
    live = list(bench.live.values())
    return page(
        request,
        "bench/page.html",
        **_frame(desk, source, "workbench"),
        forms={kind: fields_of(kind) for kind in KINDS},
        choices=partial(choices.choices, bench.source),
        quarters=partial(choices.quarters, bench.source),
        variables=choices.variables(bench.source),
        saved=list(zip(live, applied_entries(bench.source, live), strict=True)),
        beside=[*KEY_VARIABLES, OUTPUT_GAP],
        is_recomputed=made_by_other_software(source.record),
        for_whom=for_whom,
        starters=STARTERS,
        editable=bench.editable(),
    )


@router.get("/sign-off")
def sign_off(desk: TheDesk, request: Request, reference: str) -> Response:
    source = desk.source(reference)
    return page(request, "sign_off.html", **_frame(desk, source, "sign-off"), trail=audit_trail(source))


@router.get("/sign-off/part")
def checks(desk: TheDesk, request: Request, reference: str, by: str = "") -> Response:
    """A draft's checks as they would be for this approver, or those that were stored with an approval."""
    source, approver = desk.source(reference), request.state.person or by.strip() or login_name()
    if source.record.status == "draft":
        rows = check_forecast(source, desk.workspace().settings.checks, approver)
    else:
        rows = view_rows(source.warehouse, source.record, "checks").query("stage == 'forecast'")
    by_check = [(name, own.to_dict("records")) for name, own in rows.groupby("name", sort=False)]
    failures = failures_in(rows.astype({"passed": bool}))
    return page(
        request,
        "checks.html",
        source=source,
        checks=by_check,
        failures=failures,
        approver=approver,
        latest=desk.warehouse.version(source.record.round).name,
    )


@router.get("/changes/part")
def changes(desk: TheDesk, request: Request, reference: str, against: str = "") -> Response:
    return page(request, "part.html", blocks=desk.changes(reference, against))


@router.get("/download/{file}")
def download(
    desk: TheDesk, reference: str, file: Literal["pack.html", "pack.xlsx", "table.xlsx"]
) -> Response:
    source, (tail, suffix, media) = desk.source(reference), _DOWNLOADS[file]
    with TemporaryDirectory(prefix=".download-", dir=desk.home) as folder:
        path = Path(folder, f"{source.name}{tail}{suffix}")
        if tail:
            write_workbook(ForecastTable(source, None), path)
        else:
            with desk.drawing:
                write_pack(desk.workspace(), source.record, path)
        return Response(
            path.read_bytes(), 200, {"Content-Disposition": f'attachment; filename="{path.name}"'}, media
        )


@router.get("/{tab}")
def shell(desk: TheDesk, request: Request, reference: str, tab: str) -> Response:
    """A tab's heading and its lists. The browser then asks for its part, which can take seconds."""
    if tab not in TABS:
        raise HTTPException(404)
    source = desk.source(reference)
    rows = source.rows("forecasts").drop_duplicates(["model", "scenario"]) if tab == "forecast" else None
    forecasts = {
        f"{model}/{scenario}": f"{source.model_label(model)}: {_label(source, model, scenario)}"
        for model, scenario in ([] if rows is None else rows[["model", "scenario"]].to_numpy())
    }
    names = [] if rows is None else source.rows("forecasts", model=source.lead)["variable"].unique()
    variables = {name: source.label(name) for name in names}
    return page(request, "tab.html", **_frame(desk, source, tab), forecasts=forecasts, variables=variables)


@router.get("/{tab}/part")
def part(
    desk: TheDesk,
    request: Request,
    reference: str,
    tab: str,
    against: str = "",
    forecast: str = "",
    variable: str = "",
) -> Response:
    if (blocks := TABS.get(tab, ("", None))[1]) is None:
        raise HTTPException(404)
    model, _, scenario = forecast.partition("/")
    source = desk.source(reference, against if tab == "forecast" else "")
    chosen = {"model": model, "scenario": scenario, "variable": variable}
    return page(request, "part.html", blocks=list(blocks(source, chosen)))


def _label(source: PackSource, model: str, scenario: str) -> str:
    if model == source.lead:
        return source.scenario_label(scenario)
    return "Its own forecast" if scenario == BASELINE else scenario_label(scenario)


def _frame(desk: Desk, source: PackSource, tab: str) -> dict[str, object]:
    """What every page of a version shows around its own content."""
    record, versions = source.record, desk.versions(source.record.country)
    return {
        "source": source,
        "record": record,
        "tab": tab,
        "tabs": {name: title for name, (title, _) in TABS.items()},
        "siblings": [each for each in versions if each.round == record.round],
        "others": [each for each in versions if each.name != record.name],
        "alerts": [*caveats(record), *(notice.message for notice in withdrawal_notices(source))],
    }
