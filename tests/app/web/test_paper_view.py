"""The paper's inputs, and the links that the first release made of them."""

import json
import shlex

import pytest
from playwright.sync_api import expect

from benchmarks.server import wait_until
from tests.app.web.support import cancelled, field, fits_its_window, shows, status_of
from tests.support import body

# Copied from the page of release 0.1.0, which quoted it at 4.083 and 12.945.
RELEASED_LINK = (
    "#option.type=put&option.average=geometric&option.strike=105&option.maturity=1"
    "&option.fixing_count=12&option.quantity=1&market.spot=100&market.volatility=25+%25"
    "&market.rate=5%25&market.dividend_yield=0%25&impact.transient=0.05&impact.permanent=0.025"
    "&impact.decay=1&impact.noise=0.5&impact.correlation=0&impact.initial_state=0"
    "&execution.buy_cost=0.5&execution.sell_cost=0.5&execution.min_rate=%E2%88%923"
    "&execution.max_rate=5&execution.cost_exponent=1&simulate.paths=&sweep.field=impact.transient"
    "&sweep.start=0.025&sweep.stop=0.075&sweep.count=3"
)


@pytest.fixture
def paper(page, server):
    page.goto(f"{server.url}/#view=book")
    page.get_by_role("link", name="The paper's inputs").click()
    expect(page.locator("#sweep canvas")).to_be_visible()
    return page


def test_one_click_gives_the_base_case_with_its_charts(paper, client):
    quote = client.post("/hjb-quote", json=body()).json()
    for name in ("bid", "ask", "passive_price", "spread"):
        assert shows(paper.locator(f"#paper-{name.removesuffix('_price')}"), quote[name])
    expect(paper.locator("#paper-warnings")).to_contain_text("max_rate")
    # A band is a wide area of faint colour.
    faint = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
        .data.filter((value, n) => n % 4 == 3 && value == 36).length"""
    assert all(
        paper.locator(f"#paper-{name} canvas").evaluate(faint) > 1000
        for name in ("rate", "position", "spot")
    )
    assert "MIT" in client.get("/static/vendor/uPlot.LICENSE.txt").text
    paper.set_viewport_size({"width": 320, "height": 640})
    wait_until(lambda: fits_its_window(paper), 10)

    field(paper, "sweep.field").select_option("impact.correlation")
    field(paper, "sweep.stop").fill("1.6")
    paper.click("#run-sweep")
    expect(paper.locator("#sweep-problem")).to_contain_text("3 of 9 points")


def test_a_released_link_opens_on_its_quote_and_is_made_again(page, server, client):
    page.goto(f"{server.url}/{RELEASED_LINK}")
    expect(page.locator("#sweep canvas")).to_be_visible()
    prices = [float(page.inner_text(f"#paper-{side}")) for side in ("bid", "ask")]
    assert prices == pytest.approx([4.083, 12.945], abs=2e-3)  # Each release is within 1e-3.
    page.click("#paper-link")
    assert page.input_value("#paper-copied") == f"{server.url}/{RELEASED_LINK}"
    page.click("#paper-curl")
    words = shlex.split(page.input_value("#paper-copied"))
    quote = client.post(words[1], json=json.loads(words[-1])).json()
    assert shows(page.locator("#paper-bid"), quote["bid"])


def test_errors_stand_beside_their_fields_and_text_stays_text(paper, server):
    field(paper, "market.volatility").fill("20")
    field(paper, "impact.correlation").fill("2")
    paper.click("#paper-quote")
    expect(field(paper, "market.volatility").locator("+ .error")).to_contain_text("20 % as 0.2")
    expect(field(paper, "impact.correlation")).to_have_attribute("aria-invalid", "true")
    expect(paper.locator("#paper-result")).to_have_class("stale")
    paper.goto(f"{server.url}/#option.strike=<img src=x onerror=alert(1)>&option.type=Put")
    expect(field(paper, "option.strike").locator("+ .error")).to_contain_text("number")
    expect(field(paper, "option.type")).to_have_attribute("aria-invalid", "true")
    assert paper.locator("img").count() == 0


def test_a_long_solve_shows_progress_and_is_cancelled_by_the_button_or_by_leaving(paper, server):
    before = cancelled(server)
    field(paper, "simulate.paths").fill("200000")
    paper.click("#paper-quote")
    paper.wait_for_selector("#paper progress:not([value='0'])")
    paper.get_by_role("button", name="Cancel").click()
    expect(status_of(paper, "paper")).to_have_text("Cancelled.")
    wait_until(lambda: cancelled(server) == before + 1, 10)

    with paper.expect_response(lambda response: "/jobs/" in response.url):
        paper.click("#paper-quote")
    paper.goto("about:blank")
    wait_until(lambda: cancelled(server) == before + 2, 10)
