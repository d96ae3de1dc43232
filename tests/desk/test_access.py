"""Who gets in, and what other sites can make the desk do."""

import pytest

from kowhai import api
from kowhai.desk.access import SignInProxy
from kowhai.errors import ConfigError
from support.command import kowhai
from support.desk import PORT, SECRET, card, holder, stranger
from support.rounds import DEMO

PROXY = SignInProxy("https://desk.example.org", "X-Forwarded-User")


@pytest.mark.parametrize(
    "address", ["/", "/api/rounds", "/static/page.js", "/borrowed/plotly.js", "/nothing"]
)
def test_nothing_is_served_without_the_secret(home, address):
    client = stranger(home)
    for query in {}, {"token": ""}, {"token": SECRET[:-1]}, {"token": "é"}:
        answer = client.get(address, params=query)
        assert answer.status_code == 401 and "set-cookie" not in answer.headers


def test_the_link_leads_to_an_address_without_the_secret_and_scripts_cannot_read_its_cookie(home):
    answer = stranger(home).get("/", params={"token": SECRET})
    assert answer.status_code == 200 and answer.url.query == b"" and SECRET not in answer.text
    assert "httponly" in answer.history[0].headers["set-cookie"].lower()
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


@pytest.mark.parametrize(
    "host", ["example.org", f"example.org:{PORT}", f"127.0.0.1.example.org:{PORT}", "127.0.0.1:1"]
)
def test_another_host_name_is_refused_even_with_the_secret(home, host):
    assert (
        stranger(home).get("/api/rounds", params={"token": SECRET}, headers={"host": host}).status_code == 400
    )


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://example.org"},
        {"origin": f"http://127.0.0.1:{PORT + 1}"},
        {"origin": "null"},
        {"sec-fetch-site": "same-site"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"},
    ],
)
def test_another_site_cannot_start_a_round_or_upload_with_the_holders_cookie(home, headers):
    client = holder(home)
    assert client.post("/api/runs", json={"country": "demo"}, headers=headers).status_code == 403
    assert (
        client.put("/api/releases?name=a.csv", content=b"quarter,x\n2020Q1,1", headers=headers).status_code
        == 403
    )
    assert client.get("/api/runs").json() == {"lines": [], "ending": None}


def test_a_body_past_its_limit_is_refused_before_it_is_read(home):
    client = holder(home)
    assert client.put("/api/releases?name=a.csv", headers={"content-length": "100000001"}).status_code == 413
    assert client.post("/api/runs", content=b" " * 1_000_001).status_code == 413
    assert client.post("/api/runs", content=iter([b"{}"])).status_code == 411


@pytest.mark.parametrize("name", ["../a.csv", "a/b.csv", "..", "C:a.csv", "a\n.csv", "a" * 300])
def test_an_upload_cannot_name_a_place(home, name):
    answer = holder(home).put("/api/releases", params={"name": name}, content=b"quarter,x\n2020Q1,1")
    assert answer.status_code == 422 and "cannot be the name of a file" in answer.json()["error"]


def test_behind_a_proxy_only_its_secret_with_one_user_gets_in(home):
    client, secret, user = stranger(home, PROXY), ("X-Kowhai-Secret", SECRET), ("X-Forwarded-User", "Ann")
    for headers in [], [secret], [user], [secret, user, ("X-Forwarded-User", "Bob")]:
        assert client.get("/api/rounds", params={"token": SECRET}, headers=headers).status_code == 401
    public = [("host", "desk.example.org"), ("origin", "https://desk.example.org")]
    assert client.get("/api/rounds", headers=[secret, user, *public]).status_code == 200


def test_the_proxys_user_is_the_author_and_the_uploader_whatever_name_is_typed(demo_home):
    client = stranger(demo_home, PROXY)
    headers = {"X-Kowhai-Secret": SECRET, "X-Forwarded-User": "Māui".encode()}
    cards = [card("lower_bound", value="0", author="Eve")]
    client.post(
        f"/api/rounds/{DEMO}@1/save",
        json={"cards": cards, "author": "Eve", "reason": "A test."},
        headers=headers,
    )
    table = b"quarter,x\n2020Q1,1\n2020Q2,2\n"
    client.put("/api/releases?name=x.csv&published=2020-08-01", content=table, headers=headers)
    assert list(api.query("SELECT actor FROM v_audit ORDER BY entry")["actor"][-3:]) == ["Māui"] * 3


def test_a_proxy_needs_a_long_secret_and_a_plain_address(home):
    refused = kowhai(
        "desk", "--behind", PROXY.address, home=home, check=False, env={"KOWHAI_DESK_SECRET": "short"}
    )
    assert "at least 24 random characters" in refused.stderr
    with pytest.raises(ConfigError, match="like https://desk.example.org"):
        SignInProxy("https://example.org/desk", "X-Forwarded-User")
