"""Positions and totals, the files that hold them, and answers that are fed back."""

import io
import json
import os
import resource
import subprocess
import tempfile
from datetime import datetime

import openpyxl
import pytest

from benchmarks.server import COMMAND, RedisServer, Server
from tests import books
from tests.books import HEADER, PUT, XLSX, codes, dated_plus, plus, post, priced, prices, rows_of
from tests.support import ROOT

run = books.run
GREEKS = ("delta", "gamma", "vega", "theta", "rho")
POSITIONS = (
    f"Underlying,Ccy,{HEADER},Buy/Sell,Qty\nWTI,USD,{PUT},Buy,1000\n"
    "wti,USD,call,85,80,0.04,0.25,1,Sell,400\nTTF,EUR,call,30,32,0.03,0.6,0.5,Buy,50\n"
    "WTI,USD,call,x,80,0.04,0.25,1,Buy,1"
)


def sheets(content):
    return openpyxl.load_workbook(io.BytesIO(content))


@pytest.mark.parametrize(
    ("headings", "cells", "size", "warned"),
    [
        *(("qty", cell, -1000, []) for cell in ("-1000", '"(1,000)"', "1000-", "-1k")),
        ("Long/Short,Volume (000s)", "Short,1", -1000, []),
        ("B/S,qty", "S,-1000", -1000, []),
        ("Direction,Lots,Contract Size", "Sold,2,500", -1000, []),
        ("qty", '"1,000 bbl"', 1000, []),
        ("qty", "0", 0, []),
        ("B/S,qty", ",5", 5, ["assumed_long"]),
        ("B/S,qty", "B,", 1, ["assumed_quantity"]),
        ("Notional", "5", 5, ["assumed_quantity"]),
        ("B/S,qty", "B,-5", None, ["no_position"]),
        ("Qty (lots)", "5", None, ["no_position"]),
    ],
)
def test_a_position_is_its_size_times_one_option(client, headings, cells, size, warned):
    [row], [one] = priced(client, plus(headings, cells)), priced(client, f"{HEADER}\n{PUT}")
    assert (row["price"], row["delta"], codes(row)) == (one["price"], one["delta"], warned)
    for total, name in (("value", "price"), *zip(GREEKS, GREEKS, strict=True)):
        assert row[f"position_{total}"] == (None if size is None else size * one[name])


def test_totals_add_the_priced_rows(client, run):
    answer = post(client, POSITIONS).json()
    (long, short, gas, _), totals = rows_of(answer), answer["totals"]
    ttf, wti = totals["by_underlying"]
    assert (wti["underlying"], wti["trades"], ttf["currency"], totals["left_out"]) == (
        *("WTI", 2, "EUR", 1),
    )
    for total, name in (("value", "price"), *zip(GREEKS, GREEKS, strict=True)):
        assert wti[total] == pytest.approx(1000 * long[name] - 400 * short[name])
        assert totals["book"][total] == pytest.approx(wti[total] + 50 * gas[name])
    assert [each["value"] for each in totals["by_currency"]] == [ttf["value"], wti["value"]]
    assert "several currencies" in answer["notes"][-1]

    _, rows, said = run(POSITIONS)
    assert (len(rows), f"{wti['value']:,.2f}" in said) == (4, True)
    table = list(sheets(post(client, POSITIONS, XLSX).content)["Totals"].values)
    assert ("WTI", "USD", 2, pytest.approx(wti["value"])) in [row[:4] for row in table]


def test_xlsx_keeps_dates_and_numbers_and_gives_the_units(client):
    content = dated_plus("Trade ID,Trade Date,Premium,qty", "00123,2026-11-02,1.25,1000")
    book = sheets(post(client, content, XLSX).content)
    header, cells = book["Book"].rows
    row = {heading.value: cell for heading, cell in zip(header, cells, strict=True)}
    assert [row[name].value for name in ("expiry_date", "Trade Date", "Trade ID", "Premium")] == [
        *(datetime(2027, 12, 31), datetime(2026, 11, 2), "00123", 1.25)
    ]
    formats = [row[name].number_format for name in ("expiry_date", "rate", "position_value")]
    assert (formats, book["Book"].freeze_panes) == (["yyyy-mm-dd", "0.00##%", "#,##0.00"], "A2")
    assert "per year" in next(cell for cell in header if cell.value == "theta").comment.text
    assert "per 1.00 of volatility" in dict(book["Notes"].values)["vega"]


def test_xlsx_needs_no_temporary_folder(run, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert run(POSITIONS, "-o", output := tmp_path / "priced.xlsx")[0] == 1
    assert sheets(output.read_bytes()).sheetnames == ["Book", "Totals", "Notes"]


def test_notes_and_warnings_reach_the_file_whole(client):
    headings = [f"Comment {'x' * 40} {letter}" for letter in "abcdefgh"]
    content = f"{HEADER},tolerance,{','.join(headings)}\n{PUT},1e-15"
    [row] = priced(client, content)
    assert row["warnings"] == "tolerance_not_met"
    assert row["warning_details"].startswith("tolerance_not_met: The")
    assert headings[-1] in post(client, content, "text/csv").text.splitlines()[1]
    assert headings[-1] in sheets(post(client, content, XLSX).content)["Notes"]["B2"].value


def test_text_stays_text_in_every_cell_and_sheet(client):
    content = "underlying,currency,=Odd,type,strike,valuation,expiry\n=1+1,@X,=2,put,75,46391,46477"
    markets = {
        "markets": "underlying,rate,vol,=Note\n=1+1,4%,25%,+A1\x01",
        "curves": "underlying,contract,expiry,price\n=1+1,=3+3,2027-04-20,80",
    }
    book = sheets(post(client, content, XLSX, markets).content)
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert {"=1+1", "@X"} <= {cell.value for row in book["Totals"].rows for cell in row}
    assert "=3+3" in [cell.value for cell in book["Curves"][2]]
    assert post(client, content, "text/csv", markets).text.splitlines()[1].startswith("'=1+1,'@X")


@pytest.mark.parametrize("accept", ["text/csv", XLSX], ids=["csv", "xlsx"])
def test_an_answer_that_is_fed_back_has_its_results_replaced(client, accept):
    content = plus("Price,delta,terms", "1.5,0.5,ISDA")
    answer = post(client, content, accept).content
    if accept == XLSX:
        book, answer = sheets(answer), io.BytesIO()
        book["Book"]["C2"] = 90
        book.save(answer)
        answer = answer.getvalue()
    else:
        answer = answer.replace(b"put,75,80", b"put,75,90")
    [row], [right] = priced(client, answer), priced(client, content.replace("80", "90"))
    assert list(row) == list(right)
    assert (row["price_new"], row["terms_new"]) == (right["price_new"], right["terms_new"])
    assert (float(row["Price"]), float(row["delta"]), row["terms"]) == (1.5, 0.5, "ISDA")


def test_every_stale_set_goes_but_a_users_own_greeks_stay(client):
    old = "price,bid,ask,spread,delta,gamma,vega,theta,rho,error_estimate,method,warnings,error"
    twice = plus(f"{old},{old.replace(',', '_new,')}_new,Desk", "1," * 26 + "Oslo")
    [row] = priced(client, twice)
    assert list(row) == list(priced(client, plus("Desk", "Oslo"))[0])
    [own] = priced(client, plus("price,delta,gamma,vega,theta,rho", "1,2,3,4,5,6"))
    assert (own["price"], own["rho"], own["price_new"]) == ("1", "6", row["price"])


def test_a_failed_write_leaves_the_last_good_answer(run, tmp_path):
    (output := tmp_path / "priced.csv").write_text("yesterday's")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        status, _, said = run(POSITIONS, "-o", output)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, output.read_text(), "priced.csv: File too large" in said) == (
        *(2, "yesterday's", True),
    )
    assert sorted(os.listdir(tmp_path)) == ["book", "priced.csv"]


def test_an_interruption_leaves_no_file(run, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("app.books.parcels.priced_group", interrupted)
    assert run(POSITIONS, "-o", tmp_path / "priced.csv")[0] == 130
    assert os.listdir(tmp_path) == ["book"]


def test_a_replaced_answer_keeps_its_link_and_its_permissions(run, tmp_path):
    (real := tmp_path / "real.json").touch(0o600)
    (link := tmp_path / "latest.json").symlink_to(real)
    run(POSITIONS, "-o", link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    assert json.loads(real.read_text())["totals"]["book"]["trades"] == 3
    assert run(POSITIONS, "-o", tmp_path / "absent" / "priced.csv")[0] == 2


def test_standard_input_is_never_overwritten(tmp_path):
    (path := tmp_path / "a.xlsx").write_bytes(content := books.workbook(Book=POSITIONS))
    with path.open("rb") as source:
        done = subprocess.run(
            [COMMAND, "price", "-", "-o", path], stdin=source, capture_output=True
        )
    assert (done.returncode, b"would be lost" in done.stderr) == (2, True)
    assert path.read_bytes() == content


def test_a_book_job_of_the_first_release_still_opens():
    """The file is what that release left in Redis, and what it answered. Never rewrite it."""
    stored = json.loads((ROOT / "tests" / "data" / "book-job-format-1.json").read_text())
    with RedisServer() as redis, Server("--redis-url", redis.url) as server:
        redis.client.hset(stored["key"], mapping=stored["hash"])
        client, address = server.ready("/healthz").client, f"/jobs/{stored['job']['id']}"
        result, old = client.get(address).json()["result"], stored["job"]["result"]
        assert {name: result[name] for name in old} == old
        assert client.get(address, headers={"Accept": "text/csv"}).text == stored["csv"]
        sheet = sheets(client.get(address, headers={"Accept": XLSX}).content)["Book"]
    assert [cell.value for cell in sheet[1]] == old["columns"]
    assert prices(rows_of(old)[:1]) == [pytest.approx(sheet["Z2"].value)]
