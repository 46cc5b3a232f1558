"""A real trade on the page, against what the service answers when it is asked directly."""

import json
import re
import shlex
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from benchmarks.server import wait_until
from tests.app.web.support import (
    DEALER,
    STEERING,
    TEXTS,
    cancelled,
    dealt,
    error_of,
    field,
    fits_its_window,
    link,
    paste,
    quoted,
    reading_of,
    shows,
    status_of,
)
from tests.jobs import ASYNC, endless, submit


@pytest.fixture
def trade(page, server):
    page.goto(link(server))
    quoted(page)
    return page


@pytest.fixture
def unpriced(page, server):
    """The same form with no quote asked for, as a link that was cut short leaves it."""
    page.goto(link(server).removesuffix("&whole=yes"))
    expect(page.locator("#problem")).to_contain_text("cut short")
    return page


def cells(page, table, row):
    rows = page.get_by_role("group", name=table, exact=True).locator("tbody tr")
    return rows.nth(row).locator("td")


def copied_request(page):
    page.click("#curl")
    return json.loads(shlex.split(page.input_value("#trade-copied"))[-1])


def test_it_opens_on_an_example_that_a_paste_replaces(page, server):
    page.goto(server.url)
    expect(page.locator("#steered-up")).to_be_visible()
    bid, frictionless, ask = (
        float(page.inner_text(f"#{name}")) for name in ("bid", "frictionless", "ask")
    )
    assert 0 < bid < frictionless < ask
    expect(page.locator("#example")).to_contain_text("made-up prices")
    expect(page.locator("#dealer .warnings")).to_have_count(0)
    paste(page, "curve", "2027-03-22\t80\n2027-06-22\t79")
    expect(reading_of(page, "curve")).to_contain_text("2 prices")
    expect(page.locator("#example")).to_contain_text("example: past fixings, volatilities, rate")
    page.click("#clear")
    field(page, "rate").fill("4%")
    expect(page.locator("#example")).to_be_hidden()
    expect(field(page, "fixing_history")).to_be_empty()


def test_the_example_is_priceable_on_any_day(unpriced, client):
    days = [str(date(2027, 1, 1) + timedelta(days)) for days in range(0, 3 * 365, 11)]
    requests = unpriced.evaluate(
        """async (days) => {
            const [{ example }, form, { requestsFor }] = await Promise.all(
                ["example", "form", "requests"].map((name) => import(`/static/trade/${name}.js`)));
            return days.map((day) => {
                form.fill(example(day));
                const { option, market } = requestsFor(form.readWhole()).frictionless;
                return { option: { ...option, average: "geometric" }, market };
            });
        }""",
        [*days, "2028-02-29", "2027-12-31"],
    )
    answers = [client.post("/geometric", json=request).json() for request in requests]
    assert all(0.3 < answer["price"] < 4 for answer in answers)
    # The page asks the service for the holidays, which this test does not.
    assert {each["code"] for answer in answers for each in answer["warnings"]} == {"unused_fixings"}


def test_every_figure_is_the_services(trade, client):
    dealer = client.post("/dealer-quote", json=DEALER).json()
    steering = client.post("/hjb-quote", json=STEERING).json()
    contract = {name: STEERING[name] for name in ("option", "market")}
    greeks = client.post("/arithmetic", json={**contract, "greeks": True}).json()["greeks"]
    larger = {**DEALER, "option": {**DEALER["option"], "quantity": 1_000_000}, "greeks": False}
    doubled = client.post("/dealer-quote", json={**larger, "schedule_points": 2}).json()
    for locator, number in [
        (trade.locator("#bid"), dealer["bid"]),
        (trade.locator("#ask"), dealer["ask"]),
        (trade.locator("#frictionless"), dealer["frictionless_price"]),
        (trade.locator("#steered-down"), steering["bid"]),
        (trade.locator("#steered-up"), steering["ask"]),
        (cells(trade, "Greeks", 0).nth(0), greeks["delta"] * 500_000),
        (cells(trade, "Greeks", 0).nth(3), dealer["ask_greeks"]["delta"]),
        (cells(trade, "Greeks", 2).nth(1), greeks["vega"] / 100),
        (cells(trade, "Greeks", 3).nth(1), greeks["theta"] / 365),
        (cells(trade, "Delta by contract", 0).nth(0), greeks["forward_deltas"][0] * 500_000),
        (cells(trade, "Bid and ask by size", 3).nth(0), doubled["bid"]),
        (cells(trade, "Bid and ask by size", 3).nth(1), doubled["ask"]),
    ]:
        assert shows(locator, number), (locator.inner_text(), number)
    expect(trade.locator("#fixings-summary")).to_contain_text("5 fixings. 2 fixed, at an average")
    expect(trade.locator("#fixings tbody tr").last).to_have_text("Mon 29 Mar 2027to come")

    # Whoever sells a put sells the underlying against it.
    advice = trade.locator("#advice li")
    expect(advice.first).to_contain_text("If you sell: Start selling")
    expect(advice.last).to_contain_text("If you buy: Start buying")
    pace, position, hedge = (
        float(number.replace(",", ""))
        for number in re.findall(r"(?:at|short) ([\d,]+)", advice.first.inner_text())
    )
    seller = dealer["schedule"]["seller"]
    expected = [seller["rate"][0] / 252, seller["position"][1], seller["frictionless_position"][0]]
    # They are shown to three digits, and a lot is a day's volume.
    assert [pace, position, hedge] == pytest.approx([-1e7 * each for each in expected], rel=5e-3)
    expect(advice.first).to_contain_text("by 11 Mar")


def test_a_smile_by_delta_is_priced_as_the_service_prices_it(page, server, client):
    page.goto(link(server, volatilities="\t10DP\t25DP\tATM\t25DC\n15/04/2027\t40\t36\t32\t33"))
    dealt(page)
    smile = {"dates": ["2027-04-15"], "deltas": [-0.1, -0.25, 0.5, 0.25]}
    market = {**DEALER["market"], "volatility": None}
    market["implied_volatility"] = {**smile, "values": [[0.4, 0.36, 0.32, 0.33]]}
    dealer = client.post("/dealer-quote", json={**DEALER, "market": market}).json()
    assert shows(page.locator("#bid"), dealer["bid"])
    expect(page.locator("#smile")).to_contain_text("must average 75.167")


def test_a_pasted_market_is_queried_shown_priced_and_kept_in_the_link(unpriced, client):
    page = unpriced
    field(page, "curve").clear()
    paste(page, "curve", "Fälligkeit\tPreis\n05/04/2027\t74,60")
    expect(error_of(page, "curve")).to_contain_text("Line 2: “05/04/2027” can be read in more")
    page.click("#quote")
    expect(status_of(page)).to_contain_text("Not priced")
    expect(field(page, "curve")).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="5 Apr 2027")).to_be_focused()
    page.keyboard.press("Enter")
    expect(reading_of(page, "curve").locator("tbody")).to_have_text("5 Apr 202774.6")
    expect(reading_of(page, "curve")).to_contain_text("day first. The decimal mark is a comma")
    request = copied_request(page)
    assert request["market"]["forward_curve"]["dates"] == ["2027-04-05"]

    page.click("#link")
    address = page.input_value("#trade-copied")
    page.goto("about:blank")
    page.goto(address)
    dealt(page)
    assert copied_request(page) == request
    assert shows(page.locator("#ask"), client.post("/dealer-quote", json=request).json()["ask"])

    # The answer was about that table, and not the next.
    field(page, "curve").clear()
    paste(page, "curve", "06/04/2027\t74,60")
    expect(error_of(page, "curve")).to_contain_text("more than one way")


def test_every_field_reaches_the_request_and_a_hidden_one_does_not(page, server, client):
    texts = {
        **{"average": "geometric", "roll": "preceding", "holidays": "22 Mar 2027"},
        **{"expiry_date": "31.03.2027", "payment_date": "2027-04-07", "day_count": "ACT/360"},
        **{"fixing_time_of_day": "14:30", "fixing_history": "", "accrued": "74,75"},
        **{"curve_kind": "futures-early", "correlation_decay": "0.1", "spot": "99"},
        **{"delta_exchange": "yes", "participation": "20%", "peak_impact": "0.5"},
        **{"reference_size": "2", "half_life_days": "5", "slippage": "0.1"},
        **{"slippage_exponent": "0.5", "days_a_year": "260", "tolerance": "0.01"},
    }
    page.goto(link(server, **texts, cap="80"))
    expect(page.locator("#problem")).to_contain_text("does not know: cap")
    expect(field(page, "peak_impact")).to_be_visible()
    option = {name: value for name, value in DEALER["option"].items() if name != "fixing_history"}
    window = {**option["fixing_window"], "roll": "preceding", "holidays": ["2027-03-22"]}
    curve = {**DEALER["market"]["forward_curve"], "roll": "on-expiry", "correlation_decay": 0.1}
    assert copied_request(page) == {
        "option": {
            **option,
            **{"average": "geometric", "fixing_window": window, "expiry_date": "2027-03-31"},
            **{"payment_date": "2027-04-07", "day_count": "ACT/360"},
            **{"fixing_time_of_day": "14:30", "accrued": {"average": 74.75}},
        },
        "market": {**DEALER["market"], "forward_curve": curve},
        "depth": {
            **DEALER["depth"],
            **{"participation": 0.2, "peak_impact": 0.5, "reference_size": 2, "slippage": 0.1},
            **{"half_life_days": 5, "slippage_exponent": 0.5, "days_a_year": 260},
        },
        "dealer": {"risk_aversion": 5e-7, "delta_exchange": True},
        "tolerance": 0.01,
        "greeks": True,
        "schedule_points": 22,
    }

    field(page, "curve_kind").select_option("spot")
    field(page, "dividend_yield").fill("1%")
    field(page, "frequency").select_option("listed")
    field(page, "fixing_dates").fill("1 Mar 2027, 29 Mar 2027")
    request = copied_request(page)
    assert request["market"] == {
        "spot": 99,
        "rate": 0.04,
        "dividend_yield": 0.01,
        "volatility": 0.32,
    }
    contract = {name: request[name] for name in ("option", "market")}
    fixings = client.post("/geometric", json=contract).json()["fixing_schedule"]["fixings"]
    assert [fixing["date"] for fixing in fixings] == ["2027-03-01", "2027-03-29"]


def test_an_error_stands_by_its_field(page, server):
    for name, text, words in [
        ("strike", "<img src=x onerror=alert(1)>", "“<img src=x onerror=alert(1)>” is not a num"),
        ("type", "Call", "not one of the choices"),
        ("rate", "", "needed"),
        ("calendar", "<img src=x>", "not a known calendar"),
        ("fixing_history", "2027-03-01\t74.10", "no price for the fixing of 2027-03-08"),
        ("curve", "Date\tPrice\n2027-05-20\t-3\n2027-04-20\t74.6", "Line 2: -3"),
        ("accrued", "75", "both by “Past fixings” and by “Average so far”"),
        ("volatilities", "600%", "out of range"),
        ("participation", "150%", "out of range"),
    ]:
        page.goto(link(server, **{name: text}))
        expect(error_of(page, name)).to_contain_text(words)
        expect(error_of(page, name)).to_be_visible()
        expect(page.locator("[aria-invalid=true]")).to_have_attribute("name", name)
        assert page.locator("#bid, img").count() == 0


def test_an_edit_strikes_out_every_result_until_it_is_quoted_again(trade):
    field(trade, "strike").fill("7500")
    expect(trade.locator("#trade section:not(.stale)")).to_have_count(0)
    expect(trade.locator("#bid")).to_have_css("text-decoration-line", "line-through")
    trade.click("#to-book")
    trade.go_back()
    expect(field(trade, "strike")).to_have_value("7500")
    field(trade, "strike").fill(TEXTS["strike"])
    field(trade, "fixing_history").fill("2027-03-01\t7410\n2027-03-08\t75.40\n2027-03-09\t75")
    field(trade, "bid_ask_spread").fill("2")
    field(trade, "fixing_history").press("Control+Enter")
    dealt(trade)
    expect(trade.locator("#bid")).to_have_css("text-decoration-line", "none")
    expect(trade.locator("#dealer .warnings")).to_contain_text("fixing, 7,410, is far from")
    expect(trade.locator("#dealer .warnings")).to_contain_text("spread is 2.7 % of the price")
    expect(trade.locator("#dealer .warnings")).to_contain_text("not used: 2027-03-09")


def test_a_side_with_no_price_says_so_and_the_other_is_still_shown(page, server):
    page.goto(
        link(server, type="call", daily_volume="100k", risk_tolerance="50k", tolerance="0.05")
    )
    dealt(page)
    expect(page.locator("#ask")).to_have_text("None")
    assert 0 < float(page.inner_text("#bid")) < float(page.inner_text("#frictionless"))
    expect(page.locator("#dealer .warnings")).to_contain_text("ask")
    expect(page.locator("#advice li")).to_contain_text("If you buy")


def test_an_edit_cancels_a_waiting_job_and_a_full_service_is_tried_again(unpriced, server, client):
    page, jobs = unpriced, [submit(client, endless())]
    try:
        before = cancelled(server)
        field(page, "rate").fill("4.01%")
        page.click("#quote")
        expect(status_of(page)).to_contain_text("Queued")
        field(page, "rate").fill("4.02%")
        wait_until(lambda: cancelled(server) == before + 1, 10)

        while (answer := client.post("/hjb-quote", json=endless(), headers=ASYNC)).is_success:
            jobs.append(answer.headers["location"])
        page.click("#quote")
        expect(status_of(page)).to_contain_text("Trying again in")
    finally:
        for job in reversed(jobs):
            client.delete(job)
    dealt(page)


def test_it_says_when_the_service_cannot_be_reached(unpriced):
    unpriced.context.set_offline(True)
    try:
        unpriced.click("#quote")
        expect(unpriced.locator("#problem")).to_have_text("The service cannot be reached.")
    finally:
        unpriced.context.set_offline(False)


def test_it_fits_any_window_and_every_control_has_a_name(trade):
    expect(trade.locator("#trade canvas")).to_have_count(2)
    for width in (1024, 768, 320):
        trade.set_viewport_size({"width": width, "height": 700})
        wait_until(lambda: fits_its_window(trade), 10)
    trade.click("#brief")
    expect(trade.locator("#bid")).to_be_in_viewport()
    unnamed = """[...document.querySelectorAll("input, select, textarea")]
        .filter((control) => !control.labels.length && !control.ariaLabel).length"""
    assert trade.evaluate(unnamed) == 0
