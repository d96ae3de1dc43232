"""The desk's JSON interface: reading rounds, trying and saving judgment, signing, and starting a round."""

import json
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from kowhai.desk.history import changes_since
from kowhai.desk.html import rendered
from kowhai.desk.state import TheDesk
from kowhai.desk.unsaved import Unsaved, file_of, read_cards, trace_refusal
from kowhai.errors import ConfigError, DataError, KowhaiError, WarehouseError
from kowhai.tasks.judgment.people import check_signature
from kowhai.tasks.pack import signing
from kowhai.tasks.pack.staff_text import add_note
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.rounds import proposal
from kowhai.tasks.rounds.opening import RoundRequest, chosen_models, round_day
from kowhai.tasks.versions.approval import Failures, version_to_sign
from kowhai.tasks.versions.read import open_version
from kowhai.tasks.versions.summary import list_versions
from kowhai.warehouse.audit import acting_as, login_name
from kowhai.warehouse.records import Frequency

router = APIRouter(prefix="/api")


def _signed_in(request: Request) -> str:
    person: str = request.state.person
    return person


SignedIn = Annotated[str, Depends(_signed_in)]  # the proxy's user, who takes the place of any typed name


class Signature(BaseModel):
    """A signature is who does a thing, and why."""

    by: str = ""
    reason: str = ""


class SignOff(Signature):
    """A sign-off gives a reason to waive each check that may fail, and the failures that were `shown`."""

    waivers: dict[str, str] = {}
    shown: Failures = {}
    latest: str = ""  # the round's latest version, as the page had it


class RoundForm(BaseModel):
    """What the form for a new round asks."""

    country: str
    as_of: date | None = None
    model: str = ""
    keep_parameters: bool = False
    note: str = ""


@router.get("/rounds")
def rounds(desk: TheDesk) -> Any:
    """Every stored version, with its status."""
    return _records(list_versions(desk.warehouse))


@router.get("/rounds/{reference}")
def forecast(desk: TheDesk, reference: str, model: str = "", scenario: str = "") -> Any:
    """One forecast's rows, by default the headline's."""
    version = open_version(desk.warehouse, reference)
    about = {
        key: getattr(version.record, key) for key in ("round", "version", "status", "simulated", "pseudo")
    }
    return {**about, "forecast": _records(version.forecast_rows(model or None, scenario or None))}


@router.post("/rounds/{reference}/what-if")
def what_if(desk: TheDesk, reference: str, work: Unsaved, bands: bool = False) -> JSONResponse:
    """What follows from unsaved work. `latest` is the version that it would have to be saved on."""
    bench = desk.bench(reference)
    latest = desk.warehouse.version(bench.source.record.round).name
    return JSONResponse({**bench.what_if(work, bands), "latest": latest})


@router.get("/rounds/{reference}/since")
def since(desk: TheDesk, reference: str) -> Any:
    """What colleagues have done to the round since this version."""
    base = desk.warehouse.version(reference)
    latest = desk.source(base.round)
    changes = rendered("bench/since.html", changes=changes_since(latest, base), base=base, latest=latest)
    return {"latest": latest.name, "html": changes}


@router.post("/rounds/{reference}/save")
def save(desk: TheDesk, reference: str, work: Unsaved, signed_in: SignedIn) -> JSONResponse:
    """Store the work as the next version, if this one is still the latest and all of it can be met."""
    bench, author = desk.bench(reference), signed_in or work.author
    check_signature(author, work.reason, needs_reason=True)
    name, round = bench.source.name, bench.source.record.round
    readings, refusal = read_cards(work.cards, author, work.reason, bench.live, trying=False), ""
    for each in readings:
        each.waiting = False
    try:
        if not any(each.problems for each in readings):
            if (file := file_of(readings)) is None:
                raise ConfigError("There is nothing to save.")
            saved = proposal.tune(desk.warehouse, name, file, author)
            return JSONResponse({"saved": saved.name, "changed": saved.name != name})
    except KowhaiError as error:
        if (latest := desk.warehouse.version(round).name) != name:
            return JSONResponse({"latest": latest}, 409)
        refusal = trace_refusal(error, readings, bench.source)
    return JSONResponse(bench.reply(readings, refusal), 422)


@router.post("/rounds/{reference}/approve")
def approve(desk: TheDesk, reference: str, given: SignOff, signed_in: SignedIn) -> Any:
    """Sign the version off, and freeze its pack."""
    workspace, approver = desk.workspace(), signed_in or given.by
    version, before = version_to_sign(workspace.warehouse, reference), workspace.warehouse.versions()
    if given.latest and (latest := workspace.warehouse.version(version.round).name) != given.latest:
        raise WarehouseError(
            f"{latest} has been saved since this page was loaded. Load it again before you sign."
        )
    with desk.drawing:
        signing.approve(workspace, version, approver, given.reason, given.waivers, given.shown)
        faults = signing.follow_approval(workspace, version, approver, before)
    return {"next": f"/rounds/{version.name}/sign-off", "remark": " ".join(faults)}


@router.post("/rounds/{reference}/revoke")
def revoke(desk: TheDesk, reference: str, given: Signature, signed_in: SignedIn) -> Any:
    """End the version's approval."""
    workspace = desk.workspace()
    version, before = version_to_sign(workspace.warehouse, reference), workspace.warehouse.versions()
    signing.revoke(workspace, version, signed_in or given.by, given.reason)
    with desk.drawing:
        signing.rewrite_changed_packs(workspace, before)
    return {"next": f"/rounds/{version.name}/sign-off"}


@router.post("/rounds/{reference}/note")
def note(desk: TheDesk, reference: str, given: Signature, signed_in: SignedIn) -> Any:
    """Store the `reason` as the staff's text for the pack, in a new version with the same figures."""
    version = add_note(desk.warehouse, reference, given.reason, signed_in or given.by)
    return {"next": f"/rounds/{version.name}/sign-off"}


@router.put("/releases")
async def upload(
    desk: TheDesk,
    request: Request,
    signed_in: SignedIn,
    name: str,
    published: date | None = None,
    frequency: Frequency | None = None,
) -> Any:
    """Store the release that is the request's body. Its `name` can say what its series are."""
    if not name.isprintable() or set(name) & set("/\\:") or not name.strip(". ") or len(name.encode()) > 200:
        raise DataError(f"{name[:80]!r} cannot be the name of a file.")
    with TemporaryDirectory(prefix=".upload-", dir=desk.home) as folder, acting_as(signed_in):
        with (path := Path(folder, name)).open("wb") as file:
            async for chunk in request.stream():
                file.write(chunk)
        remarks: list[str] = []
        try:
            done = await run_in_threadpool(
                ingest, desk.workspace(), [path], published, remarks.append, frequency
            )
        except DataError as error:
            raise DataError(str(error).replace(str(path), name), error.remedy) from None
    said = " ".join(remarks).replace(str(path), name)
    return {"remark": said or ("It is already stored." if done.unchanged else "It is stored.")}


@router.post("/runs")
def start_round(desk: TheDesk, given: RoundForm, signed_in: SignedIn) -> Any:
    """Start a round on the stored releases."""
    workspace, person = desk.workspace(), signed_in or login_name()
    country, models = workspace.country(given.country), (given.model,) if given.model else ()
    chosen_models(workspace, country, models)
    check_signature(person, given.note)
    day = round_day(country, given.as_of, pseudo=False)
    request = RoundRequest(
        country.code, day, models=models, keep_parameters=given.keep_parameters, note=given.note
    )
    desk.runs.start(request, person)
    return {"next": "/run"}


@router.get("/runs")
def progress(desk: TheDesk) -> Any:
    """The latest run's lines so far, and its ending once it has one."""
    run = desk.runs.latest
    return {"lines": list(run.lines), "ending": run.ending} if run else {"lines": [], "ending": None}


def _records(rows: pd.DataFrame) -> Any:
    return json.loads(
        rows.astype(object)
        .where(rows.notna(), None)
        .to_json(orient="records", double_precision=15, default_handler=str)
    )
