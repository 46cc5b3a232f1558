"""A book, dropped on the page or chosen."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.app.web.support import field, fits_its_window, shows, status_of
from tests.support import ROOT

COLLARS = {
    part: ROOT / "examples" / "collars" / f"{part.replace('file', 'collars')}.csv"
    for part in ("file", "curves", "fixings", "markets")
}
HEADER = "trade,type,average,strike,spot,rate,volatility,maturity,quantity\n"


@pytest.fixture
def book(page, server):
    page.goto(f"{server.url}/#view=book")
    return page


def choose(page, text, name="trades.csv"):
    page.set_input_files(
        "#book-chooser", {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    )


def drop(page, *paths):
    files = [[path.name, path.read_text()] for path in paths]
    transfer = page.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        files,
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": transfer})


def downloaded(page, kind):
    with page.expect_download() as download:
        page.click(f"#download-{kind}")
    return download.value.suggested_filename, download.value.path().read_bytes()


def test_a_book_dropped_with_its_market_data_is_shown_and_downloaded(page, server, client):
    page.goto(f"{server.url}/#view=trade&strike=75")
    drop(page, *COLLARS.values())
    expect(page.locator("#book-summary")).to_contain_text("12 rows: 0 with an error")
    files = {part: path.read_bytes() for part, path in COLLARS.items()}
    answer = client.post("/book", files=files, headers={"Accept": "application/json"}).json()
    totals = page.get_by_role("group", name="Totals").locator("tbody tr").first.locator("td")
    total = answer["totals"]["book"]
    assert shows(totals.nth(2), total["value"])
    assert shows(totals.nth(5), total["vega"] / 100)
    third = dict(zip(answer["columns"], answer["rows"][2], strict=True))
    assert shows(page.locator("#book-rows tbody").nth(2).locator("td").nth(1), third["price"])
    expect(page.locator("#book-rows tbody").nth(2)).to_contain_text(third["terms"])

    expected = client.post("/book", files=files).content
    assert downloaded(page, "csv") == ("collars-priced.csv", expected)
    workbook = openpyxl.load_workbook(io.BytesIO(downloaded(page, "xlsx")[1]))
    assert "Totals" in workbook.sheetnames
    page.set_viewport_size({"width": 320, "height": 640})
    assert fits_its_window(page)


def test_market_data_joins_the_book_in_hand_but_not_the_next_one(book):
    drop(book, COLLARS["file"], COLLARS["curves"], COLLARS["markets"])
    expect(book.locator("#book-summary")).to_contain_text("2 with an error")
    drop(book, COLLARS["fixings"])
    expect(book.locator("#book-summary")).to_contain_text("0 with an error")
    book.get_by_label("What curves.csv is").select_option("file")
    expect(book.locator("#book-problem")).to_contain_text("Two files are marked")
    expect(book.locator("#book-result")).to_be_hidden()
    choose(book, HEADER + "A,call,geometric,100,100,5%,20%,1,1")
    expect(book.locator("#book-files li span")).to_have_text(["trades.csv"])


def test_rows_come_in_pages_with_their_warnings_and_errors_and_text_stays_text(book):
    good = "A,call,geometric,100,100,5%,20%,1,10\n"
    warned = "<img src=x>,call,geometric,100,100,0.5,20%,1,10\n"
    choose(book, HEADER + 120 * good + warned + "B,call,geometric,<b>,100,5%,20%,1,10")
    expect(book.locator("#book-summary")).to_contain_text("1 with an error, 1 priced with a warn")
    expect(book.locator("#book-left-out")).to_contain_text("leave out 1 row")
    book.click("#book-next")
    expect(book.locator("#book-place")).to_have_text("101 to 122 of 122")
    book.get_by_label("Only warnings and errors").check()
    expect(book.locator("#book-rows tbody")).to_contain_text(["<img src=x>", "<b>"])
    expect(book.locator("#book-rows .warning")).to_contain_text("suspect_unit")
    book.get_by_label("All columns").check()
    expect(book.locator("#book-rows thead")).to_contain_text("position_rho")
    assert book.locator("img, b").count() == 0


def test_an_option_settles_a_doubt_and_hides_the_prices_that_it_outdates(book):
    choose(book, "strike,spot,rate,vol,valuation date,expiry\n75,75,4%,30%,2027-03-10,05/04/2027")
    expect(book.locator("#book-rows .error")).to_contain_text("ambiguous")
    field(book, "date_order").select_option("dmy")
    expect(book.locator("#book-result")).to_be_hidden()
    book.click("#price-book")
    expect(book.locator("#book-rows")).to_contain_text("5 April 2027")
    expect(book.locator("#book-notes")).to_contain_text("date_order dmy")
    field(book, "encoding").fill("no such")
    book.click("#price-book")
    expect(field(book, "encoding")).to_have_attribute("aria-invalid", "true")
    expect(status_of(book, "book")).to_have_text("Not priced.")
