"""Jobs and their faults, with real worker processes."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.server import running_server, wait_until
from tests.support import body, geometric_body

ASYNC = {"Prefer": "respond-async"}
_seeds = itertools.count()


def fresh(paths=2):
    return body(simulate={"paths": paths, "seed": next(_seeds)})


def endless():
    """Over a minute of work: every test ends it long before that."""
    return fresh(paths=200_000)


def submit(client, request):
    response = client.post("/hjb-quote", json=request, headers=ASYNC)
    assert response.status_code == 202
    assert response.headers["location"] == f"/jobs/{response.json()['id']}"
    return response.headers["location"]


def reaches(client, job, status):
    return wait_until(lambda: (found := client.get(job).json())["status"] == status and found)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def small():
    with running_server("--workers", "1", "--queue-limit", "3") as server:
        yield server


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


def test_the_bellman_method_on_the_papers_grid_is_a_job_with_progress(client):
    job = submit(client, body(method="bellman"))
    wait_until(lambda: 0.2 < client.get(job).json()["progress"] < 1)
    result = reaches(client, job, "done")["result"]
    assert result["method"] == "bellman"
    assert 0.01 < abs(result["bid"] - 2.57536) <= result["error_estimate"]


def test_identical_requests_in_flight_share_one_solve(client):
    request = fresh(paths=2000)
    with ThreadPoolExecutor(6) as threads:
        answers = list(
            threads.map(lambda _: client.post("/hjb-quote", json=request).json(), range(6))
        )
    assert sorted(answer.pop("cached") for answer in answers) == [False] + [True] * 5
    assert all(answer == answers[0] for answer in answers)


def test_cancelling_one_job_leaves_the_other_that_shares_its_solve(small):
    request = fresh(paths=3000)
    first, second = submit(small.client, request), submit(small.client, request)
    reaches(small.client, first, "running")
    assert small.client.get(second).json()["status"] == "running"  # There is only one worker.
    assert small.client.delete(first).json()["status"] == "cancelled"
    assert reaches(small.client, second, "done")["result"]["bid"] == pytest.approx(2.575, abs=1e-3)
    assert small.client.get(first).json()["result"] is None


def test_cancelling_kills_a_running_solve_and_the_next_is_served(small):
    client = small.client
    job = submit(client, endless())
    reaches(client, job, "running")
    [solver] = small.workers()
    assert client.post("/geometric", json=geometric_body()).is_success
    assert client.get("/healthz").is_success

    queued = submit(client, endless())
    assert client.get(queued).json()["status"] == "queued"
    assert client.delete(queued).json()["status"] == "cancelled"
    assert client.get(job).json()["status"] == "running"

    assert client.delete(job).json()["status"] == "cancelled"
    wait_until(lambda: is_gone(solver), 10)
    assert client.post("/hjb-quote", json=fresh()).status_code == 200


def test_a_full_queue_says_when_to_retry_and_still_serves_the_cache(small):
    client, known = small.client, fresh()
    client.post("/hjb-quote", json=known).raise_for_status()
    jobs = [submit(client, endless()) for _ in range(3)]
    response = client.post("/hjb-quote", json=fresh())
    assert (response.status_code, response.headers["retry-after"]) == (503, "2")
    assert client.post("/hjb-quote", json=known).json()["cached"]
    for job in reversed(jobs):
        client.delete(job)


def test_a_crash_fails_only_its_own_job(small):
    client = small.client
    doomed, bystander = submit(client, endless()), submit(client, fresh())
    wait_until(lambda: client.get(doomed).json()["progress"] > 0)
    small.workers()[0].kill()
    assert reaches(client, doomed, "failed")["error"]["status"] == 503
    assert reaches(client, bystander, "done")["error"] is None


def test_a_worker_killed_while_idle_is_replaced(small):
    small.client.post("/hjb-quote", json=fresh()).raise_for_status()
    [solver] = small.workers()
    solver.kill()
    wait_until(lambda: is_gone(solver))
    assert small.client.post("/hjb-quote", json=fresh()).status_code == 200


def test_a_refusal_found_while_solving_fails_the_job_with_its_field(client):
    error = reaches(client, submit(client, body(max_rate=1e6)), "failed")["error"]
    assert (error["status"], error["errors"][0]["field"]) == (422, "execution.max_rate")


@pytest.mark.parametrize(
    ("prefer", "status"),
    [("wait=0", 202), ("wait=30", 200), ("respond-async, wait=30", 200), ("wait=soon", 200)],
)
def test_how_long_to_wait_is_the_callers_choice(client, prefer, status):
    assert client.post("/hjb-quote", json=fresh(), headers={"Prefer": prefer}).status_code == status


def test_a_long_wait_becomes_a_job_which_the_time_limit_ends():
    flags = ("--workers", "1", "--wait-seconds", "0.2", "--time-limit-seconds", "1")
    with running_server(*flags) as server:
        [solver] = server.workers()
        response = server.client.post("/hjb-quote", json=endless())
        assert response.status_code == 202
        error = reaches(server.client, response.headers["location"], "failed")["error"]
        assert "time limit of 1 seconds" in error["detail"]
        wait_until(lambda: is_gone(solver), 10)
        reaches(server.client, submit(server.client, fresh()), "done")


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_workers_do_not_outlive_the_service(stop):
    with running_server("--workers", "1") as server:
        reaches(server.client, submit(server.client, endless()), "running")
        [solver] = server.workers()
        getattr(server.process, stop)()
        assert wait_until(lambda: is_gone(solver), 10)


def test_a_starting_service_is_alive_but_not_ready_and_holds_requests():
    with running_server("--workers", "1", until="/healthz") as server:
        assert server.client.get("/readyz").status_code == 503
        job = submit(server.client, fresh())
        assert server.client.post("/geometric", json=geometric_body()).is_success
        reaches(server.client, job, "done")
        assert server.client.get("/readyz").json() == {"status": "ready"}
