"""Jobs, the solves behind them and cached results, all in memory."""

import asyncio
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from cachetools import TTLCache

from app.endpoints.status import JobStatus
from app.jobs import failures
from app.jobs.board import JOB_BYTES, Census, Job, Outcome, Task, new_job_id
from app.jobs.compiling import Compilation
from app.jobs.embedded.pool import LONG, QUICK, Pool, Run
from app.logs import log
from app.problems import unavailable
from app.settings import Settings

_LINGER_SECONDS = 3  # How long a draining service waits for a finished job to be fetched.


@dataclass(eq=False)
class _OpenJob:
    keys: list[str]
    form: str
    left: int
    cached: bool
    outcomes: dict[str, Outcome]
    awaited: bool = False
    id: str = field(default_factory=new_job_id)
    final: Job | None = None
    finished: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class _Solve:
    run: Run
    running: asyncio.Task[None]
    jobs: set[_OpenJob] = field(default_factory=set)


def _size(job: Job) -> int:
    results = (each for each in job.outcomes if isinstance(each, bytes))
    return JOB_BYTES + len(job.form) + sum(map(len, results))


class MemoryBoard:
    def __init__(self, settings: Settings, kernels: Compilation) -> None:
        self._settings = settings
        self._counts: Counter[str] = Counter()
        self._pool = Pool(settings, self._counts, kernels)
        self._solves: dict[str, _Solve] = {}
        self._queued_bytes = 0
        self._open: dict[str, _OpenJob] = {}
        room = settings.job_megabytes * 2**20
        self._finished: TTLCache[str, Job] = TTLCache(
            room, settings.job_seconds, getsizeof=lambda job: min(_size(job), room)
        )
        self._cache: TTLCache[str, bytes] = TTLCache(
            settings.cache_megabytes * 2**20, settings.cache_seconds, getsizeof=len
        )
        self._draining = False
        self._unfetched: dict[str, float] = {}

    async def start(self) -> None:
        await self._pool.start()

    async def drain(self, seconds: float) -> None:
        self._draining = True
        deadline = time.monotonic() + seconds
        while self._open and time.monotonic() < deadline:
            await asyncio.sleep(0.05)
        self.dismiss()
        while time.monotonic() < max(self._unfetched.values(), default=0) + _LINGER_SECONDS:
            await asyncio.sleep(0.05)

    def dismiss(self) -> None:
        self._draining = True
        for key, solve in list(self._solves.items()):
            solve.running.cancel()
            self._settle(key, failures.shutting_down().problem)

    async def stop(self) -> None:
        self.dismiss()
        await self._pool.stop()

    async def check(self) -> None:
        if self._draining:
            raise failures.shutting_down()
        if not self._pool.warm:
            raise unavailable("Every worker is restarting.")

    async def census(self) -> Census:
        running = sum(solve.run.solver is not None for solve in self._solves.values())
        return Census(len(self._solves) - running, running, len(self._pool.warm), self._counts)

    async def cached(self, key: str) -> bytes | None:
        return self._cache.get(key)

    async def submit(
        self, tasks: Sequence[Task], form: str, request_id: str, patience: float | None
    ) -> Job:
        job = self._accept(tasks, form, request_id, awaited=patience is not None)
        if patience is not None:
            try:
                async with asyncio.timeout(patience):
                    await job.finished.wait()
            except TimeoutError:
                job.awaited = False
            except asyncio.CancelledError:
                self._cancel(job.id)
                raise
        return job.final or self._view(job)

    async def find(self, job_id: str) -> Job | None:
        self._unfetched.pop(job_id, None)
        return self._view(job) if (job := self._open.get(job_id)) else self._finished.get(job_id)

    async def cancel(self, job_id: str) -> Job | None:
        self._cancel(job_id)
        return await self.find(job_id)

    def _cancel(self, job_id: str) -> None:
        if job := self._open.get(job_id):
            self._finish(job, "cancelled")
            for key in set(job.keys) - set(job.outcomes):
                self._solves[key].jobs.remove(job)
                if not self._solves[key].jobs:
                    self._remove(key).running.cancel()

    def _accept(self, tasks: Sequence[Task], form: str, request_id: str, awaited: bool) -> _OpenJob:
        if self._draining:
            raise failures.shutting_down()
        known: dict[str, Outcome] = {
            task.key: result for task in tasks if (result := self._cache.get(task.key))
        }
        unknown = {task.key: task for task in tasks if task.key not in known}
        new = [task for key, task in unknown.items() if key not in self._solves]
        size = len(form) + sum(JOB_BYTES + len(task.request) for task in new)
        crowded = self._open and self._queued_bytes + size > self._finished.maxsize
        if unknown and (crowded or len(self._open) >= self._settings.queue_limit):
            raise failures.queue_full()
        job = _OpenJob([task.key for task in tasks], form, len(unknown), not new, known, awaited)
        self._open[job.id] = job
        self._queued_bytes += size
        for key, task in unknown.items():
            lane = job.id if len(tasks) > 1 else LONG if task.heavy else QUICK
            self._queue(Run(task, request_id, lane))
            self._solves[key].jobs.add(job)
        if not unknown:
            self._finish(job, "done")
        return job

    def _queue(self, run: Run) -> None:
        """Start the solve unless it is in flight. A single request takes it out of a batch."""
        solve = self._solves.get(run.task.key)
        if solve is None:
            self._solves[run.task.key] = _Solve(run, asyncio.create_task(self._run(run)))
        elif run.lane in (QUICK, LONG) and solve.run.waits_in_a_batch():
            solve.running.cancel()
            solve.run.lane = run.lane
            solve.running = asyncio.create_task(self._run(solve.run))

    async def _run(self, run: Run) -> None:
        try:
            outcome = await self._pool.run(run)
        except Exception:
            log.exception("The solve failed.", request_id=run.request_id, key=run.task.key)
            outcome = failures.broken()
        if isinstance(outcome, bytes) and len(outcome) <= self._cache.maxsize:
            self._cache[run.task.key] = outcome
        self._counts["solves"] += 1
        self._settle(run.task.key, outcome)

    def _settle(self, key: str, outcome: Outcome) -> None:
        for job in self._solves[key].jobs:
            if len(job.keys) == 1 and not isinstance(outcome, bytes):
                self._finish(job, "failed", outcome)
                continue
            job.outcomes[key] = outcome
            job.left -= 1
            if not job.left:
                self._finish(job, "done")
        self._remove(key)

    def _remove(self, key: str) -> _Solve:
        solve = self._solves.pop(key)
        self._queued_bytes -= JOB_BYTES + len(solve.run.task.request)
        return solve

    def _view(self, job: _OpenJob) -> Job:
        parts = [1 if key in job.outcomes else self._solves[key].run.progress() for key in job.keys]
        progress = sum(max(part, 0) for part in parts) / len(parts)
        return Job(job.id, "running" if max(parts) >= 0 else "queued", progress, job.cached)

    def _finish(self, job: _OpenJob, status: JobStatus, *failure: Outcome) -> None:
        outcomes = [job.outcomes[key] for key in job.keys] if status == "done" else failure
        job.final = Job(job.id, status, self._view(job).progress, job.cached, outcomes, job.form)
        job.finished.set()
        del self._open[job.id]
        self._queued_bytes -= len(job.form)
        self._counts[status] += 1
        if not job.awaited:
            self._finished[job.id] = job.final
            if self._draining:
                self._unfetched[job.id] = time.monotonic()
