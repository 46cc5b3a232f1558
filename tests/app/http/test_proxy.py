"""The service under a path prefix, behind nginx set up as the manual shows."""

import asyncio
import json
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from app.service import create_app
from app.settings import Settings
from asianquote import Client
from benchmarks.chromium import CHROMIUM, launch
from benchmarks.server import Program, Server, free_port, wait_until
from tests.jobs import ASYNC, BASE_BID, fresh, is_right, reaches
from tests.support import ROOT

NGINX = Path(sys.executable).with_name("nginx-wheel")
KEY = "the-desk-key"
PROXY, STRANGER = "127.0.0.2", "127.0.0.1"
FORWARDED = {
    "X-Forwarded-For": "192.0.2.7",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "desk.example",
    "X-Forwarded-Prefix": "/other",
}
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="nginx is installed on Linux only.")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    manual = (ROOT / "docs/service/operations.md").read_text()
    [location] = re.findall(r"```nginx\n(.*?)```", manual, re.DOTALL)
    flags = ("--root-path", "/pricing/", "--trusted-proxies", f"{PROXY}, 10.0.0.0/8")
    with Server(*flags, "--api-keys", KEY, "--workers", "1") as server:
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; user root root; events {}"
            f"http {{ access_log off; proxy_bind {PROXY}; server {{ listen 127.0.0.1:{port};"
            f"{location.replace(':8000', f':{server.port}')} }} }}"
        )
        url = f"http://127.0.0.1:{port}/pricing"
        with (
            Program([NGINX, "-p", folder, "-c", "nginx.conf"]) as nginx,
            httpx.Client(base_url=url, headers={"X-API-Key": KEY}, trust_env=False) as client,
        ):
            server.ready()
            nginx.check_alive()
            client.timeout = 120
            yield SimpleNamespace(server=server, url=url, client=client)


def directly(server, source, path, headers):
    transport = httpx.HTTPTransport(local_address=source)
    with httpx.Client(transport=transport, trust_env=False, timeout=120) as caller:
        return caller.get(server.url + path, headers={"X-API-Key": KEY, **headers})


def test_a_jobs_location_and_redirects_lead_back_through_the_proxy(site):
    response = site.client.post("/hjb-quote", json=fresh(), headers=ASYNC)
    assert response.headers["location"] == f"/pricing/jobs/{response.json()['id']}"
    assert is_right(reaches(site.client, response.url.join(response.headers["location"]), "done"))
    assert site.client.get("/docs/").headers["location"] == f"{site.url}/docs"
    assert site.client.get(site.url, follow_redirects=True).url == f"{site.url}/"


def test_the_client_works_through_it(site):
    with Client(site.url, api_key=KEY, trust_env=False) as desk:
        seen = []
        quote = desk.hjb_quote(fresh(paths=6000), progress=seen.append)
        assert (quote.bid, bool(seen)) == (pytest.approx(BASE_BID, abs=1e-3), True)
        assert desk.book(ROOT / "examples" / "book.csv").failed == 0


@pytest.mark.parametrize("prefix", ["", "/pricing"], ids=["stripped", "kept"])
def test_keys_guard_the_same_routes_whether_or_not_the_prefix_is_stripped(site, prefix):
    paths = ("/", "/healthz", "/static/page.js", "/metrics", "/jobs/none", "/pricing/metrics")
    statuses = [site.server.client.get(prefix + path).status_code for path in paths]
    assert statuses == [200, 200, 200, 401, 401, 401]


def test_forwarded_headers_count_only_from_a_trusted_address(site):
    for source, location, caller in (
        (PROXY, "https://desk.example/pricing/docs", "192.0.2.7"),
        (STRANGER, "/pricing/docs", STRANGER),
    ):
        response = directly(site.server, source, "/docs/", {**FORWARDED, "X-Request-ID": source})
        assert response.headers["location"] == location
        logged = {"request_id": source, "caller": caller}.items()
        wait_until(lambda logged=logged: any(logged <= e.items() for e in site.server.events()))


def test_without_a_root_path_a_trusted_proxy_may_give_the_prefix():
    """In this process, as the document needs no solver."""

    def prefixes(app, source, prefix):
        async def served(scope, receive, send):
            await app({**scope, "state": {}}, receive, send)

        caller = httpx.AsyncClient(transport=httpx.ASGITransport(served, client=(source, 1)))
        asked = caller.get("http://desk/openapi.json", headers={"X-Forwarded-Prefix": prefix})
        document = asyncio.run(asked).raise_for_status().json()
        return [each["url"] for each in document.get("servers", [])]

    one, anyone = (create_app(Settings(trusted_proxies=each)) for each in (PROXY, "*"))
    assert prefixes(one, PROXY, "/other/") == prefixes(anyone, STRANGER, "/other") == ["/other"]
    assert prefixes(one, PROXY, "/openapi.json") == ["/openapi.json"]
    assert prefixes(one, STRANGER, "/other") == []
    for unusable in ('/"><script>', "//elsewhere.example", "/..", "other"):
        assert prefixes(one, PROXY, unusable) == []


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH.")
def test_the_page_and_swagger_ui_work_through_it_with_a_key(site):
    with sync_playwright() as playwright:
        page, seen = launch(playwright).new_page(), []
        page.set_default_timeout(60_000)
        page.on("response", lambda response: seen.append((response.url, response.status)))
        page.goto(site.url)
        page.fill("#key", KEY)
        page.press("#key", "Enter")
        expect(page.locator("#bid")).to_have_text(re.compile(r"\d\.\d+"), timeout=60_000)
        page.click("#to-book")
        page.set_input_files("#book-chooser", ROOT / "examples" / "book.csv")
        with page.expect_download() as download:
            page.click("#download-csv")
        assert "Monthly call" in download.value.path().read_text()
        page.click("#to-paper")
        expect(page.locator("#paper-bid")).to_have_text(f"{BASE_BID:.3f}", timeout=60_000)

        page.click("#to-api")
        page.click("button.authorize")
        page.fill(".modal-ux input", KEY)
        page.click(".modal-ux button.authorize")
        page.click(".modal-ux button.btn-done")
        page.click("#operations-Health-metrics .opblock-summary-control")
        with page.expect_response(f"{site.url}/metrics") as tried:
            page.click("button.execute")
        assert tried.value.status == 200
    outside = [url for url, status in seen if not url.startswith(site.url) or status == 404]
    assert [url for url in outside if not url.startswith("data:")] == [], json.dumps(seen)
