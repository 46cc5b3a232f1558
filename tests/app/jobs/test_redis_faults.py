"""Faults among replicas, workers and Redis. Every accepted job must come to an end."""

import contextlib
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.endpoints.order_flow import ORDER_FLOW
from benchmarks.server import RedisServer, Server, Worker, is_gone, wait_until
from tests.jobs import ASYNC, endless, fresh, is_right, reaches, submit, under_way
from tests.support import geometric_body


class Cluster:
    def __init__(self, stack):
        self._stack, self.redis = stack, stack.enter_context(RedisServer())
        self.server, self.worker = self.replica(), self.new_worker()
        self.client = self.server.ready().client

    def replica(self, *flags):
        flags = ("--redis-url", self.redis.url, "--lease-seconds", "2", *flags)
        return self._stack.enter_context(Server(*flags))

    def new_worker(self, drain="5"):
        return self._stack.enter_context(Worker(self.redis.url, "--drain-seconds", drain))

    def serves(self):
        """Through an ordinary solver, as the express one would not take this."""
        return is_right(reaches(self.client, submit(self.client, fresh(paths=2200)), "done", 30))


@pytest.fixture(scope="module")
def cluster():
    with contextlib.ExitStack() as stack:
        yield Cluster(stack)


@pytest.fixture
def client(cluster):
    return cluster.client


def test_a_killed_solver_costs_an_attempt_and_a_job_has_three(cluster, client):
    crashes = cluster.server.metric("asianquote_crashes_total")
    job = under_way(client, submit(client, fresh(paths=4000)))
    cluster.worker.busiest().kill()
    assert is_right(reaches(client, job, "done"))

    job = under_way(client, submit(client, endless()))
    for attempt in range(3):
        wait_until(lambda: cluster.server.metric("asianquote_solves_running") == 1)
        time.sleep(0.3)
        cluster.worker.busiest().kill()
        wait_until(
            lambda n=attempt: cluster.server.metric("asianquote_crashes_total") == crashes + 2 + n
        )
    assert "each of 3 attempts" in reaches(client, job, "failed", 20)["error"]["detail"]
    assert cluster.serves()
    assert any("exited with" in event["event"] for event in cluster.worker.events())


def test_a_frozen_solvers_job_goes_on_when_it_thaws(cluster, client):
    job = under_way(client, submit(client, fresh(paths=4000)))
    solver = cluster.worker.busiest()
    solver.suspend()
    wait_until(lambda: cluster.server.metric("asianquote_queue_depth") == 1)
    solver.resume()
    assert is_right(reaches(client, job, "done"))


def test_a_job_outlives_the_replica_that_took_it_and_keeps_its_limits(cluster, client):
    other = cluster.replica("--time-limit-seconds", "6").ready()
    request, solves = fresh(paths=2200), cluster.server.metric("asianquote_solves_total")
    here, there = submit(client, request), submit(other.client, request)
    overrunning = submit(other.client, endless())
    under_way(other.client, here)
    other.process.kill()
    first, second = reaches(client, here, "done"), reaches(client, there, "done")
    assert second["result"] == {**first["result"], "cached": True}
    assert cluster.server.metric("asianquote_solves_total") == solves + 1
    assert "time limit of 6 seconds" in reaches(client, overrunning, "failed")["error"]["detail"]
    assert cluster.serves()


def test_a_draining_replica_hands_waiting_callers_their_jobs(cluster, client):
    other = cluster.replica("--drain-seconds", "0.5").ready()
    with ThreadPoolExecutor(1) as threads:
        waiting = threads.submit(other.client.post, "/hjb-quote", json=endless())
        wait_until(lambda: cluster.server.metric("asianquote_solves_running") == 1)
        other.process.terminate()
        assert waiting.result().status_code == 202
    other.process.wait(15)
    job = waiting.result().headers["location"]
    assert client.get(job).json()["status"] == "running"
    assert client.delete(job).json()["status"] == "cancelled"


def test_a_lost_message_is_sent_again(cluster, client):
    """As when a replica dies between storing a job and telling Celery."""
    blocking = under_way(client, submit(client, endless()))
    job = submit(client, fresh(paths=2200))
    wait_until(lambda: cluster.redis.client.delete("asianquote:broker:long"))
    client.delete(blocking)
    assert is_right(reaches(client, job, "done"))


def test_with_redis_down_inline_routes_price_and_after_a_restart_jobs_finish(cluster, client):
    finished = reaches(client, submit(client, fresh()), "done")
    jobs = [under_way(client, submit(client, fresh(paths=3000))), submit(client, fresh(paths=2200))]
    with ThreadPoolExecutor(1) as threads:
        waiting = threads.submit(client.post, "/hjb-quote", json=fresh(paths=2200))
        wait_until(lambda: cluster.redis.client.scard("asianquote:unfinished") >= 2)
        time.sleep(0.2)
        cluster.redis.kill()
        for response in (
            client.post("/hjb-quote", json=fresh(), timeout=5),
            client.post("/hjb-quote", json=fresh(), headers=ASYNC, timeout=5),
            client.get(jobs[0], timeout=5),
            client.get("/readyz", timeout=5),
        ):
            assert (response.status_code, response.headers["retry-after"]) == (503, "2")
            assert response.json()["detail"] == "Redis cannot be reached."
        assert client.post("/geometric", json=geometric_body()).is_success
        trades = next(iter(ORDER_FLOW.values()))["value"]
        assert client.post("/order-flow", json=trades).is_success
        assert client.get("/healthz").is_success
        assert "asianquote_board_up 0.0" in client.get("/metrics").text
        time.sleep(2.5)  # Past the lease.
        cluster.redis.start()
        assert all(is_right(reaches(client, job, "done")) for job in jobs)
        assert waiting.result().status_code == 200
    assert client.get(f"/jobs/{finished['id']}").json() == finished
    cluster.server.ready()


def test_an_outage_just_as_a_solve_ends_does_not_cost_the_solver(cluster, client):
    """Celery is held still, so that it learns of the end only once Redis is down."""
    job = under_way(client, submit(client, fresh(paths=4000)))
    celery = cluster.worker.busiest().parent()
    celery.suspend()
    reaches(client, job, "done")
    cluster.redis.kill()
    celery.resume()
    time.sleep(1)
    cluster.redis.start()
    cluster.server.ready()
    assert cluster.serves()


def test_a_frozen_redis_is_an_outage_too(cluster, client):
    cluster.redis.process.send_signal(signal.SIGSTOP)
    try:
        assert client.post("/hjb-quote", json=fresh(), timeout=10).status_code == 503
        assert client.post("/geometric", json=geometric_body()).is_success
    finally:
        cluster.redis.process.send_signal(signal.SIGCONT)
    assert client.post("/hjb-quote", json=fresh()).status_code == 200


def test_if_redis_forgets_everything_a_waiting_caller_is_told(cluster, client):
    with ThreadPoolExecutor(1) as threads:
        waiting = threads.submit(client.post, "/hjb-quote", json=endless())
        wait_until(lambda: cluster.server.metric("asianquote_solves_running") == 1)
        cluster.redis.client.flushall()
        assert waiting.result().status_code == 503
    assert cluster.serves()


def test_a_killed_workers_solvers_exit_and_another_worker_takes_the_job(cluster, client):
    job = under_way(client, submit(client, fresh(paths=6000)))
    solvers = cluster.worker.descendants()
    cluster.worker.process.kill()
    wait_until(lambda: all(map(is_gone, solvers)), 10)
    assert client.get(job).json()["status"] == "running"
    cluster.worker = cluster.new_worker(drain="15")  # The next test's job must end within it.
    assert is_right(reaches(client, job, "done"))


def test_a_draining_worker_finishes_what_it_has_and_takes_no_more(cluster, client):
    begun = under_way(client, submit(client, fresh(paths=3000)))
    waiting = submit(client, endless())
    cluster.worker.process.terminate()
    assert cluster.worker.process.wait(20) == 0
    assert is_right(client.get(begun).json())
    assert client.get(waiting).json()["status"] == "queued"
    assert "No worker" in client.get("/readyz").json()["detail"]

    # Hurried, it hands a long solve back, which is no crash.
    crashes = cluster.server.metric("asianquote_crashes_total")
    cluster.worker = cluster.new_worker()
    under_way(client, waiting)
    cluster.worker.process.send_signal(signal.SIGINT)
    assert cluster.worker.process.wait(20) == 0
    assert cluster.server.metric("asianquote_queue_depth") == 1
    assert cluster.server.metric("asianquote_crashes_total") == crashes
    client.delete(waiting)
