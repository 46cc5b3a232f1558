"""How the page reads what is pasted and typed: its own modules, run in Chromium."""

import pytest

from tests.app.web.support import TODAY

_READ = """async ([module, name, ...rest]) => {
    const reader = (await import(`/static/reading/${module}.js`))[name];
    try {
        return reader(...rest);
    } catch (error) {
        if (!(error instanceof (await import("/static/reading/faults.js")).Unreadable)) throw error;
        return { fault: error.message, setting: error.setting, answers: error.answers };
    }
}"""
READERS = {
    "curve": ("prices", "readCurve"),
    "fixings": ("prices", "readFixings"),
    "days": ("prices", "readDays"),
    "quotes": ("volatilities", "readQuotes"),
}
MARCH, APRIL = "2027-03-22", "2027-04-05"


@pytest.fixture(scope="module")
def run(tab, server):
    tab.goto(f"{server.url}/#view=book")
    yield lambda *arguments: tab.evaluate(_READ, arguments)
    tab.goto("about:blank")


@pytest.fixture(scope="module")
def read(run):
    def read(kind, text, settings=None, **context):
        return run(*READERS[kind], text, settings or {}, {"today": TODAY, **context})

    return read


def rows(reading):
    assert "fault" not in reading, reading
    return [(entry["day"], *entry["values"]) for entry in reading["entries"]]


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-22\t1275.2\n2027-04-05\t1274.6",
        "\ufeffDate\tPrice\r\n22/03/2027\t1,275.20\r\n05/04/2027\t1,274.60\r\n\r\n",
        "3/22/27\t$1,275.20\n4/5/27\t$1,274.60",
        "Datum;Preis\n22.03.2027;1.275,20 €\n05.04.2027;1.274,60 €",
        "22 mars 2027\t1\u202f275,2\n5 avr. 2027\t1\u202f274,6",
        "22. März 2027\t1’275.20\n5 de abril de 2027\t1’274.60",
        "2027年3月22日\t１２７５．２\n2027年4月5日\t1274.6",
        "Mon, Mar 22nd, 2027\t1275.2\n05-Apr-27\t1.2746E+03",
        "46468\t1275.2\n46482\t1274.6",
        "20270322\t1275.2\n2027/04/05 00:00:00\t1274.6",
        '"Date","Price"\n"Mar 22, 2027","1,275.20"\n"Apr 5, 2027","1,274.60"',
        "22 Mar 2027 1275,2\n5 Apr 2027   1274,6",
        "2027-03-22\t1275.2\n2027-04-05 1274.6",
        "Price\tDate\n1274.6\t2027-04-05\n1275.2\t2027-03-22\n1275.2\t2027-03-22",
        "Date\t2027-03-22\t2027-04-05\nPrice\t1275.2\t1274.6",
        "Gold\nAs of\t2027-03-10\nDate\tPrice\n\t$/oz\n2027-03-22\t1275.2\n2027-04-05\t1274.6",
        "| Date | Price |\n|---|---|\n| 2027-03-22 | 1275.2 |\n| 2027-04-05 | 1274.6 |",
        'Month\tFirst notice\t"Last\ntrade"\tOpen\tPrior settle\tSettle\tVolume\n'
        "APR 27\t2027-03-24\t2027-03-22\t1270\t1271\t1275.2\t90,123\n"
        "MAY 27\t2027-04-07\t2027-04-05\t1269\t1270\t1274.6\t12,345",
    ],
)
def test_one_curve_in_many_spellings(read, text):
    assert rows(read("curve", text)) == [(MARCH, 1275.2), (APRIL, 1274.6)]


def test_it_says_what_it_assumed_and_what_it_left_out(read):
    text = "WTI\nDate\tSettle\tOpen\n22/03/2027 14:30\t75,2\t75\nSource: broker"
    assert read("curve", text)["notes"] == [
        "“WTI” is taken for a title.",
        "Line 4, “Source: broker”, is not used.",
        "Dates have the day first.",
        "Times of day are not used.",
        "Prices are from “Settle”.",
        "The decimal mark is a comma.",
        "Not used: “Open”.",
    ]


@pytest.mark.parametrize(
    ("kind", "text", "outcomes"),
    [
        ("curve", "05/04/2027\t75", [(APRIL, 75), ("2027-05-04", 75)]),
        ("curve", "27-03-28\t75", [("2028-03-27", 75), ("2027-03-28", 75)]),
        ("curve", f"{MARCH}\t3,125", [(MARCH, 3125), (MARCH, 3.125)]),
        ("curve", f"{MARCH}\t3.125", [(MARCH, 3.125), (MARCH, 3125)]),
        ("curve", f"Date\tBid\tAsk\n{MARCH}\t75\t76", [(MARCH, 75), (MARCH, 76)]),
        ("curve", f"{MARCH}\t{APRIL}\t75", [(MARCH, 75), (APRIL, 75)]),
        ("quotes", f"{MARCH}\t3.5", [(MARCH, 0.035), (MARCH, 3.5)]),
        ("quotes", f"Expiry\tVol (%)\n{MARCH}\t0.34", [(MARCH, 0.0034), (MARCH, 0.34)]),
    ],
)
def test_what_is_ambiguous_is_refused_until_it_is_answered(read, kind, text, outcomes):
    doubt = read(kind, text)
    answered = [read(kind, text, {doubt["setting"]: answer}) for _, answer in doubt["answers"]]
    assert [rows(each)[0] for each in answered] == outcomes


def test_a_heading_may_give_the_order_of_dates(read):
    assert rows(read("curve", "Date (mm/dd/yyyy)\tPrice\n04/05/2027\t75")) == [(APRIL, 75)]


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("curve", f"31/02/2027\t75\n{APRIL}\t74", "Line 1: “31/02/2027” is not a date"),
        ("curve", f"{MARCH}\t75\n2027-04-31\t74", "Line 2: “2027-04-31” is not a date"),
        ("curve", "22/03/2027\t75\n04/20/2027\t74", "not in one order"),
        ("curve", "Apr-27\t75\nMay-27\t74", "each last trading day"),
        ("curve", f"{MARCH}\t75\n{APRIL}\t#N/A", "Line 2: “#N/A” is not a number"),
        ("curve", f"{MARCH}\t75\n{APRIL}", "Line 2 has an empty cell"),
        ("curve", f"{MARCH}\t75\n{MARCH}\t76", "Lines 1 and 2 both give 22 Mar 2027"),
        ("curve", f"{MARCH}\t34%", "is a percentage"),
        ("curve", f"Tenor\tFwd points\n1M\t12.5\n{APRIL}\t25", "no column of prices"),
        ("curve", f"Product\tDate\tPrice\nWTI\t{MARCH}\t75\nBrent\t{APRIL}\t79", "2 underlyings"),
        ("fixings", "2027-03-01T23:00Z\t75", "time zone"),
        ("days", f"2027-02-30\n{MARCH}", "“2027-02-30” is not a date"),
        ("days", f"Date\tWeight\n{MARCH}\t2\n{APRIL}\t1", "same weight"),
        ("quotes", f"{MARCH}\t34\n{APRIL}\t0.32", "looks like a fraction"),
        ("quotes", f"Expiry\tFwd vol\n{MARCH}\t34", "another kind of volatility"),
        ("quotes", "Tenor\tATM\t25D RR\t25D BF\n1M\t8.1\t-0.4\t0.2", "spread between"),
        ("quotes", f"\t90%\t100%\t110%\n{MARCH}\t36\t34\t35", "Strikes in per cent"),
        ("quotes", f"Strike 70 75 80\n{MARCH} 36 35\n{APRIL} 36 34 35", "Line 2 has too few"),
        ("quotes", f"Strike\t70\t7S\t80\n{MARCH}\t36\t34\t35", "no strike or delta"),
        ("quotes", f"Strike\t70\tATM\t80\n{MARCH}\t36\t34\t35", "both strikes and deltas"),
        ("quotes", f"2027-02-30\t36\t34\n{APRIL}\t36\t34", "“2027-02-30” is not a date"),
    ],
)
def test_a_fault_is_named(read, kind, text, words):
    assert words in read(kind, text)["fault"]


@pytest.mark.parametrize(
    "text",
    [
        f"{MARCH}\t36.5%\n{APRIL}\t32.125%",
        f"Expiry\tVol\n{MARCH}\t36,5 %\n{APRIL}\t32,125 %",
        f"{MARCH}\t36.5\n{APRIL}\t32.125",
        f"{MARCH}\t0,365\n{APRIL}\t0,32125",
        f"Expiry\tFuture\tStrike\tIV\n{MARCH}\t75.2\t75\t36.5\n{APRIL}\t74.6\t74.5\t32.125",
        "12d\t36.5\n26 days\t32.125",
        "Apr 27\t36.5\nMAY27\t32.125",
    ],
)
def test_volatilities_in_many_spellings(read, text):
    curve = read("curve", f"Apr-27\t{MARCH}\t75.2\nMay-27\t{APRIL}\t74.6")
    assert rows(read("quotes", text, curve=curve)) == [(MARCH, 0.365), (APRIL, 0.32125)]


def test_a_curves_own_volatilities_are_used_or_said_not_to_be(read):
    text = f"Expiry\tPrice\tImplied Vol (%)\n{MARCH}\t75.2\t36.5"
    assert rows(read("curve", text, withVolatilities=True)) == [(MARCH, 75.2, 0.365)]
    assert read("curve", text)["notes"] == ["Not used: “Implied Vol (%)”."]


def test_a_fixing_with_no_price_is_left_out_and_counted(read):
    reading = read("fixings", "2027-03-01\t-37.63\n2027-03-02\t#N/A\n2027-03-03\t(1.5)")
    assert rows(reading) == [("2027-03-01", -37.63), ("2027-03-03", -1.5)]
    assert reading["notes"] == ["1 date has no price."]


@pytest.mark.parametrize("text", [f"{MARCH}, {APRIL}", f"{MARCH}\t{APRIL}", "22 Mar 27\n5 Apr 27"])
def test_a_list_of_dates(read, text):
    assert rows(read("days", text)) == [(MARCH,), (APRIL,)]


STRIKES = {"name": "strikes", "places": [70, 75, 80]}
DELTAS = {"name": "deltas", "places": [0.25, 0.5, 0.75]}


@pytest.mark.parametrize(
    ("text", "axis"),
    [
        (f"Strike\t70\t75\t80\n{MARCH}\t36\t34\t35", STRIKES),
        (f"K=80\tK=75\tK=70\n{MARCH}\t35%\t34%\t36%", STRIKES),
        (f"Strike\t{MARCH}\n70\t36\n75\t34\n80\t35", STRIKES),
        (f"Expiry\tStrike\tVol\n{MARCH}\t70\t36\n{MARCH}\t80\t35\n{MARCH}\t75\t34", STRIKES),
        (f"\t25D Put\tATM\t25D Call\n{MARCH}\t35\t34\t36", DELTAS),
        (f"Expiry\t25ΔC\t50Δ\t25ΔP\n{MARCH}\t36\t34\t35", DELTAS),
        (f"Call delta\t25D\t50D\t75D\n{MARCH}\t36\t34\t35", DELTAS),
        (f"\t25P\tATM\t25C\n{MARCH}\t35\t34\t36", DELTAS),
        (f"Strike\t70P\t75C\t80C\n{MARCH}\t36\t34\t35", STRIKES),
        (f"Delta\t-0,25\t0,5\t0,25\n{MARCH}\t35\t34\t36", DELTAS),
        (f"Put delta\t25%\t50%\t75%\n{MARCH}\t35\t34\t36", DELTAS),
    ],
)
def test_smiles_in_many_layouts(read, text, axis):
    reading = read("quotes", text)
    assert (rows(reading), reading["axis"]) == ([(MARCH, 0.36, 0.34, 0.35)], axis)


def test_deltas_down_the_side_are_not_taken_for_tenors(read):
    reading = read("quotes", f"Put delta\t{MARCH}\t{APRIL}\n25D\t35\t33\n50D\t34\t32")
    assert rows(reading) == [(MARCH, 0.34, 0.35), (APRIL, 0.32, 0.33)]
    assert reading["axis"] == {"name": "deltas", "places": [0.5, 0.75]}


def test_headings_that_traders_use_in_two_senses_are_queried(read):
    assert read("quotes", f"\t25P\t30C\n{MARCH}\t36\t34")["setting"] == "sided"
    text = f"Date\tSettle\tVol\n{MARCH}\t75.2\t90"
    assert read("curve", text, withVolatilities=True)["setting"] == "vol"
    assert rows(read("curve", text, {"vol": "volume"}, withVolatilities=True)) == [(MARCH, 75.2)]


def test_a_smile_may_have_gaps(read):
    text = f"Strike\t70\t75\t80\n{MARCH}\t36\t\t35\n{APRIL}\t-\t34\t33"
    assert rows(read("quotes", text)) == [(MARCH, 0.36, None, 0.35), (APRIL, None, 0.34, 0.33)]


def test_bare_headings_of_a_smile_may_be_strikes_or_either_kind_of_delta(read):
    text = f"\t10\t50\t75\n{MARCH}\t36\t34\t35"
    answers = [answer for _, answer in read("quotes", text)["answers"]]
    places = [read("quotes", text, {"smile": answer})["axis"]["places"] for answer in answers]
    assert places == [[10, 50, 75], [0.1, 0.5, 0.75], [0.25, 0.5, 0.9]]


@pytest.mark.parametrize(
    ("reader", "text", "value"),
    [
        ("number", "74,6", 74.6),
        ("number", "1 250.5", 1250.5),
        ("amount", "250,000", 250_000),
        ("amount", "1,5m", 1_500_000),
        ("percentage", "4,125 %", 0.04125),
        ("percentage", "−25bp", -0.0025),
        ("percentage", "0.04", 0.04),
        ("date", "22 Mar 27 2:30 PM", f"{MARCH}T14:30"),
    ],
)
def test_typed_values(run, reader, text, value):
    assert run("typed", reader, text)["value"] == value


@pytest.mark.parametrize(
    ("reader", "text", "values"),
    [
        ("amount", "250.000", [250, 250_000]),
        ("percentage", "4", [0.04, 4]),
        ("date", "05/04/2027", [APRIL, "2027-05-04"]),
    ],
)
def test_an_ambiguous_value_offers_each_reading_as_sure_text(run, reader, text, values):
    answers = run("typed", reader, text)["answers"]
    assert [run("typed", reader, answer)["value"] for _, answer in answers] == values


def test_a_browser_with_decimal_commas_is_asked_about_thousands(browser, server):
    with browser.new_context(locale="de-DE") as context:
        page = context.new_page()
        page.goto(f"{server.url}/healthz")
        answers = page.evaluate(_READ, ["typed", "number", "3,125"])["answers"]
        values = [page.evaluate(_READ, ["typed", "number", text])["value"] for _, text in answers]
    assert values == [3125, 3.125]
