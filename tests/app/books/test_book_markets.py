"""Market data that is given once, and the columns for a desk's real terms and markets."""

import csv
import io
import re
from datetime import datetime

import pytest

from tests import books
from tests.books import XLSX, codes, post, priced, prices, rows_of, workbook
from tests.support import ROOT

run = books.run
EXAMPLE = ROOT / "examples" / "collars"
BOOK = (
    "Underlying,type,qty,strike,Avg Start,Avg End,Expiry,valuation_date\n"
    "Brent,put,-100,75,2027-03-01,2027-03-31,2027-03-31,2027-03-04"
)
TABLES = {
    "markets": "Underlying,Rate,Calendar\nBRENT,4%,IFEU\nGas,3%,",
    "curves": "Underlying,Contract,Last Trading Day,Settle\nBrent,Jun-27,2027-04-29,74.6\n"
    "Brent,Apr-27,2027-02-26,76\nBrent,May-27,2027-03-30,75.2\nGas,Apr-27,2027-03-30,3",
    "volatilities": "Underlying,Expiry,Vol (%)\nBrent,2027-03-30,33\nBrent,2027-04-29,31",
    "fixings": "Underlying,Date,Price\nBrent,2027-02-26,73\nBrent,2027-03-01,74.1\n"
    "Brent,2027-03-02,74.85\nBrent,2027-03-03,75.4\nBrent,2027-03-05,99",
}
REQUEST = {
    "option": {
        "type": "put",
        "strike": 75,
        "quantity": 100,
        "valuation_date": "2027-03-04",
        "expiry_date": "2027-03-31",
        "fixing_window": {"start": "2027-03-01", "end": "2027-03-31", "calendar": "IFEU"},
        "fixing_history": {"2027-03-01": 74.1, "2027-03-02": 74.85, "2027-03-03": 75.4},
    },
    "market": {
        "rate": 0.04,
        "forward_curve": {
            "dates": ["2027-02-26", "2027-03-30", "2027-04-29"],
            "prices": [76, 75.2, 74.6],
            "interpolation": "step",
        },
        "implied_volatility": {"dates": ["2027-03-30", "2027-04-29"], "values": [0.33, 0.31]},
    },
}


@pytest.fixture(scope="module")
def twin(client):
    return client.post("/arithmetic", json={**REQUEST, "greeks": True}).json()


def with_columns(headings, cells):
    header, row = BOOK.split("\n")
    return f"{header},{headings}\n{row},{cells}"


def test_a_row_that_looks_its_market_up_is_the_request_that_spells_it_out(client, twin):
    answer = post(client, BOOK, markets=TABLES).json()
    [row], (_, may, june) = rows_of(answer), twin["greeks"]["forward_deltas"]
    assert (row["price"], row["warnings"]) == (twin["price"], None)
    assert row["forward_deltas"] == f"2027-03-30={may:.10g} | 2027-04-29={june:.10g}"
    assert row["vegas"].startswith(f"2027-03-30={twin['greeks']['vegas'][0]:.10g} | ")
    assert answer["totals"]["delta_by_contract"] == [
        {"underlying": "Brent", "contract": "2027-05", "date": "2027-03-30", "delta": -100 * may},
        {"underlying": "Brent", "contract": "2027-06", "date": "2027-04-29", "delta": -100 * june},
    ]


def test_sheets_files_and_a_fed_back_answer_agree(client, twin, run, tmp_path):
    names = ("Market data", "Fwd curves", "Vols", "History")
    content = workbook(**dict(zip(names, TABLES.values(), strict=True)), Trades=BOOK, About="Hello")
    [row] = priced(client, content)
    assert (row["price"], "not read: Sheet, About" in row["book_notes"]) == (twin["price"], True)
    answer = post(client, BOOK, XLSX, TABLES).content
    assert prices(priced(client, answer)) == [twin["price"]]
    moved = {"curves": TABLES["curves"].replace("75.2", "77")}
    [right] = priced(client, BOOK, markets={**TABLES, **moved})
    [again] = priced(client, post(client, answer, XLSX, moved).content)
    assert (again["price"], again["warnings"]) == (right["price"], None)
    flags = []
    for name, text in TABLES.items():
        (path := tmp_path / f"{name}.csv").write_text(text)
        flags += [f"--{name}", path]
    assert float(run(BOOK, *flags)[1][0]["price"]) == twin["price"]
    assert run(BOOK, *flags, "-o", path)[0] == 2
    assert path.read_text() == text


@pytest.mark.parametrize(
    "changed",
    [
        {"fixings": "Date,Gas,Brent ($/bbl)\n2027-03-01,3,74.1\n46448,,74.85\n3 Mar 2027,3,75.4"},
        {"fixings": "Datum;Date;Close\n;01.03.2027;74,10\n;02.03.2027;74,85\n;03.03.2027;75,40"},
        {"volatilities": "Product,Month,Implied Vol\nBrent,May 2027,33%\nBrent,2027-06,31%"},
        {"volatilities": "Underlying,Expiry,Vol\n,,%\nBrent,2027-03-30,33\nBrent,2027-04-29,31"},
        {"curves": f"Settlements,4 March\n\n{TABLES['curves']}\nSource: the exchange"},
    ],
    ids=["wide", "european", "by contract", "units", "title"],
)
def test_tables_as_desks_keep_them(client, twin, changed):
    [row] = priced(client, BOOK, markets={**TABLES, **changed})
    assert (row["price"], row["warnings"]) == (twin["price"], None)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("curves", "75.2", "", "Curves, row 4, Settle: It has no price"),
        ("curves", "75.2", "#N/A", "Curves, row 4, Settle: '#N/A' is not a number"),
        ("curves", "2027-04-29", "2027-03-30", "2027-03-30 has two values"),
        ("curves", "Brent,May", ",May", "It has no underlying"),
        ("curves", "Last Trading Day", "Remark", "last trading day"),
        ("curves", "Settle", "Settle (c/gal)", "Convert them to one unit"),
        ("fixings", "2027-03-02", "02/03/2027", "ambiguous"),
        ("fixings", "74.85", "", "2027-03-02"),
        ("markets", "Gas,3%", "Brent,3%", "differs from an earlier row"),
    ],
)
def test_a_fault_in_market_data_fails_only_the_rows_that_use_it(client, name, old, new, words):
    book = BOOK.replace("strike", "Strike ($/bbl),vol,spot").replace(",75,", ",75,,,")
    book += "\nOther,put,1,75,30%,75,2027-04-01,2027-04-30,2027-04-30,2027-03-04"
    tables = {**TABLES, name: TABLES[name].replace(old, new)}
    tables["markets"] += "\nOther,4%,"
    faulty, sound = priced(client, book, markets=tables)
    assert (words in faulty["error"], faulty["price"], sound["error"]) == (True, None, None)


def test_what_market_data_leaves_in_doubt_reaches_the_row(client):
    curves = TABLES["curves"].replace("Settle", "Settle,Basis").replace("75.2", "75.2,0.4")
    fixings = f"{TABLES['fixings']}\nBrent,2027-03-06,80\nBrent,2027-03-04,75"
    later = BOOK.replace("2027-03-04", "2027-03-08")
    [row] = priced(client, later, markets={**TABLES, "curves": curves, "fixings": fixings})
    assert codes(row) == ["unused_fixings", "unread_column"]
    assert ("2027-03-06" in row["warning_details"], "Basis" in row["warnings"]) == (True, True)
    curves = TABLES["curves"].replace("Brent,May", "Bernt,May").replace("Brent,Jun", "Brent.,Jun")
    [row] = priced(client, BOOK, markets={**TABLES, "curves": curves})
    assert codes(row) == ["unused_volatilities", "unused_market_data"]
    assert "bernt" in row["warnings"]
    [row] = priced(client, BOOK.replace("Brent", "Brnt"), markets=TABLES)
    assert "nothing for 'Brnt'" in row["error"]
    both = f"{BOOK}\n{BOOK.splitlines()[1].replace('Brent', 'Gas')}"
    refused = post(client, both, markets={**TABLES, "fixings": "date,price\n2027-03-01,74"})
    assert (refused.status_code, "names no underlying" in refused.text) == (422, True)


def test_a_rows_own_values_come_first(client):
    [row] = priced(client, with_columns("vol,fixing_history", "50%,2027-03-04=75"), markets=TABLES)
    market = {**REQUEST["market"], "implied_volatility": None, "volatility": 0.5}
    history = {**REQUEST["option"]["fixing_history"], "2027-03-04": 75}
    request = {"option": {**REQUEST["option"], "fixing_history": history}, "market": market}
    assert row["price"] == pytest.approx(client.post("/arithmetic", json=request).json()["price"])
    assert "own volatility in place of the market data's" in row["terms"]


def test_a_log_linear_curve_leaves_part_of_the_delta_to_the_spot(client):
    tables = {"curves": "underlying,tenor,price\nX,6M,82\nX,1Y,85"}
    book = "underlying,strike,spot,rate,vol,maturity\nX,80,80,4%,25%,1"
    answer = post(client, book, markets=tables).json()
    deltas = {each["contract"]: each["delta"] for each in answer["totals"]["delta_by_contract"]}
    moved = post(client, book.replace("80,80", "80,80.001"), markets=tables).json()
    rise = moved["totals"]["book"]["value"] - answer["totals"]["book"]["value"]
    assert sorted(deltas) == ["0.5 years", "1 years", "spot"]
    assert deltas["spot"] == pytest.approx(rise / 0.001, rel=1e-3)  # A one-sided difference.


def test_monthly_fixings_take_only_their_own_days_from_a_daily_history(client):
    book = with_columns("frequency", "monthly").replace("2027-03-01", "2027-01-31")
    fixings = f"{TABLES['fixings']}\nBrent,2027-01-29,72"
    [row] = priced(client, book, markets={**TABLES, "fixings": fixings})
    assert "3 fixings from 29 January to 31 March 2027 (2 fixed)" in row["terms"]
    assert row["warnings"] is None


def test_depth_makes_a_quote_from_a_sheet_or_from_columns(client):
    depth = {"daily_volume": 2000, "bid_ask_spread": 0.02, "participation": 0.2}
    option = {**REQUEST["option"], "average": "arithmetic"}
    quote = client.post("/hjb-quote", json={**REQUEST, "option": option, "depth": depth}).json()
    sheet = {"depth": "Underlying,Volume (kb),Spread,Participation\nBrent,2,0.02,20%"}
    for content, tables in [
        (BOOK, {**TABLES, **sheet}),
        (with_columns(",".join(depth), "2000,0.02,0.2"), TABLES),
    ]:
        [row] = priced(client, content, markets=tables)
        assert (row["bid"], row["ask"]) == (quote["bid"], quote["ask"])
        assert f"permanent impact {quote['assumed']['impact']['permanent']:.3g}" in row["terms"]


BASE = {"strike": 70, "spot": 70, "rate": 0.04, "volatility": 0.35}
APRIL = {
    "valuation_date": "2027-04-02",
    "expiry_date": "2027-04-30",
    "fixing_start": "2027-04-01",
    "fixing_end": "2027-04-30",
    "fixing_history": "2027-04-01=-37",
}
IN_APRIL = {
    "valuation_date": "2027-04-02",
    "expiry_date": "2027-04-30",
    "fixing_window": {"start": "2027-04-01", "end": "2027-04-30"},
    "fixing_history": {"2027-04-01": -37},
}
CURVE = {"forward_dates": "2027-04-20 | 2027-05-20", "forward_prices": "70 | 74"}


@pytest.mark.parametrize(
    ("columns", "option", "market"),
    [
        ({**APRIL, "Payment Date": "15 Jun 2027"}, {**IN_APRIL, "payment_date": "2027-06-15"}, {}),
        ({"maturity": 1, "payment_time": "18M"}, {"maturity": 1, "payment_time": 1.5}, {}),
        (
            {**APRIL, "valuation_date": "2027-04-02 9:00 AM", "Fixing Time": "2:30 PM"},
            {**IN_APRIL, "valuation_date": "2027-04-02T09:00", "fixing_time_of_day": "14:30"},
            {},
        ),
        (
            window := {
                "valuation_date": "2027-04-02T09:00",
                "averaging_start_date": "2027-04-02T14:00",
                "expiry_date": "2027-04-02T14:30",
            },
            window,
            {},
        ),
        (
            {**APRIL, "frequency": "Calendar days"},
            {**IN_APRIL, "fixing_window": {**IN_APRIL["fixing_window"], "frequency": "every-day"}},
            {},
        ),
        (
            {**APRIL, "calendar": "b3", "day_count": "Bus/252"},
            {
                **IN_APRIL,
                "fixing_window": {**IN_APRIL["fixing_window"], "calendar": "B3"},
                "day_count": "BUS/252",
            },
            {},
        ),
        (
            {**APRIL, "fixing_history": "", "Average so far": 69},
            {**IN_APRIL, "fixing_history": None, "accrued": {"average": 69}},
            {},
        ),
        (
            {**APRIL, **CURVE, "interpolation": "step", "roll": "on expiry", "volatility": ""}
            | {"Vol dates": CURVE["forward_dates"], "Implied Vols (%)": "40 | 35"}
            | {"correlation_decay": 0.5},
            IN_APRIL,
            {
                "volatility": None,
                "implied_volatility": {
                    "dates": ["2027-04-20", "2027-05-20"],
                    "values": [0.4, 0.35],
                },
                "forward_curve": {
                    "dates": ["2027-04-20", "2027-05-20"],
                    "prices": [70, 74],
                    "interpolation": "step",
                    "roll": "on-expiry",
                    "correlation_decay": 0.5,
                },
            },
        ),
    ],
    ids=["paid", "paid later", "morning", "half hour", "every day", "252", "accrued", "contracts"],
)
def test_columns_take_every_term_and_market(client, columns, option, market):
    text, columns = io.StringIO(), {**BASE, **columns}
    csv.writer(text).writerows([columns, columns.values()])
    market = {"spot": 70, "rate": 0.04, "volatility": 0.35, **market}
    request = {"option": {"strike": 70, **option}, "market": market, "greeks": True}
    right = client.post("/arithmetic", json=request)
    for content in (text.getvalue(), post(client, text.getvalue(), XLSX).content):
        assert prices(priced(client, content)) == [right.json()["price"]]


@pytest.mark.parametrize(
    "stamps",
    [
        {"valuation_date": datetime(2027, 4, 2, 9, 36, 12)},
        {"valuation_date": "2027-04-02T09:00Z", "expiry_date": "2027-04-30T17:00+01:00"},
        {"valuation_date": "2027-04-02 09:00", "expiry_date": "2027-04-30 17:00"}
        | {"fixing_history": "2027-04-01 16:30=69 | 2027-04-02 16:30=70"},
        {"fixing_start": "2027-04-01 14:30", "fixing_end": datetime(2027, 4, 30, 14, 30)},
    ],
    ids=["now", "zones", "at odds", "window"],
)
def test_time_stamps_that_are_no_term_of_the_trade_leave_its_price_alone(client, stamps):
    plain = {**BASE, **APRIL, "fixing_history": "2027-04-01=69 | 2027-04-02=70"}
    [row], [right] = (
        priced(client, workbook(Book=[list(each), list(each.values())]))
        for each in ({**plain, **stamps}, plain)
    )
    assert prices([row]) == prices([right])
    assert "time_not_used" in codes(row) or "time of day in" in row["terms"]


def words(text):
    found = text.replace(",", "").split()
    return [float(word) if re.fullmatch(r"-?\d+\.\d+", word) else word for word in found]


def test_the_example_strip_of_collars(run):
    flags = (f"--{name}={EXAMPLE / name}.csv" for name in ("markets", "curves", "fixings"))
    status, rows, said = run((EXAMPLE / "collars.csv").read_bytes(), *flags)
    assert (status, len(rows), {row["warnings"] for row in rows}) == (0, 12, {""})
    assert "22 fixings from 1 to 31 March 2027 (7 fixed)" in rows[0]["terms"]
    assert all(float(row["position_delta"]) < 0 for row in rows)
    shown = (ROOT / "docs/books/results.md").read_text().split("```")[1].removeprefix("text")
    # These are sums over 600,000 barrels, so their last digits are the solver's error.
    right = [pytest.approx(w, rel=1e-3) if isinstance(w, float) else w for w in words(shown)]
    assert words(said[said.index("\ntotal") :]) == right


def test_looking_up_too_much_is_refused_before_it_is_priced(client):
    curve = "".join(f"\nBrent,{n / 100},75" for n in range(1, 501))
    book = "underlying,strike,maturity,rate,vol" + "\nBrent,75,1,0,0.2" * 6100
    response = post(client, book, markets={"curves": f"underlying,years,price{curve}"})
    assert (response.status_code, "look up" in response.text) == (413, True)
