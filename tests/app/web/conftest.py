import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.chromium import CHROMIUM, launch
from tests.app.web.support import TODAY

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def tab(browser):
    """One for all the tests, as a new one costs more than most of them do."""
    tab = browser.new_page(locale="en-GB")
    tab.set_default_timeout(60_000)
    tab.clock.set_fixed_time(f"{TODAY}T12:00")
    return tab


@pytest.fixture
def page(tab, server):
    """A blank page. A script's error, or a request to another host, fails the test."""
    surprises = []

    def watch_request(request):
        if not request.url.removeprefix("blob:").startswith(server.url):
            surprises.append(request.url)

    def watch_error(error):
        surprises.append(error)

    tab.set_viewport_size({"width": 1360, "height": 900})
    tab.on("request", watch_request)
    tab.on("pageerror", watch_error)
    yield tab
    tab.remove_listener("request", watch_request)
    tab.remove_listener("pageerror", watch_error)
    tab.goto("about:blank")
    assert surprises == []
