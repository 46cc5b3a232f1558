"""What jobs do in both modes, with real solver processes and a real Redis server."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.server import wait_until
from tests.jobs import BASE_BID, endless, fresh, is_right, reaches, submit, under_way
from tests.support import ROOT, body, geometric_body

QUEUE_LIMIT = 8


@pytest.fixture
def client(service):
    return service.client


def test_a_job_reports_progress_and_then_the_result(client):
    request, seen = fresh(paths=3000), []
    job = submit(client, request)
    wait_until(lambda: seen.append(client.get(job).json()) or seen[-1]["status"] == "done")
    progress = [state["progress"] for state in seen]
    assert progress == sorted(progress)
    assert any(0 < fraction < 1 for fraction in progress)
    assert (progress[-1], seen[-1]["error"], seen[0]["result"]) == (1, None, None)
    assert client.post("/hjb-quote", json=request).json() == {**seen[-1]["result"], "cached": True}
    assert client.delete(job).json() == seen[-1]
    assert client.get(submit(client, request)).json()["status"] == "done"


def test_identical_requests_in_flight_share_one_solve(service, client):
    request, solves = fresh(paths=1000), service.metric("asianquote_solves_total")
    with ThreadPoolExecutor(6) as threads:
        answers = list(
            threads.map(lambda _: client.post("/hjb-quote", json=request).json(), range(6))
        )
    assert sorted(answer.pop("cached") for answer in answers) == [False] + [True] * 5
    assert all(answer == answers[0] for answer in answers)
    assert service.metric("asianquote_solves_total") == solves + 1


def test_cancelling_one_job_leaves_the_other_that_shares_its_solve(client):
    request = fresh(paths=3000)
    first, second = submit(client, request), submit(client, request)
    reaches(client, first, "running")
    assert client.get(second).json()["status"] == "running"
    assert client.delete(first).json()["status"] == "cancelled"
    assert is_right(reaches(client, second, "done"))
    assert client.get(first).json()["result"] is None


def test_a_refusal_found_while_solving_fails_the_job_with_its_field(service, client):
    failed = service.metric('asianquote_jobs_total{status="failed"}')
    error = reaches(client, submit(client, body(max_rate=1e6)), "failed")["error"]
    assert (error["status"], error["errors"][0]["field"]) == (422, "execution.max_rate")
    assert service.metric('asianquote_jobs_total{status="failed"}') == failed + 1


@pytest.mark.parametrize(
    ("prefer", "status"),
    [("wait=0", 202), ("wait=30", 200), ("respond-async, wait=30", 200), ("wait=soon", 200)],
)
def test_how_long_to_wait_is_the_callers_choice(client, prefer, status):
    response = client.post("/hjb-quote", json=fresh(), headers={"Prefer": prefer})
    assert response.status_code == status
    if status == 202:
        reaches(client, response.headers["location"], "done")


def test_behind_long_solves_short_ones_pass_until_the_queue_is_full(service, client):
    known = fresh()
    client.post("/hjb-quote", json=known).raise_for_status()
    jobs = [under_way(client, submit(client, endless()))]
    jobs += [submit(client, endless()) for _ in range(QUEUE_LIMIT - 3)]
    assert client.post("/hjb-quote", json=fresh()).json()["bid"] == pytest.approx(
        BASE_BID, abs=1e-3
    )
    assert client.post("/geometric", json=geometric_body()).is_success
    assert client.get("/healthz").is_success

    # This one looks short and is not, so the express solver passes it on.
    jobs.append(submit(client, body(maturity=30, volatility=0.6, tolerance=1e-4)))
    wait_until(lambda: client.get(jobs[-1]).json()["status"] == "running")
    assert client.post("/hjb-quote", json=fresh()).status_code == 200
    wait_until(lambda: service.metric("asianquote_queue_depth") == QUEUE_LIMIT - 2)

    jobs.append(submit(client, endless()))
    response = client.post("/hjb-quote", json=fresh())
    assert (response.status_code, response.headers["retry-after"]) == (503, "2")
    assert client.post("/hjb-quote", json=known).json()["cached"]

    assert client.get(jobs[1]).json()["status"] == "queued"
    for job in reversed(jobs):
        assert client.get(jobs[0]).json()["status"] == "running"
        assert client.delete(job).json()["status"] == "cancelled"
    # Only an ordinary solver takes this, so the cancelled solve has let go of it.
    assert is_right(reaches(client, submit(client, fresh(paths=2200)), "done", 30))
    assert service.metric("asianquote_queue_depth") == 0


def test_a_request_id_follows_the_request(service, client):
    headers = {"X-Request-ID": f"desk-7.{time.time_ns()}"}
    response = client.post("/hjb-quote", json=fresh(), headers=headers)
    assert response.headers["x-request-id"] == headers["X-Request-ID"]
    answered = {"event": "Answered.", "route": "/hjb-quote", "request_id": headers["X-Request-ID"]}
    wait_until(lambda: any(answered.items() <= event.items() for event in service.events()))
    made_up = client.get("/nowhere", headers={"X-Request-ID": '"}{ forged'}).headers["x-request-id"]
    assert made_up.isalnum()


def test_metrics_count_hits_and_time_routes_without_taking_callers_text(service, client):
    names = (
        "asianquote_cache_hits_total",
        "asianquote_cache_misses_total",
        'asianquote_request_duration_seconds_count{method="POST",route="/hjb-quote",status="200"}',
    )
    before, request = list(map(service.metric, names)), fresh()
    for _ in range(3):
        client.post("/hjb-quote", json=request)
    assert [service.metric(name) - was for name, was in zip(names, before, strict=True)] == [
        2,
        1,
        3,
    ]
    client.get("/jobs/callers-text")
    client.get("/callers-text")
    assert "callers-text" not in client.get("/metrics").text


def test_the_manual_lists_every_metric(service, client):
    table = (
        (ROOT / "docs/service/operations.md").read_text().split("| Metric |")[1].split("\n\n")[0]
    )
    listed = {name for row in table.splitlines()[2:] for name in row.split("|")[1].split("`")[1::2]}
    served = re.findall(r"# TYPE asianquote_(\w+)", client.get("/metrics").text)
    assert listed == {name for name in served if not name.endswith("_created")}
