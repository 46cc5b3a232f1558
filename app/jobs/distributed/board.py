"""A replica's view of the jobs in Redis."""

import asyncio
import contextlib
import json
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from redis import exceptions
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from app.jobs import failures
from app.jobs.board import JOB_BYTES, Census, Job, Task, new_job_id
from app.jobs.distributed import broker
from app.jobs.distributed.records import CONNECTION, DOWN, PREFIX, SCRIPT, Terms, unseal
from app.logs import log
from app.problems import Problem, ProblemError, unavailable
from app.settings import Settings

_LOST_MESSAGE_SECONDS = 3


def _outage(error: Exception) -> ProblemError:
    """The reason by its kind only: the error's own text holds addresses."""
    if isinstance(error, exceptions.AuthenticationError | exceptions.NoPermissionError):
        return unavailable("Redis refuses the service's credentials.")
    if isinstance(error, exceptions.OutOfMemoryError):
        return unavailable("Redis is out of memory.")
    if isinstance(error, exceptions.ResponseError):
        return unavailable("Redis refuses the service's commands.")
    return unavailable("Redis cannot be reached.")


def _job(job_id: str, reply: list[Any]) -> Job | None:
    if not reply:
        return None
    status, progress, cached, sealed, *form = reply
    outcomes = [unseal(each) or failures.damaged() for each in sealed]
    failed = len(outcomes) == 1 and isinstance(outcomes[0], Problem)
    return Job(
        job_id,
        "failed" if failed else status.decode(),
        float(progress),
        cached == b"1",
        outcomes,
        b"".join(form).decode(errors="replace"),
    )


def _milliseconds(seconds: float) -> int:
    return math.ceil(1000 * min(seconds, 1e9))


class RedisBoard:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # One retry replaces a connection that a restart has closed. Every step can be repeated.
        retry = Retry(NoBackoff(), 1, (exceptions.ConnectionError,))
        self._redis = Redis.from_pool(
            BlockingConnectionPool.from_url(
                settings.redis_url, max_connections=32, timeout=2, retry=retry, **CONNECTION
            )
        )
        self._script = self._redis.register_script(SCRIPT)
        self._broker = broker.create_broker(settings.redis_url)
        self._sender = ThreadPoolExecutor(1)  # Celery's calls block.
        self._waiting: dict[str, asyncio.Event] = {}
        self._reads: dict[str, asyncio.Future[bytes | None]] = {}
        self._chores: set[asyncio.Task[None]] = set()
        self._share = math.inf  # The most that the cache, or the jobs, may take of Redis's memory.
        self._full = self._draining = self._dismissed = False

    async def start(self) -> None:
        self._chores.update(map(asyncio.create_task, (self._listen(), self._keep_watch())))

    async def drain(self, seconds: float) -> None:
        self._draining = True
        deadline = time.monotonic() + seconds
        while self._waiting and time.monotonic() < deadline:
            await asyncio.sleep(0.05)

    def dismiss(self) -> None:
        self._draining = self._dismissed = True
        for waiter in self._waiting.values():
            waiter.set()

    async def stop(self) -> None:
        for chore in self._chores:
            chore.cancel()
        await asyncio.to_thread(self._sender.shutdown)
        with contextlib.suppress(*DOWN):
            await self._redis.aclose()

    async def check(self) -> None:
        if self._draining:
            raise failures.shutting_down()
        if not (await self.census()).solvers:
            raise unavailable("No worker is running. Start `asianquote worker`.")
        if self._full:
            raise _outage(exceptions.OutOfMemoryError())

    async def census(self) -> Census:
        queued, running, workers, flat = await self._step("census")
        solvers = sum(int(name.rpartition(b":")[2]) for name in workers)
        counts = {name.decode(): int(n) for name, n in zip(flat[::2], flat[1::2], strict=True)}
        return Census(queued, running, solvers, counts)

    async def cached(self, key: str) -> bytes | None:
        if not self._reads:
            self._chores.add(chore := asyncio.create_task(self._read_together()))
            chore.add_done_callback(self._chores.discard)
        if key not in self._reads:
            self._reads[key] = asyncio.get_running_loop().create_future()
        return await asyncio.shield(self._reads[key])

    async def submit(
        self, tasks: Sequence[Task], form: str, request_id: str, patience: float | None
    ) -> Job:
        if self._draining:
            raise failures.shutting_down()
        job_id = new_job_id()
        self._waiting[job_id] = asyncio.Event()
        try:
            job = await self._accept(job_id, tasks, form, request_id, collect=patience is not None)
            return await self._wait(job, patience or 0)
        finally:
            del self._waiting[job_id]

    async def find(self, job_id: str) -> Job | None:
        return _job(job_id, await self._step("find", job_id, 0))

    async def cancel(self, job_id: str) -> Job | None:
        return _job(job_id, await self._step("cancel", job_id))

    async def _step(self, *arguments: str | int) -> Any:
        try:
            return await self._script(args=[PREFIX, *arguments])
        except DOWN as error:
            raise _outage(error) from error

    async def _read_together(self) -> None:
        """One round trip for every read that arrived in the same turn of the event loop."""
        reads, self._reads = self._reads, {}
        try:
            found: list[Any] = await self._redis.mget([f"{PREFIX}cache:{key}" for key in reads])
        except Exception as error:
            for read in reads.values():
                read.set_exception(_outage(error))
            return
        for read, sealed in zip(reads.values(), found, strict=True):
            outcome = unseal(sealed or b"")
            read.set_result(outcome if isinstance(outcome, bytes) else None)

    async def _accept(
        self, job_id: str, tasks: Sequence[Task], form: str, request_id: str, collect: bool
    ) -> Job:
        settings = self._settings
        terms = Terms(
            request_id=request_id,
            time_limit=min(settings.time_limit_seconds, 1e6),
            attempts=settings.attempts,
            lease_ms=_milliseconds(settings.lease_seconds),
            cache_ms=_milliseconds(settings.cache_seconds),
            cache_bytes=int(min(settings.cache_megabytes * 2**20, self._share)),
            job_ms=_milliseconds(settings.job_seconds),
            job_bytes=int(min(settings.job_megabytes * 2**20, self._share)),
        )
        arguments: list[str | int] = [job_id, terms.model_dump_json(), settings.queue_limit]
        arguments += [JOB_BYTES, int(collect), form]
        for task in tasks:
            stored = json.dumps({"pricer": task.pricer, "request": task.request})
            arguments += [task.key, broker.LONG if task.heavy else broker.QUICK, stored]
        reply = await self._step("submit", *arguments)
        if not reply or not (job := _job(job_id, reply[0])):
            raise failures.queue_full()
        self._send(reply[1])
        return job

    async def _wait(self, job: Job, patience: float) -> Job:
        """Woken by a notice. Looking once a second as well covers notices lost in an outage."""
        deadline, woken = time.monotonic() + patience, self._waiting[job.id]
        while not (job.finished or self._dismissed) and (left := deadline - time.monotonic()) > 0:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(left, 1)):
                    await woken.wait()
            woken.clear()
            with contextlib.suppress(ProblemError):  # The job outlasts an outage.
                found = _job(job.id, await self._step("find", job.id, 1))
                job = found or Job(job.id, "failed", outcomes=[failures.damaged()])
        return job

    def _send(self, messages: list[list[Any]]) -> None:
        if messages:
            self._sender.submit(broker.send, self._broker, messages)

    async def _listen(self) -> None:
        while True:
            with contextlib.suppress(*DOWN):
                async with self._redis.pubsub(ignore_subscribe_messages=True) as notices:
                    await notices.subscribe(f"{PREFIX}finished")
                    while True:
                        if (notice := await notices.get_message(timeout=5)) is None:
                            await notices.ping()  # Or a dead connection could go unnoticed.
                        elif waiter := self._waiting.get(notice["data"].decode(errors="replace")):
                            waiter.set()
            await asyncio.sleep(0.2)

    async def _keep_watch(self) -> None:
        """Recover what dead workers and replicas left behind. Every replica does this."""
        reachable, policy = None, None
        while True:
            try:
                await self._redis.ping()
                policy = await self._measure_memory(policy)
                if reachable:  # After an outage, live workers get a turn to renew their leases.
                    self._send(await self._step("sweep", 1000 * _LOST_MESSAGE_SECONDS))
                else:
                    log.info("Connected to Redis.")
                reachable = True
            except (*DOWN, ProblemError) as error:
                if reachable is not False:
                    log.error("Redis is unavailable.", cause=str(error.__cause__ or error))
                reachable = False
            await asyncio.sleep(1)

    async def _measure_memory(self, last_policy: str | None) -> str:
        """Stay well inside Redis's own limit, where it would evict jobs or refuse them."""
        memory: dict[str, Any] = {}
        with contextlib.suppress(exceptions.ResponseError):  # An account may not be allowed INFO.
            memory = await self._redis.info("memory")
        limit = memory.get("maxmemory") or math.inf
        self._share, self._full = limit / 5, memory.get("used_memory", 0) > limit
        policy = str(memory.get("maxmemory_policy"))
        if policy != last_policy and policy.startswith("allkeys"):
            log.warning("Other data could make Redis evict jobs. Use noeviction.", policy=policy)
        return policy
