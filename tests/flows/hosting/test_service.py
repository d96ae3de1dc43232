"""`kowhai serve` as docs/operations.md runs it: from an installed wheel, with PostgreSQL and a password."""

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
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import pytest

from support.command import kowhai
from support.listener import TOKEN, listening
from support.needs import ROOT
from support.postgres import PASSWORD, postgres
from support.rounds import cheap
from support.stored import plain

LOGIN = ("forecaster", "pipi-and-paua")
RECIPE = (ROOT / "docs" / "operations.md").read_text()
SOURCES = ("src", "flows", "tasks", "validation", "warehouse", "models")
PATIENCE = 900
# A zone whose date is not UTC's, and will stay the same for an hour.
ZONE = "Pacific/Kiritimati" if datetime.now(UTC).hour >= 10 else "Etc/GMT+12"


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


def prepare_workspace(home, site_url):
    """`demo` is due every minute. `late` has no data, and was due two days ago while the service was down."""
    missed = datetime.now(ZoneInfo("Pacific/Auckland")) - timedelta(days=2)
    late = {"schedule": f"30 0 {missed.day} {missed.month} *", "timezone": "Pacific/Auckland"}
    files = {
        "countries/demo.toml": f'extends = "demo"\nschedule = "* * * * *"\ntimezone = "{ZONE}"',
        "countries/late.toml": 'extends = "nz"\n'
        + "".join(f'{key} = "{text}"\n' for key, text in late.items()),
        "service/late.json": json.dumps({"started": (missed - timedelta(days=5)).isoformat(), **late}),
        "downloads.toml": f'shipped = false\n[sites.a]\naddress = "{site_url}"\nfiles."a.csv" = "a"',
    }
    for name, text in files.items():
        (cheap(home) / name).parent.mkdir(exist_ok=True)
        (home / name).write_text(text)
    return missed.date()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder, database = tmp_path_factory.mktemp("service"), postgres().new_database()
    site, home = install_wheel(folder), folder / "home"
    with listening() as listener:
        missed = prepare_workspace(home, listener.url.removesuffix(TOKEN))
        values = {
            "KOWHAI_WAREHOUSE": database,
            "KOWHAI_WEBHOOK": listener.url,
            "PREFECT_SERVER_API_AUTH_STRING": ":".join(LOGIN),
        }
        assert set(re.findall(r"^([A-Z_]+)=", RECIPE, re.MULTILINE)) == set(values)
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        environment |= {**values, "KOWHAI_HOME": str(home), "PYTHONPATH": str(site)}
        _, *arguments = shlex.split(re.search(r"^ExecStart=(.*)", RECIPE, re.MULTILINE)[1])
        command = [site / "bin" / "kowhai", *arguments]
        chosen = ["--country", "late", "--country", "demo", "--port", "0"]
        with (
            serving([*command, *chosen], environment, folder / "log") as process,
            httpx.Client(base_url=process.url, auth=LOGIN, timeout=120, trust_env=False) as api,
        ):
            environment |= {"PREFECT_API_URL": process.url, "PREFECT_API_AUTH_STRING": ":".join(LOGIN)}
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
    _needs_the_password(service)
    _runs_a_manual_and_a_scheduled_round(service)
    _noticed_the_missed_round(service)
    _announces_a_run_that_is_killed(service)
    _can_lend_its_server_to_another_service(service)
    _stops_cleanly_and_has_kept_no_secret(service)


def _needs_the_password(service):
    assert service.api.post("/deployments/filter", auth=None).status_code == 401
    asked = service.api.get("/health", headers={"Origin": "https://elsewhere.example"})
    assert "access-control-allow-origin" not in asked.headers
    assert "<html" in service.api.get(service.process.url.removesuffix("api"), follow_redirects=True).text
    assert service.api.post("/deployments/count").json() == 10


def _runs_a_manual_and_a_scheduled_round(service):
    assert trigger(service, "forecast/demo", "-p", "keep_parameters=often").returncode != 0
    assert trigger(service, "forecast/demo", "-p", "as_of=2025-11-26").returncode == 0
    fired, *_ = until(
        lambda: runs(service, "round", "demo", "RUNNING", "COMPLETED", "FAILED"), service.process
    )
    service.api.post(f"/deployments/{fired['deployment_id']}/pause_deployment").raise_for_status()
    for flow in ("forecast", "round"):
        assert finished(service, flow, "demo")["state_type"] == "COMPLETED", service.process.log.read_text()

    day = datetime.fromisoformat(fired["expected_start_time"]).astimezone(ZoneInfo(ZONE)).date()
    sql = """SELECT r.round, r.status, count(DISTINCT period)
        FROM v_rounds r JOIN v_forecasts USING (round, version)
        WHERE model = 'nzsim' AND scenario = 'market' AND variable = 'policy_rate' GROUP BY 1, 2 ORDER BY 1"""
    with plain(service.database) as connection:
        assert connection.execute(sql).fetchall() == [
            ("demo-2025-11-26", "draft", 12),
            (f"demo-{day}", "draft", 12),
        ]
    (artifact,) = service.api.post(
        "/artifacts/filter", json={"flow_runs": {"id": {"any_": [fired["id"]]}}}
    ).json()
    assert fired["auto_scheduled"] and f"demo-{day}@1 (draft)" in artifact["data"]
    assert f"kowhai approve demo-{day}@1" in str(notices(service, "draft_waiting", "demo"))
    assert str(service.home / "inbox" / "a.csv") in notices(service, "download_failed", "demo")[0]


def notices(service, event, country):
    return [
        post["text"]
        for post in service.listener.posts
        if (post["event"], post["country"]) == (event, country)
    ]


def _noticed_the_missed_round(service):
    assert finished(service, "round", "late")["state_type"] == "FAILED"
    (missed,), (failure,) = notices(service, "missed_round", "late"), notices(service, "failure", "late")
    assert str(service.missed) in missed and f"late-{service.missed} failed validation" in failure


def _announces_a_run_that_is_killed(service):
    import psutil

    deployment = service.api.get("/deployments/name/backtest/demo").json()["id"]
    origins = {"parameters": {"first": "2015Q1", "last": "2024Q4"}}
    service.api.post(f"/deployments/{deployment}/create_flow_run", json=origins).raise_for_status()
    until(lambda: runs(service, "backtest", "demo", "RUNNING"), service.process)
    for child in psutil.Process(service.process.pid).children():
        if "kowhai.flows.hosting.prefect_server" not in child.cmdline():
            child.kill()
    assert (
        "backtest of demo was cut short"
        in until(lambda: notices(service, "failure", "demo"), service.process)[0]
    )


def _can_lend_its_server_to_another_service(service):
    with serving(
        [*service.command, "--country", "au"], service.environment, service.folder / "log2"
    ) as other:
        assert other.url == service.process.url and service.api.post("/deployments/count").json() == 15
        other.send_signal(signal.SIGINT)
        assert other.wait(120) == 0 and "Traceback" not in other.log.read_text()


def _stops_cleanly_and_has_kept_no_secret(service):
    service.process.terminate()
    assert service.process.wait(120) == 0
    with pytest.raises(httpx.ConnectError):
        service.api.get("/health")
    assert "Traceback" not in service.process.log.read_text()
    kept = [service.process.log, *(path for path in service.home.rglob("*") if path.is_file())]
    for secret in (PASSWORD, TOKEN, LOGIN[1]):
        assert [path for path in kept if secret.encode() in path.read_bytes()] == []


@pytest.mark.slow
def test_a_port_in_use_and_a_server_that_refuses_are_explained(home):
    with listening() as listener:
        taken = kowhai("serve", "--port", listener.server_port, home=home, check=False)
        assert "Choose another --host or --port" in taken.stderr
        address = {"PREFECT_API_URL": f"http://me:{PASSWORD}@127.0.0.1:{listener.server_port}/api"}
        refused = kowhai("run", "--demo", home=home, check=False, env=address).stderr
        assert "status 403" in refused and PASSWORD not in refused
