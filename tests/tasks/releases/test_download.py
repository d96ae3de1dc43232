import gzip
from datetime import date

import pandas as pd
import pytest

from kowhai.errors import ConfigError, DataError
from kowhai.tasks.config.downloads import load_downloads
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.releases import fetching
from kowhai.tasks.releases.download import download, listed_files
from support.publisher import list_only, publisher
from support.releases import as_dict, rbnz_table
from support.shipped import fred_answer
from support.tls import behind_tls

FILES = {"hm5.xlsx": rbnz_table([1, 2]), "GDPC1.csv": b"observation_date,GDPC1\n2025-01-01,1\n2025-04-01,2\n"}


@pytest.fixture
def site(home):
    with publisher(dict(FILES)) as running:
        list_only(home, running.address, FILES)
        yield running


def statuses(home, country=None):
    return [one.status for one in download(Workspace(home), country)]


def stored(home):
    return sorted(release.name for release in Workspace(home).warehouse.releases())


def test_a_file_is_fetched_again_only_once_it_has_changed(site, home):
    assert statuses(home) == ["stored", "stored"]
    site.files["hm5.xlsx"] = rbnz_table([1, 2, 3])
    assert statuses(home) == ["stored", "unchanged"]
    assert stored(home) == ["GDPC1.csv", "hm5.xlsx", "hm5.xlsx"]
    headers = [sent for _, sent, _ in site.requests]
    assert ["If-None-Match" in sent and "If-Modified-Since" in sent for sent in headers] == [0, 0, 1, 1]
    assert all(sent["User-Agent"].startswith("Kowhai/") for sent in headers)


def test_a_damaged_local_copy_is_fetched_whole(site, home):
    statuses(home)
    (home / "downloads/local/hm5.xlsx").write_bytes(b"oops")
    assert statuses(home) == ["unchanged", "unchanged"]
    assert (home / "downloads/local/hm5.xlsx").read_bytes() == FILES["hm5.xlsx"]


@pytest.mark.parametrize(
    ("status", "headers"), [(403, {}), (503, {"cf-mitigated": "challenge"}), (429, {"Retry-After": 3600})]
)
def test_a_refusal_ends_all_requests_to_the_site_and_says_what_to_save(site, home, status, headers):
    site.faults.append((status, headers, b"<html>"))
    outcomes = download(Workspace(home))
    assert len(site.requests) == 1 and stored(home) == []
    for outcome, name in zip(outcomes, FILES, strict=True):
        assert outcome.failed and f"HTTP {status}" in outcome.detail
        assert f"{site.address}{name} from a browser as {home / 'inbox' / name}" in outcome.detail


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (200, FILES["hm5.xlsx"][:900], "cut short"),
        (404, b"", "HTTP 404"),
    ],
    ids=["truncated", "moved"],
)
def test_a_wrong_answer_is_not_kept_and_the_other_files_go_on(site, home, status, body, cause):
    site.faults.append((status, {}, body))
    assert cause in download(Workspace(home))[0].detail
    assert stored(home) == ["GDPC1.csv"] and not list(home.rglob("*hm5*"))


def test_a_challenge_page_ends_all_requests_to_the_site_though_its_status_is_200(site, home):
    site.faults.append((200, {}, b"\n<!DOCTYPE html>"))
    assert all("web page" in outcome.detail for outcome in download(Workspace(home)))
    assert len(site.requests) == 1 and stored(home) == []


@pytest.mark.parametrize(
    ("modified", "published"),
    [("Wed, 30 Jul 2025 12:30:00 GMT", "2025-07-31"), ("Thu, 01 Jan 1970 00:00:00 GMT", "2025-09-30")],
)
def test_a_download_is_out_by_the_day_that_it_last_changed_if_that_can_be_so(site, home, modified, published):
    site.modified = modified
    statuses(home)
    days = {release.name: str(release.published) for release in Workspace(home).warehouse.releases()}
    assert days == {"GDPC1.csv": published, "hm5.xlsx": "2025-09-18"}


def test_a_site_whose_terms_ask_for_a_name_is_not_asked_without_one(site, home):
    listed = (home / "downloads.toml").read_text()
    agent = f'user_agent = "{load_downloads(home.parent).sites["rbnz"].user_agent}"'
    (home / "downloads.toml").write_text(listed.replace("[sites.local]", f"[sites.local]\n{agent}"))
    assert all("organisation = " in outcome.detail for outcome in download(Workspace(home)))
    assert site.requests == []


def test_a_site_behind_a_private_authority_is_used_once_that_is_named(site, home, tmp_path, monkeypatch):
    with behind_tls(site.server_port, tmp_path) as (port, authority):
        list_only(home, f"https://127.0.0.1:{port}/", FILES, "retries = 0")
        assert "SSL_CERT_FILE" in download(Workspace(home))[0].detail
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        assert statuses(home) == ["stored", "stored"]


def test_freds_answer_is_a_release_of_its_own_day_and_must_be_whole():
    rates = pd.Series([4.33, 4.22, 4.09], pd.date_range("2025-08-31", periods=3, freq="ME"))
    answer = fred_answer(rates, date(2025, 11, 25))
    (reading,) = read_releases(answer, "FEDFUNDS.json")
    (series,) = reading.series
    assert (reading.published, series.id, series.kind) == (date(2025, 11, 25), "FEDFUNDS", "market")
    assert as_dict(series) == {"2025-08": 4.33, "2025-09": 4.22, "2025-10": 4.09}
    for faulty in answer[:-40], answer.replace(b'"count": 3', b'"count": 9'), answer.replace(b"lin", b"pch"):
        with pytest.raises(DataError, match="FRED's"):
            read_releases(faulty, "FEDFUNDS.json")


def test_passing_faults_are_retried_after_the_pause_that_the_site_asks_for(site, home):
    site.faults += [(429, {"Retry-After": 1}, b""), (200, {"Content-Length": 999}, b"date,x\n2025Q1,1\n")]
    assert statuses(home) == ["stored", "stored"]
    assert site.requests[1][2] - site.requests[0][2] >= 1
    assert "x" not in list(Workspace(home).warehouse.list_series()["id"])


def test_retries_are_bounded_and_requests_are_spaced(site, home):
    list_only(home, site.address, FILES, "retries = 1", seconds_between=0.6)
    site.faults += [(500, {}, b"")] * 2
    assert statuses(home) == ["failed", "stored"]
    first, second, third = (moment for *_, moment in site.requests)
    assert min(second - first, third - second) >= 0.6


def test_a_silent_site_times_out_and_its_secrets_are_not_shown(site, home):
    address = site.address.replace("//", "//user:hunter2@")
    list_only(home, address, ["x.csv?api_key=hunter2"], "retries = 0\ntimeout = 0.1")
    site.delay = 1
    (outcome,) = download(Workspace(home))
    assert "did not answer in time" in outcome.detail and "hunter2" not in outcome.detail


def test_secrets_in_an_address_are_sent_but_never_written(site, home):
    site.files["x.csv?api_key=hunter2"] = FILES["GDPC1.csv"]
    list_only(home, site.address.replace("//", "//user:hunter2@"), ["x.csv?api_key=hunter2"])
    assert statuses(home) == ["stored"]
    assert "Authorization" in site.requests[0][1]
    written = [path for path in home.rglob("*") if path.is_file() and path.name != "downloads.toml"]
    assert not any(b"hunter2" in path.read_bytes() for path in written)


def test_a_wrong_answer_is_never_the_basis_of_a_conditional_request(site, home):
    site.faults.append((200, {"ETag": '"1"', "Cache-Control": "max-age=600"}, FILES["hm5.xlsx"][:900]))
    assert statuses(home) == ["failed", "stored"]
    assert statuses(home) == ["stored", "unchanged"]
    assert "If-None-Match" not in site.requests[2][1]


def test_a_moved_and_compressed_file_is_stored(site, home):
    site.faults.append((302, {"Location": "/elsewhere"}, b""))
    site.faults.append((200, {"Content-Encoding": "gzip"}, gzip.compress(FILES["hm5.xlsx"])))
    assert statuses(home) == ["stored", "stored"]
    assert (home / "downloads/local/hm5.xlsx").read_bytes() == FILES["hm5.xlsx"]


def test_a_file_that_expands_past_the_limit_is_given_up_at_once(site, home, monkeypatch):
    monkeypatch.setattr(fetching, "SIZE_LIMIT", 1000)
    site.faults.append((200, {"Content-Encoding": "gzip"}, gzip.compress(b"1" * 2000)))
    assert "over the limit" in download(Workspace(home))[0].detail
    assert len(site.requests) == 2 and stored(home) == ["GDPC1.csv"]


def test_a_pause_that_cannot_be_understood_does_not_prevent_a_retry(site, home):
    site.faults.append((503, {"Retry-After": "soon"}, b""))
    assert statuses(home) == ["stored", "stored"]


def test_requests_go_through_the_proxy_that_the_environment_names(site, home, monkeypatch):
    with publisher({site.address + name: content for name, content in FILES.items()}) as proxy:
        monkeypatch.setenv("http_proxy", proxy.address)
        monkeypatch.setenv("no_proxy", "")
        assert statuses(home) == ["stored", "stored"]
    assert site.requests == []


def test_a_country_gets_only_its_own_files(site, home):
    assert (statuses(home, "au"), statuses(home, "NZ")) == ([], ["stored", "stored"])


def test_the_workspace_overrides_the_shipped_list_key_by_key(home):
    home.mkdir()
    (home / "downloads.toml").write_text('[sites.statsnz]\naddress = "http://127.0.0.1/mirror"\n')
    sites = load_downloads(home).sites
    assert {"rbnz", "statsnz", "rba", "abs", "fred"} < set(sites)
    early, late = (sites["statsnz"].url("cpi-index-numbers.csv", date(2026, 1, day)) for day in (10, 30))
    assert early.startswith("http://127.0.0.1/mirror/") and "-September-2025-" in early
    assert late.endswith("-december-2025-quarter-index-numbers.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[sites.rba]\nadress = 'x'", "Did you mean 'address'"),
        ("[sites.rba.files]\n'../x.csv' = 'x'", "files"),
    ],
)
def test_a_faulty_list_is_refused(home, content, cause):
    home.mkdir()
    (home / "downloads.toml").write_text(content)
    with pytest.raises(ConfigError, match=cause):
        load_downloads(home)


def test_each_publisher_s_real_file_is_downloaded_and_stored(home, data_folder):
    paths = [
        "nz/rbnz/tables/hm9.xlsx",
        "nz/statsnz/consumers-price-index-september-2022-quarter-index-numbers.csv",
    ]
    paths += ["au/rba/csv/g1-data.csv", "au/abs/2025Q4/634501.xlsx", "world/fred/GDPC1.csv"]
    with publisher({path: (data_folder / path).read_bytes() for path in paths}) as site:
        list_only(home, site.address, paths)
        assert statuses(home) == ["stored"] * 5
    publishers = {release.publisher for release in Workspace(home).warehouse.releases()}
    assert publishers == {"RBNZ", "Stats NZ", "RBA", "ABS", "FRED"}


def test_an_organisation_is_sent_without_its_accents(home):
    home.mkdir()
    (home / "downloads.toml").write_text('organisation = "Te Pūtea\u00a0Matua"', encoding="utf-8")
    settings = load_downloads(home)
    assert settings.user_agent(settings.sites["rbnz"]) == "RBNZ-Automated-Agent/Te-Putea-Matua/Kowhai"


def test_the_list_shows_each_address_and_no_key(home, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "secret")
    addresses = {file: address for _, file, address in listed_files(Workspace(home), "au")}
    assert addresses["g1-data.csv"].endswith("/csv/g1-data.csv") and "hm1.xlsx" not in addresses
    assert "secret" not in addresses["GDPC1.json"]
