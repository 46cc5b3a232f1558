"""Strikes that share a solve get what each would have got alone."""

import csv
import io
import signal
import subprocess

import pytest

from app.jobs.ladders import groups
from app.processors import usable_cores
from app.schemas.examples import CRUDE
from benchmarks.server import COMMAND, Program, is_gone, wait_until

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.2}
PLAIN = {"option": {"strike": 100, "maturity": 1, "fixing_count": 12}, "market": MARKET}
QUOTES = {"times": [0.5, 1], "strikes": [80, 100, 120], "values": [[0.3, 0.25, 0.23]] * 2}
CURVE = {"times": [0.5, 1], "prices": [100, 103], "interpolation": "step"}
SMILE = {**PLAIN, "market": {"rate": 0, "forward_curve": CURVE, "implied_volatility": QUOTES}}


def struck(request, **changes):
    return {**request, "option": {**request["option"], **changes}}


def close_to(answer):
    if isinstance(answer, dict):
        return {name: close_to(each) for name, each in answer.items() if name != "cached"}
    if isinstance(answer, list):
        return list(map(close_to, answer))
    return pytest.approx(answer, rel=1e-10, abs=1e-10) if isinstance(answer, float) else answer


def test_only_the_strike_and_the_quantity_may_differ():
    requests = [
        *(PLAIN, struck(PLAIN, type="put"), struck(PLAIN, strike=90.5, quantity=7)),
        *(struck(PLAIN, strike=True), struck(PLAIN, quantity=-1), {**PLAIN, "method": "vecer"}),
        *({**PLAIN, "density": True}, {**PLAIN, "greeks": True}, [], {"option": 1}),
    ]
    items = [("arithmetic", each) for each in requests] + [("geometric", PLAIN)]
    assert groups(items) == [[0, 2], [1], *([n] for n in range(3, 11))]


def test_a_batch_answers_each_strike_as_its_own_route_does(service):
    """Good and bad, dated or on a smile, and out of order."""
    kinds = (PLAIN, {**CRUDE, "greeks": True}, SMILE, {**PLAIN, "tolerance": -1})
    changes = ({"strike": 70}, {"strike": 95.5, "quantity": 3}, {"strike": -1}, {"strike": 110})
    requests = [struck(each, **change) for change in changes for each in kinds]
    requests += [struck(kinds[1], strike=strike) for strike in (71, "72", 73)]
    batch = {"requests": [{"route": "arithmetic", "request": each} for each in requests]}
    results = service.client.post("/batch", json=batch).json()["results"]
    for request, entry in zip(requests, results, strict=True):
        alone = service.client.post("/arithmetic", json=request)
        assert entry["status"] == alone.status_code
        if alone.is_success:
            assert entry["result"] == close_to(alone.json())
        else:
            assert entry["error"]["errors"] == alone.json()["errors"]


def test_the_command_prices_a_long_book_as_the_service_does(client):
    """It has enough rows for several processes, and its ladders are spread through it."""
    rows = [
        f"{80 + n / 10},{(1, 2, -1)[n % 3]},{('arithmetic', 'geometric')[n % 5 == 0]},{1 + n % 7}"
        for n in range(400)
    ]
    book = "strike,maturity,average,quantity,spot,rate,volatility,fixing_count\n"
    book += "".join(f"{row},100,0.05,0.2,4\n" for row in rows)
    done = subprocess.run([COMMAND, "price", "-"], input=book.encode(), capture_output=True)
    assert done.returncode == 1
    ours, theirs = (
        list(csv.DictReader(io.StringIO(text.decode("utf-8-sig"))))
        for text in (done.stdout, client.post("/book", content=book).content)
    )
    assert sum(bool(row["error"]) for row in ours) == 133
    for row, other in zip(ours, theirs, strict=True):
        assert (row["strike"], row["error"]) == (other["strike"], other["error"])
        for name in ("price", "delta", "gamma", "vega") if row["price"] else ():
            assert float(row[name]) == pytest.approx(float(other[name]), rel=1e-9, abs=1e-10)


@pytest.mark.skipif(usable_cores() < 2, reason="One core needs no other process.")
@pytest.mark.parametrize(("victim", "status"), [("command", 130), ("child", 2)])
def test_the_command_leaves_no_process_and_no_file_behind(tmp_path, victim, status):
    rows = "".join(f"100,{1 + n / 1000},100,0.05,0.2,900\n" for n in range(2000))
    (book := tmp_path / "book.csv").write_text(
        f"strike,maturity,spot,rate,vol,fixing_count\n{rows}"
    )
    with Program([COMMAND, "price", str(book), "-o", str(tmp_path / "priced.csv")]) as program:
        children = wait_until(lambda: len(found := program.descendants()) > 1 and found)
        wait_until(lambda: children[0].cpu_times().user > 0.3)
        if victim == "child":
            children[0].kill()
        else:
            program.process.send_signal(signal.SIGINT)
        assert program.process.wait(30) == status
        assert "Traceback" not in program.log()
    assert all(map(is_gone, children))
    assert [each.name for each in tmp_path.iterdir()] == ["book.csv"]
