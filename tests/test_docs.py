"""The manual's examples run, and give what it says."""

import doctest
import json
import re

import pytest

from app.settings import Settings
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CURL = re.compile(r"curl http://127.0.0.1:8000(\S+) .*? -d '(.*?)'.*?```json\n(.*?)```", re.DOTALL)


def pages_with(text):
    pages = [page for page in PAGES if text in page.read_text()]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with(">>>")
def test_python_examples(server, page, monkeypatch):
    monkeypatch.chdir(ROOT)
    settings = {"module_relative": False, "encoding": "utf-8", "extraglobs": {"url": server.url}}
    assert doctest.testfile(str(page), **settings).failed == 0


def as_shown(answer, shown):
    """The parts of an answer that the page shows, to as many decimals."""
    if isinstance(shown, dict):
        return {name: as_shown(answer[name], part) for name, part in shown.items()}
    if isinstance(shown, list):
        return [as_shown(*pair) for pair in zip(answer, shown, strict=True)]
    return round(answer, len(str(shown).split(".")[1])) if isinstance(shown, float) else answer


@pages_with("curl ")
def test_http_examples(client, page):
    examples = CURL.findall(page.read_text())
    assert len(examples) == page.read_text().count("curl ")
    for path, request, response in examples:
        shown = json.loads(response)
        assert as_shown(client.post(path, json=json.loads(request)).json(), shown) == shown


@pages_with("](")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = (ROOT / "README.md").read_text()
    assert [p.name for p in PAGES[1:] if f"({p.relative_to(ROOT)})" not in listed] == []


def test_the_table_of_settings_is_current():
    text = (ROOT / "docs/service/operations.md").read_text()
    table = dict(re.findall(r"^\| `--([\w-]+)` \| (.*?) \|", text, re.MULTILINE))
    defaults = {
        name.replace("_", "-"): str(f.default) or "none"
        for name, f in Settings.model_fields.items()
    }
    assert table == {**defaults, "workers": table["workers"]}
