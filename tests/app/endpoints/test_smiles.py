"""Smiles and local volatility over HTTP, and in books."""

import io
from functools import reduce

import openpyxl
import pytest

from tests.books import XLSX, post, priced, prices, workbook
from tests.support import reference_cases

OPTION = {
    "type": "put",
    "strike": 70,
    "valuation_date": "2027-01-04",
    "expiry_date": "2027-12-31",
    "fixing_dates": ["2027-09-30", "2027-12-31"],
}
DATES, VALUES = ["2027-06-30", "2027-12-31"], [[0.38, 0.35, 0.34], [0.36, None, 0.32]]
BOOK = "underlying,type,strike,spot,rate,valuation_date,expiry_date,fixing_dates\n" + (
    "WTI,put,70,75,0.04,2027-01-04,2027-12-31,2027-09-30 | 2027-12-31"
)
STRIKES, DELTAS = {"strikes": [65, 75, 85]}, {"deltas": [-0.25, 0.5, 0.25]}


def request(columns, values=VALUES):
    quotes = {"dates": DATES, "values": values, **columns}
    return {"option": OPTION, "market": {"spot": 75, "rate": 0.04, "implied_volatility": quotes}}


@reference_cases("local-volatility")
def test_requests_that_are_hard_on_a_local_volatility_solver(client, case):
    answer = client.post("/local-vol", json=case["request"]).json()
    found = reduce(dict.get, case["field"].split("."), answer)
    assert found == pytest.approx(case["right"], abs=case["tolerance"])
    if case["field"] == "price":
        assert abs(found - case["right"]) <= answer["error_estimate"]


def test_two_routes_agree_on_a_smile_and_another_smile_is_another_solve(client):
    arithmetic, local = (
        client.post(r, json=request(STRIKES)).json() for r in ("/arithmetic", "/local-vol")
    )
    assert (arithmetic["price"], arithmetic["smile"]) == (local["price"], local["smile"])
    assert local["greeks"].keys() == {"delta", "gamma", "vega", "theta", "rho", "vegas"}
    # The same at the option's own strike, but for the far side.
    other = client.post(
        "/arithmetic", json=request(STRIKES, [VALUES[0], [0.36, None, 0.33]])
    ).json()
    assert (other["cached"], other["price"] == local["price"]) == (False, False)


def test_the_inverse_does_not_ignore_quotes(client):
    (error,) = client.post("/implied-volatility", json={**request(STRIKES), "price": 5}).json()[
        "errors"
    ]
    assert error["field"] == "market.implied_volatility"


def test_a_bad_quote_is_named_by_row_and_column(client):
    answer = client.post("/geometric", json=request(STRIKES, [VALUES[0], [0.36, "x", 0.32]]))
    (error,) = answer.json()["errors"]
    assert (answer.status_code, error["field"]) == (422, "market.implied_volatility.values[1][1]")


def long_table(heading, places):
    cells = [
        (d, p, v)
        for d, row in zip(DATES, VALUES, strict=True)
        for p, v in zip(places, row, strict=True)
    ]
    return f"Underlying,Expiry,{heading},Vol\n" + "\n".join(
        f"WTI,{d},{p},{v}" for d, p, v in cells if v
    )


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (long_table("Strike", [65, 75, 85]), STRIKES),
        (long_table("Delta", ["25P", "ATM", "25"]), DELTAS),
        ("Expiry,65,75,85\n2027-06-30,38%,35%,34%\n2027-12-31,36%,,32%", STRIKES),
        ("Expiry;25D Put;ATM;C25\n2027-06-30;0,38;0,35;0,34\n2027-12-31;0,36;;0,32", DELTAS),
    ],
    ids=["strike column", "delta column", "strike headings", "delta headings"],
)
def test_a_book_looks_up_a_smile_and_its_answer_carries_it(client, table, columns):
    twin = client.post("/arithmetic", json=request(columns)).json()["price"]
    (row,) = priced(client, BOOK, markets={"volatilities": table})
    assert (row["price"], row["warnings"]) == (pytest.approx(twin, abs=1e-6), None)
    answer = post(client, BOOK, XLSX, markets={"volatilities": table}).content
    assert "Volatilities" in openpyxl.load_workbook(io.BytesIO(answer)).sheetnames
    assert prices(priced(client, answer)) == [pytest.approx(twin, abs=1e-6)]


def test_a_sheet_of_smiles_is_not_taken_for_the_trades(client):
    twin = client.post("/arithmetic", json=request(STRIKES)).json()["price"]
    content = workbook(Smile=long_table("strike", [65, 75, 85]), Trades=BOOK)
    assert prices(priced(client, content)) == [pytest.approx(twin, abs=1e-6)]


def test_a_row_may_hold_its_own_smile(client):
    twin = client.post("/arithmetic", json=request(STRIKES, [VALUES[0]] * 2)).json()["price"]
    header, row = BOOK.split("\n")
    header += ",implied_volatility_dates,implied_volatility_strikes,implied_volatilities"
    row += ",2027-06-30 | 2027-12-31,65 | 75 | 85," + " | ".join(map(str, VALUES[0] * 2))
    assert prices(priced(client, f"{header}\n{row}")) == [pytest.approx(twin, abs=1e-6)]


def test_strikes_in_per_cent_are_not_read_as_prices(client):
    table = "Expiry,90%,100%,110%\n2027-12-31,0.36,0.34,0.32"
    (row,) = priced(client, BOOK, markets={"volatilities": table})
    assert (row["price"], "Give it as a price" in row["error"]) == (None, True)
