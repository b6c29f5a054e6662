import socket

import pytest
from fastapi.testclient import TestClient

import launchcast
from launchcast.service import access
from launchcast.service.guard import BODY_BYTES, UPLOAD_BYTES

TOKEN = "a-token-for-these-tests"


@pytest.fixture
def guarded(app_of, unrun):
    """The rules of a public address. Nothing listens: the client calls the app directly."""
    app = app_of(unrun, "0.0.0.0", TOKEN, ["forecasts.example"])
    return TestClient(app, base_url="http://forecasts.example", follow_redirects=False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("0.0.0.0",), "needs a token"),
        (("",), "needs a token"),
        (("127.0.0.1", None, ["forecasts.example"]), "needs a token"),
        (("127.0.0.1", "short"), "16 or more"),
        (("127.0.0.1", TOKEN, ["https://forecasts.example/"]), "plain name"),
    ],
)
def test_an_unsafe_start_is_refused(arguments, words):
    with pytest.raises(launchcast.InputError, match=words):
        access.Access(*arguments)


def test_the_command_explains_a_missing_token_and_a_taken_port(command, unrun):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for flags, words in (
            (["--allow-host", "forecasts.example"], "LAUNCHCAST_TOKEN"),
            ([], "another --port"),
        ):
            done = command("serve", unrun, "--port", port, *flags)
            assert (done.returncode, done.stderr.count("\n")) == (2, 1)
            assert words in done.stderr


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]:8000", 200),
        ("other.example", 400),
        ("localhost.other.example", 400),
        ("127.0.0.1@other.example", 400),
        ("192.0.2.1", 400),
    ],
)
def test_only_our_own_names_are_served(idle, host, status):
    assert idle.get("/api/v1/project", headers={"host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:9000"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
    ],
)
def test_other_sites_cannot_start_work(idle, headers):
    for path in ("/api/v1/forecasts", "/what-if", "/history"):
        assert idle.post(path, headers=headers).status_code == 403
    assert idle.get("/api/v1/jobs").json() == []
    assert idle.post("/api/v1/forecasts", headers={"origin": "http://127.0.0.1:8000"}).status_code == 202


def test_every_answer_has_the_security_policy(idle):
    for path in ("/", "/nope", "/api/v1/runs", "/static/dashboard.js"):
        policy = idle.get(path).headers["content-security-policy"]
        assert "default-src 'none'; script-src 'self';" in policy


def test_bodies_and_uploads_have_limits(idle):
    assert idle.post("/api/v1/forecasts", content=b" " * (BODY_BYTES + 1)).status_code == 413
    assert idle.post("/api/v1/forecasts", content=iter([b" " * BODY_BYTES] * 2)).status_code == 413
    assert idle.post("/api/v1/network", files={"file": b"1" * UPLOAD_BYTES}).status_code == 413
    assert idle.post("/api/v1/network", files={"file": b"1" * 2 * BODY_BYTES}).status_code == 202


def test_every_route_but_health_needs_the_token(guarded):
    assert guarded.get("/healthz").status_code == 200
    signed = {"authorization": f"Bearer {TOKEN}"}
    paths = guarded.get("/openapi.json", headers=signed).json()["paths"]
    for path in set(paths) - {"/healthz"}:
        for method in paths[path]:
            for headers in ({}, {"authorization": f"Bearer {TOKEN}x"}):
                assert guarded.request(method, path, headers=headers).status_code == 401
    assert guarded.post("/history").headers["location"].startswith("/sign-in")
    assert guarded.get("/api/v1/jobs", headers=signed).json() == []
    assert "Simulated line" not in guarded.get("/sign-in").text


def test_a_sign_in_lasts_until_it_expires(guarded, monkeypatch):
    assert guarded.post("/sign-in", data={"token": "wröng"}).status_code == 401
    signed_in = guarded.post("/sign-in", data={"token": TOKEN, "next": "/comments?q=a+b"})
    assert signed_in.headers["location"] == "/comments?q=a+b"
    cookie = signed_in.headers["set-cookie"]
    assert "HttpOnly" in cookie and TOKEN not in cookie
    assert guarded.get("/").status_code == 200
    rules = access.Access("127.0.0.1", TOKEN)
    assert not access.Access("127.0.0.1", TOKEN + "2").is_session(rules.new_session())
    monkeypatch.setattr(access, "SESSION_SECONDS", -1)
    assert not rules.is_session(rules.new_session())


@pytest.mark.parametrize("elsewhere", ["//other.example", "https://other.example", "/\\other.example"])
def test_a_sign_in_never_leads_to_another_site(guarded, elsewhere):
    assert guarded.post("/sign-in", data={"token": TOKEN, "next": elsewhere}).headers["location"] == "/"
