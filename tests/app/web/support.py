"""A small trade as the page takes it and as the service does, and ways to work the page."""

from urllib.parse import urlencode

from playwright.sync_api import expect

TODAY = "2027-03-10"
# Three fixings to come, which makes it quick to quote.
TEXTS = {
    "type": "put",
    "strike": "75",
    "quantity": "500k",
    "valuation_date": TODAY,
    "frequency": "weekly",
    "start": "2027-03-01",
    "end": "2027-03-29",
    "calendar": "NYMEX",
    "fixing_history": "2027-03-01\t74.10\n2027-03-08\t75.40",
    "curve": "2027-04-20\t74.60",
    "volatilities": "32%",
    "rate": "4%",
    "daily_volume": "10m",
    "bid_ask_spread": "0.02",
    "risk_tolerance": "2m",
}
STEERING = {
    "option": {
        "type": "put",
        "average": "arithmetic",
        "strike": 75,
        "quantity": 500_000,
        "valuation_date": TODAY,
        "expiry_date": "2027-03-29",
        "fixing_window": {
            "start": "2027-03-01",
            "end": "2027-03-29",
            "frequency": "weekly",
            "calendar": "NYMEX",
        },
        "fixing_history": {"2027-03-01": 74.1, "2027-03-08": 75.4},
    },
    "market": {
        "rate": 0.04,
        "volatility": 0.32,
        "forward_curve": {"dates": ["2027-04-20"], "prices": [74.6], "interpolation": "step"},
    },
    "depth": {"daily_volume": 10_000_000, "bid_ask_spread": 0.02},
}
DEALER = {**STEERING, "dealer": {"risk_aversion": 5e-7}, "greeks": True, "schedule_points": 20}


def link(server, **changes):
    return f"{server.url}/#{urlencode({'view': 'trade', **TEXTS, **changes, 'whole': 'yes'})}"


def field(page, name):
    return page.locator(f"[name='{name}']")


def error_of(page, name):
    return page.locator(f"#trade-{name}-error")


def reading_of(page, name):
    return page.locator(f"#trade-{name}-reading")


def status_of(page, view="trade"):
    return page.locator(f"#{view}-activity .status")


def quoted(page):
    expect(status_of(page)).to_contain_text("Quoted at")


def dealt(page):
    """Waits for the dealer's quote alone. Leaving the page then spares the other sizes' solves."""
    page.wait_for_selector("#dealer:not(.stale) #bid")


def shows(locator, number):
    """Whether it shows the number, correctly rounded to however many decimals it has."""
    text = locator.inner_text().replace(",", "")
    return abs(float(text) - number) <= 0.5001 * 10 ** -len(text.partition(".")[2])


def paste(page, name, text):
    """Through the real clipboard, at the end of whatever the field holds."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    field(page, name).press("Control+End")
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def fits_its_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def cancelled(server):
    return server.metric('asianquote_jobs_total{status="cancelled"}')
