"""Rewrites docs/page.png."""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.server import running_server

if __name__ == "__main__":
    with running_server() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 900})
        page.goto(server.url)
        page.wait_for_selector("#sweep canvas")
        page.screenshot(path=Path(__file__).parents[1] / "docs" / "page.png", full_page=True)
