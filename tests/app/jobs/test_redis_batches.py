"""Large jobs in Redis: taken in short steps, fed to the queue, and finished in a full server."""

import contextlib
import json
import re
import signal
import threading
import time
from types import SimpleNamespace

import psutil
import pytest

from benchmarks.server import RedisServer, Server, Worker, wait_until
from tests.jobs import ASYNC, endless, fresh, is_right, reaches, submit, sweep, under_way
from tests.support import ROOT, body

LARGE_ANSWER = body(average="geometric", schedule_points=1200)  # About 180 kB.


@pytest.fixture(scope="module")
def site():
    with (
        RedisServer() as store,
        Worker(store.url) as worker,
        Server(
            "--redis-url", store.url, "--job-megabytes", "8", "--cache-megabytes", "1"
        ) as server,
    ):
        yield SimpleNamespace(store=store, redis=store.client, worker=worker, server=server)


@pytest.fixture
def client(site):
    yield site.server.ready().client
    if site.redis.info("memory")["maxmemory"]:
        site.redis.config_set("maxmemory", 0)
        with site.redis.pubsub(ignore_subscribe_messages=True) as notices:
            notices.subscribe("asianquote:finished")
            for _ in range(2):  # Between two sweeps, the replica reads the limit again.
                wait_until(lambda: (notices.get_message() or {}).get("data") == b"")
    wait_until(lambda: unfinished_records(site.redis) == [])
    assert {*site.redis.hmget("asianquote:counts", "queued_bytes", "batch_bytes")} <= {b"0", None}


def unfinished_records(redis):
    kinds = "solve riders backlog active unfinished drafts feeding fed queued leases sizes:batch"
    return [key for kind in kinds.split() for key in redis.keys(f"asianquote:{kind}*")]


def leave_room(redis, size):
    memory = redis.info("memory")
    redis.config_set(
        "maxmemory", memory["used_memory"] - memory["mem_not_counted_for_evict"] + size
    )


def bulky_sweep():
    """Its requests come to 12 MB."""
    request = endless()
    request["option"].update(fixing_count=2, past_fixings=[100.123456789012] * 10_000)
    return sweep(70, request, "hjb-quote")


def statuses(job):
    return [each["status"] for each in job["result"]["results"]]


@contextlib.contextmanager
def commands_in_each_step(redis):
    """How long a step holds Redis, in a measure that a busy machine does not change."""
    steps = [0]

    def record(monitor):
        while b"the-end" not in (line := monitor.connection.read_response()):
            if b" lua] " in line[:40]:
                steps[-1] += 1
            else:
                steps.append(0)

    with redis.monitor() as monitor:
        (recorder := threading.Thread(target=record, args=[monitor], daemon=True)).start()
        yield steps
        redis.echo("the-end")
        recorder.join()


def test_a_large_batch_holds_up_neither_redis_nor_the_queue(site, client):
    with commands_in_each_step(site.redis) as steps:
        job = under_way(client, submit(client, sweep(10_000), "/sweep"))
        assert client.post("/hjb-quote", json=fresh()).status_code == 200
        assert site.redis.llen("asianquote:broker:long") < 10
        assert site.server.metric("asianquote_queue_depth") > 5_000
        assert client.delete(job).json()["status"] == "cancelled"
    assert 100 < max(steps) < 3_000


def test_a_batch_larger_than_the_room_leaves_some_for_single_requests(client):
    job = submit(client, bulky_sweep(), "/sweep")
    assert client.post("/hjb-quote", json=fresh()).status_code == 200
    assert "queue is full" in client.post("/sweep", json=sweep(3)).json()["detail"]
    client.delete(job)


def test_a_batch_refused_while_redis_stalls_is_not_accepted_when_it_wakes(site, client):
    jobs = set(site.redis.keys("asianquote:job:*"))
    site.store.process.send_signal(signal.SIGSTOP)
    try:
        assert client.post("/sweep", json=sweep(9), headers=ASYNC).status_code == 503
    finally:
        site.store.process.send_signal(signal.SIGCONT)
    site.server.ready()
    wait_until(lambda: set(site.redis.keys("asianquote:job:*")) <= jobs, 10)
    assert site.server.metric("asianquote_solves_running") == 0


def test_a_step_that_comes_too_late_accepts_nothing_even_if_its_replica_has_died(site, client):
    with Server("--redis-url", site.store.url) as doomed:
        wait_until(lambda: "Connected to Redis" in doomed.log())
        submit(doomed.client, fresh())  # So that it has a connection ready, and the script.
        wait_until(lambda: unfinished_records(site.redis) == [])
        jobs = set(site.redis.keys("asianquote:job:*"))
        cancelled = site.redis.hget("asianquote:counts", "cancelled")
        site.store.process.send_signal(signal.SIGSTOP)
        try:
            assert (
                doomed.client.post("/hjb-quote", json=endless(), headers=ASYNC).status_code == 503
            )
            doomed.kill()
            time.sleep(1)
        finally:
            site.store.process.send_signal(signal.SIGCONT)
    site.server.ready()
    assert set(site.redis.keys("asianquote:job:*")) == jobs
    assert site.redis.hget("asianquote:counts", "cancelled") == cancelled  # Not even for a moment.


def test_a_draft_that_a_dead_replica_left_is_removed(site, client):
    site.redis.hset("asianquote:job:left", mapping={"format": 2, "status": "draft"})
    site.redis.rpush("asianquote:backlog:left", "a task")
    site.redis.zadd("asianquote:drafts", {"left": 1})
    wait_until(lambda: site.redis.keys("asianquote:*:left") == [])


def test_a_batch_that_does_not_fit_in_redis_is_refused_whole(site, client):
    site.redis.flushall()
    leave_room(site.redis, 3_000_000)
    response = client.post("/sweep", json=bulky_sweep(), headers=ASYNC)
    assert (response.status_code, response.json()["detail"]) == (503, "Redis is out of memory.")
    wait_until(lambda: site.redis.keys("asianquote:job:*") == [])
    wait_until(lambda: client.post("/hjb-quote", json=fresh()).status_code == 200)


def test_an_accepted_batch_finishes_in_a_full_redis_even_if_celery_restarts(site, client):
    blocking = under_way(client, submit(client, endless()))
    job = submit(client, sweep(100), "/sweep")
    site.redis.config_set("maxmemory", 1)
    assert client.get("/readyz").json()["detail"] == "Redis is out of memory."
    for each in site.worker.descendants():
        with contextlib.suppress(psutil.NoSuchProcess):
            each.kill()
    assert client.delete(blocking).json()["status"] == "cancelled"
    assert statuses(reaches(client, job, "done")) == [200] * 100


def test_an_answer_that_fills_redis_makes_way_once_it_is_fetched(site, client):
    site.redis.flushall()
    leave_room(site.redis, 2_000_000)
    job = submit(client, sweep(50, LARGE_ANSWER, "hjb-quote"), "/sweep")
    wait_until(lambda: site.redis.hget("asianquote:counts", "done"))
    wait_until(lambda: site.redis.keys("asianquote:cache:*") == [])  # The cache goes first.
    assert client.post("/hjb-quote", json=fresh()).status_code == 503
    [(_, deadline)] = site.redis.zrange("asianquote:spare", 0, -1, withscores=True)
    assert 200 < deadline / 1000 - time.time() <= 300  # It is over 8 MB, so it would go unfetched.
    assert statuses(client.get(job).json()) == [200] * 50
    wait_until(lambda: client.post("/hjb-quote", json=fresh()).status_code == 200)
    assert client.get(job).status_code == 404


def test_a_large_job_pushes_out_many_small_ones_over_several_steps(site, client):
    site.redis.flushall()
    with site.redis.pipeline() as together:  # The room, filled by jobs of 2 kB.
        for n in range(4000):
            together.hset(f"asianquote:job:{n}", "format", 1).hset("asianquote:sizes:job", n, 2000)
            together.zadd("asianquote:expiries:job", {n: 1000 * (time.time() + 1800) + n})
        together.hset("asianquote:counts", "job_bytes", 4000 * 2000).execute()
    with commands_in_each_step(site.redis) as steps:
        job = submit(client, sweep(20, LARGE_ANSWER, "hjb-quote"), "/sweep")
        reaches(client, job, "done")
        wait_until(lambda: int(site.redis.hget("asianquote:counts", "job_bytes")) <= 8 * 2**20)
    assert max(steps) < 3_000
    assert [site.redis.exists(f"asianquote:job:{n}") for n in (0, 1000, 3999)] == [0, 0, 1]
    assert client.get(job).json()["status"] == "done"


def test_the_oldest_results_leave_the_cache_first(client):
    quotes = [{**LARGE_ANSWER, "schedule_points": 2500 + n} for n in range(3)]  # Two fit.
    cached = [client.post("/hjb-quote", json=quotes[n]).json()["cached"] for n in (0, 1, 2, 1, 0)]
    assert cached == [False, False, False, True, False]


def test_a_large_result_reaches_every_job_that_shares_it(client):
    blocking = under_way(client, submit(client, endless()))
    request = {**LARGE_ANSWER, "tolerance": 1e-5}  # So that it waits for the ordinary solver.
    jobs = [submit(client, request) for _ in range(12)]
    client.delete(blocking)
    assert len({reaches(client, job, "done")["result"]["bid"] for job in jobs}) == 1


def test_a_batch_whose_records_are_damaged_still_ends(site, client):
    blocking = under_way(client, submit(client, endless()))
    job = submit(client, sweep(5), "/sweep")
    site.redis.delete(f"asianquote:backlog:{job.split('/')[-1]}")
    client.delete(blocking)
    ended = reaches(client, job, "done")
    assert statuses(ended) == [200, 200, 503, 503, 503]
    assert "damaged" in ended["result"]["results"][-1]["error"]["detail"]


def test_the_manual_lists_every_key_and_only_finished_work_expires(site, client):
    manual = (ROOT / "docs/service/storage.md").read_text()
    listed = {
        re.sub(r"<\w+>|\*", ".+", name): kinds
        for names, kinds in re.findall(r"^\| (`.*?) \| (.*?) \|", manual, re.MULTILINE)
        for name in re.findall("`(.*?)`", names)
    }
    finished = reaches(client, submit(client, fresh()), "done")
    jobs = [under_way(client, submit(client, endless())), submit(client, sweep(5), "/sweep")]
    expiring = {f"job:{finished['id']}"}
    for key in site.redis.keys("*"):
        name = key.decode().removeprefix("asianquote:")
        kind = site.redis.type(key).decode().replace("zset", "sorted set")
        [kinds] = [kinds for pattern, kinds in listed.items() if re.fullmatch(pattern, name)]
        assert kind in (*kinds.split(", "), "none"), name
        if name in expiring or name.startswith("cache:"):
            assert site.redis.ttl(key) > 0
        elif not name.startswith(("job:", "complaint")) or f"/jobs/{name[4:]}" in jobs:
            assert site.redis.ttl(key) < 0, name
    for message in site.redis.lrange("asianquote:broker:long", 0, -1):
        key = json.loads(json.loads(message)["body"])[0][0]
        assert site.redis.hget(f"asianquote:solve:{key}", "format") == b"1"

    site.redis.delete(*site.redis.keys("asianquote:cache:*"))  # A job keeps its own copy.
    assert is_right(client.get(f"/jobs/{finished['id']}").json())
    for job in jobs:
        client.delete(job)


def test_no_command_is_newer_than_redis_6_2(site):
    script = "".join(path.read_text() for path in ROOT.glob("app/jobs/distributed/store/*.lua"))
    commands = set(re.findall(r"(?:call|try)\('([A-Z]+)'", script))
    assert len(commands) > 20
    connection = site.redis.connection_pool.get_connection()
    for command in commands:
        connection.send_command("COMMAND", "DOCS", command)
        [described] = connection.read_response().values()
        assert tuple(map(int, described[b"since"].split(b"."))) < (7,), command
    site.redis.connection_pool.release(connection)
