"""`kowhai serve` as docs/operations.md runs it: from an installed wheel, with PostgreSQL.

The service's clock is set back to the day of a Monetary Policy Statement, for which there are real files.
"""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest
from numba.core.caching import UserProvidedCacheLocator

from kowhai.models import kernels
from support.command import kowhai
from support.listener import TOKEN, listening
from support.needs import ROOT, program
from support.other_user import as_nobody, open_folder
from support.postgres import PASSWORD, postgres
from support.publisher import list_only, publisher
from support.rounds import NOVEMBER, cheap
from support.shipped import shipped_sites
from support.stored import plain

RECIPE = (ROOT / "docs" / "operations.md").read_text()
SOURCES = ("src", "flows", "tasks", "validation", "warehouse", "models")
PATIENCE = 900
START = datetime(2025, 11, 26, 9, tzinfo=ZoneInfo("Pacific/Auckland"))  # a day ahead of UTC


class Patient(httpx.HTTPTransport):
    """Prefect answers 503 while its own database is locked, and its client then asks again, as this does."""

    def handle_request(self, request):
        for _ in range(5):
            response = super().handle_request(request)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            response.close()
            time.sleep(1)
        return response


def until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert process.poll() is None and time.monotonic() < deadline, process.log.read_text()
        time.sleep(0.5)
    return found


def install_wheel(folder):
    for name in SOURCES:
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder / "source")
    uv = [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run(
        [*uv, "build", "--wheel", "--python", sys.executable, "-o", folder, folder / "source"], check=True
    )
    (wheel,) = folder.glob("*.whl")
    install = ["pip", "install", "--python", sys.executable, "--no-deps", "--target", folder / "site", wheel]
    subprocess.run([*uv, *install], check=True)
    where = "import kowhai.flows.hosting.service as module; print(module.__file__)"
    found = subprocess.check_output(
        [sys.executable, "-P", "-c", where], env={**os.environ, "PYTHONPATH": str(folder / "site")}, text=True
    )
    assert found.startswith(str(folder / "site"))
    return folder / "site"


def lend_kernels(site):
    """Copy this tree's machine code to the installed one. test_installed.py has a wheel compile its own."""
    library, subfolder = Path(kernels.__file__).parent, UserProvidedCacheLocator.get_suitable_cache_subpath
    for folder in library.rglob("__pycache__/kernels-*"):
        copy = site / "kowhai" / "models" / folder.relative_to(library)
        # numba names a further folder for the place of the source.
        own, lent = (each / subfolder(each.parent.with_name("any.py")) for each in (folder, copy))
        if own.exists():
            shutil.copytree(own, lent, dirs_exist_ok=True)


@contextmanager
def serving(command, environment, log):
    # A shell starts a background job with Ctrl-C ignored, and the service would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with log.open("w") as output:
        process = subprocess.Popen(command, env=environment, cwd=log.parent, stdout=output, stderr=output)
    process.log = log
    try:
        process.url = until(lambda: re.search(r"Serving through (\S+)\. ", log.read_text()), process)[1]
        yield process
    finally:
        process.terminate()
        process.wait(120)


def prepare_workspace(home):
    """`nz` is due every half minute of the statement's morning, so that it falls due however slow the start.

    `late` has no sources, and was due two days ago while the service was down.
    """
    times = [f"{START + timedelta(seconds=30 * step):%Y-%m-%dT%H:%M:%S}" for step in range(100)]
    late = {"schedule": "30 0 24 11 *", "timezone": "Pacific/Auckland"}
    files = {
        "countries/nz.toml": f'extends = "nz"\nmodels = ["nzsim"]\nschedule = [{", ".join(times)}]',
        "countries/late.toml": 'extends = "demo"\nseries.cpi.sources = ["none"]\n'
        + "".join(f'{key} = "{text}"\n' for key, text in late.items()),
        "service/late.json": json.dumps({"started": (START - timedelta(days=5)).isoformat(), **late}),
    }
    for name, text in files.items():
        (cheap(home) / name).parent.mkdir(exist_ok=True)
        (home / name).write_text(text)


def clock_set_to(moment):
    """The variables with which datefudge makes it that time now, for a process and its children."""
    names = ["LD_PRELOAD", "LD_LIBRARY_PATH", "DATEFUDGE"]
    command = [program("datefudge"), f"@{moment.timestamp():.0f}", "printenv", *names]
    return dict(zip(names, subprocess.check_output(command, text=True).split(), strict=True))


@pytest.fixture(scope="module")
def service(tmp_path_factory, stored_demo):
    folder, database = tmp_path_factory.mktemp("service"), postgres().new_database()
    site = install_wheel(folder)
    lend_kernels(site)  # which `stored_demo` has compiled
    with (
        open_folder() as public,
        listening() as listener,
        shipped_sites(home := public / "home", "nz", START.date()) as sites,
    ):
        prepare_workspace(home)
        del sites.files[next(path for path in sites.files if "index-numbers" in path)]
        values = {"KOWHAI_WAREHOUSE": database, "KOWHAI_WEBHOOK": listener.url}
        assert set(re.findall(r"^([A-Z_]+)=\S+$", RECIPE, re.MULTILINE)) == set(values)
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        environment |= {**values, **clock_set_to(START), "KOWHAI_HOME": str(home), "PYTHONPATH": str(site)}
        _, *arguments = shlex.split(re.search(r"^ExecStart=(.*)", RECIPE, re.MULTILINE)[1])
        command = [site / "bin" / "kowhai", *arguments]
        chosen = ["--country", "late", "--country", "demo", "--country", "nz", "--port", "0"]
        with serving([*command, *chosen], environment, folder / "log") as process:
            login = Path(re.search(r"user:password is in (\S+)\. ", process.log.read_text())[1]).read_text()
            environment |= {"PREFECT_API_URL": process.url, "PREFECT_API_AUTH_STRING": login}
            options = {"auth": tuple(login.split(":")), "timeout": 120, "trust_env": False}
            with httpx.Client(base_url=process.url, transport=Patient(), **options) as api:
                yield SimpleNamespace(**locals())


def trigger(service, *arguments):
    environment = {**service.environment, "PREFECT_HOME": str(service.folder / "client"), "DO_NOT_TRACK": "1"}
    command = [sys.executable, "-m", "prefect", "deployment", "run", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def runs(service, flow, country, *states):
    chosen = {"flows": {"name": {"any_": [flow]}}, "deployments": {"name": {"any_": [country]}}}
    found = service.api.post("/flow_runs/filter", json=chosen).raise_for_status().json()
    return [run for run in found if run["state_type"] in states]


def finished(service, flow, country):
    ends = ("COMPLETED", "FAILED", "CRASHED")
    return until(lambda: runs(service, flow, country, *ends), service.process)[0]


@pytest.mark.slow
def test_the_service_from_start_to_stop(service):
    """One story, since each part needs the same running service."""
    hung = _hang_a_backtest(service)
    _fires_on_a_listed_date_downloads_and_leaves_a_whole_draft(service)
    _runs_a_triggered_forecast(service)
    _announces_a_run_that_is_killed(service, hung)
    _noticed_the_missed_round(service)
    _gives_another_user_nothing(service)
    _shares_its_server_with_a_workspace_whose_hung_run_is_stopped(service)
    _stops_cleanly_and_has_kept_no_secret(service)


def _hang_a_backtest(service):
    """Suspend and return a backtest's process. It is the newest, as the rounds' lanes are already busy."""
    until(lambda: runs(service, "round", "nz", "RUNNING"), service.process)
    finished(service, "round", "late")
    deployment = service.api.get("/deployments/name/backtest/demo").json()["id"]
    origins = {"parameters": {"first": "2015Q1", "last": "2024Q4"}}
    service.api.post(f"/deployments/{deployment}/create_flow_run", json=origins).raise_for_status()
    until(lambda: runs(service, "backtest", "demo", "RUNNING"), service.process)
    hung = max(psutil.Process(service.process.pid).children(), key=psutil.Process.create_time)
    hung.suspend()
    return hung


def _fires_on_a_listed_date_downloads_and_leaves_a_whole_draft(service):
    until(lambda: len(runs(service, "round", "nz", "COMPLETED", "FAILED", "CRASHED")) > 1, service.process)
    fired, again, *_ = sorted(runs(service, "round", "nz", "COMPLETED"), key=lambda run: run["start_time"])
    service.api.post(f"/deployments/{fired['deployment_id']}/pause_deployment").raise_for_status()
    assert (
        fired["auto_scheduled"] and again["auto_scheduled"] and runs(service, "backtest", "demo", "RUNNING")
    )
    assert "already stored for 2025-11-26" in service.process.log.read_text()

    starts = "SELECT model, observable, min(period) FROM v_observables WHERE value IS NOT NULL GROUP BY 1, 2"
    with plain(service.database) as connection:
        assert connection.execute("SELECT round, version, status FROM v_rounds").fetchall() == [
            (NOVEMBER, 1, "draft")
        ]
        assert connection.execute("SELECT message FROM v_notices WHERE severity = 'error'").fetchall() == []
        assert all(
            actor.endswith(" (service)") for (actor,) in connection.execute("SELECT actor FROM v_audit")
        )
        first = {(model, name): period for model, name, period in connection.execute(starts)}
    assert first["nzsim", "r_obs"] == first["nzsim", "ds_obs"] == first["bvar", "r_obs"] == "1993Q2"
    (artifact,) = service.api.post(
        "/artifacts/filter", json={"flow_runs": {"id": {"any_": [fired["id"]]}}}
    ).json()
    assert artifact["key"] == "round-nz" and f"{NOVEMBER}@1 (draft)" in artifact["data"]
    (waiting,), (failed,) = (notices(service, event, "nz") for event in ("draft_waiting", "download_failed"))
    assert f"kowhai approve {NOVEMBER}@1" in waiting
    assert str(service.home / "inbox" / "cpi-index-numbers.csv") in failed


def _runs_a_triggered_forecast(service):
    assert trigger(service, "forecast/demo", "-p", "keep_parameters=often").returncode != 0
    assert trigger(service, "forecast/demo", "-p", "as_of=2025-11-26").returncode == 0
    assert finished(service, "forecast", "demo")["state_type"] == "COMPLETED", service.process.log.read_text()
    assert "kowhai approve demo-2025-11-26@1" in notices(service, "draft_waiting", "demo")[0]


def _gives_another_user_nothing(service):
    assert (service.home / "packs" / f"{NOVEMBER}@1.html").exists()
    assert as_nobody("find", service.public, "-mindepth", "1", "-readable", "-o", "-writable").stdout == ""
    service.home.chmod(0o755)  # as systemd's StateDirectory is by default
    readable = as_nobody("find", service.home, "-type", "f", "-readable").stdout.split()
    assert all(path.endswith(".toml") for path in readable), readable  # which this test wrote
    deployment = service.api.get("/deployments/name/forecast/nz").json()["id"]
    ask = [program("curl"), "-s", "-o", os.devnull, "-w", "%{http_code}", "--json", "{}"]
    for path in ("artifacts/filter", "logs/filter", f"deployments/{deployment}/create_flow_run"):
        assert as_nobody(*ask, f"{service.process.url}/{path}").stdout == "401"
    asked = service.api.get("/health", headers={"Origin": "https://elsewhere.example"})
    assert "access-control-allow-origin" not in asked.headers
    assert "<html" in service.api.get(service.process.url.removesuffix("api"), follow_redirects=True).text


def notices(service, event, country):
    return [
        post["text"]
        for post in service.listener.posts
        if (post["event"], post["country"]) == (event, country)
    ]


def _noticed_the_missed_round(service):
    assert finished(service, "round", "late")["state_type"] == "FAILED"
    (missed,), (failure,) = notices(service, "missed_round", "late"), notices(service, "failure", "late")
    assert "2025-11-24" in missed and "late-2025-11-24 failed validation" in failure


def _announces_a_run_that_is_killed(service, hung):
    hung.kill()
    (failure,) = until(lambda: notices(service, "failure", "demo"), service.process)
    assert "backtest of demo was cut short" in failure


def _shares_its_server_with_a_workspace_whose_hung_run_is_stopped(service):
    home, log = service.folder / "other", service.folder / "log2"
    environment = {**service.environment, "KOWHAI_HOME": str(home), "KOWHAI_WAREHOUSE": ""}
    command = [*service.command, "--country", "nz", "--time-limit", "0.001"]
    with publisher({}) as silent:
        silent.delay = 600
        list_only(home, silent.address, ["a.csv"], "timeout = 600")
        (home / "countries").mkdir()
        (home / "countries" / "nz.toml").write_text('extends = "nz"\nschedule = 2026-02-18')
        with serving(command, environment, log) as other:
            name = re.search(r"Its deployment is round/(nz-\w+)", log.read_text())[1]
            assert other.url == service.process.url and service.api.post("/deployments/count").json() == 20
            deployment = service.api.get(f"/deployments/name/ingest/{name}").json()["id"]
            service.api.post(f"/deployments/{deployment}/create_flow_run", json={}).raise_for_status()
            until(lambda: runs(service, "ingest", name, "CANCELLED"), other)
            assert "ingest of nz was stopped" in notices(service, "failure", "nz")[0]
            other.send_signal(signal.SIGINT)
            assert other.wait(120) == 0 and "Traceback" not in log.read_text()


def _stops_cleanly_and_has_kept_no_secret(service):
    service.process.terminate()
    assert service.process.wait(120) == 0
    with pytest.raises(httpx.ConnectError):
        service.api.get("/health")
    assert "Traceback" not in service.process.log.read_text()
    kept = [service.process.log, *(path for path in service.home.rglob("*") if path.is_file())]
    kept.remove(service.home / "prefect" / "credentials")
    for secret in (PASSWORD, TOKEN, service.login.partition(":")[2]):
        assert [path for path in kept if secret.encode() in path.read_bytes()] == []


@pytest.mark.slow
def test_a_port_in_use_and_a_server_that_refuses_are_explained(home):
    with listening() as listener:
        taken = kowhai("serve", "--port", listener.server_port, home=home, check=False)
        assert "Choose another --host or --port" in taken.stderr
        address = {"PREFECT_API_URL": f"http://me:{PASSWORD}@127.0.0.1:{listener.server_port}/api"}
        refused = kowhai("run", "--demo", home=home, check=False, env=address).stderr
        assert "status 403" in refused and PASSWORD not in refused
