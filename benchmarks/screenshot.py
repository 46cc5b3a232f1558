"""Rewrites docs/trades/page.png."""

from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.chromium import launch
from benchmarks.server import running_server

if __name__ == "__main__":
    with running_server() as server, sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1360, "height": 1200})
        page.clock.set_fixed_time("2027-03-10T10:00")  # The example's dates follow the clock.
        page.goto(server.url)
        page.wait_for_selector("#size-chart canvas", timeout=300_000)
        page.screenshot(path=Path(__file__).parents[1] / "docs/trades/page.png", full_page=True)
