"""Jobs, and the solves behind them.

Every request has its own job, and identical requests share a solve. So cancelling a job never
takes a result from someone else: a solve ends early only when its last job is cancelled.
"""

import asyncio
import logging
import secrets
from dataclasses import dataclass, field
from http import HTTPStatus

from cachetools import TTLCache

from app.jobs.cache import Cache
from app.jobs.runner import Runner, Task
from app.problems import Problem, ProblemError
from app.schemas.status import JobStatus

_log = logging.getLogger("uvicorn.error")
_JOB_BYTES = 2_000  # Roughly what a job holds besides its result.


@dataclass(eq=False)
class Job:
    key: str
    cached: bool
    task: Task | None = None  # While unfinished.
    result: bytes | None = None
    error: Problem | None = None
    published: bool = False  # Whether the caller has been given the id.
    final_progress: float = 0.0
    id: str = field(default_factory=lambda: secrets.token_hex(16))
    finished: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def status(self) -> JobStatus:
        if self.task is not None:
            return "queued" if self.task.progress() is None else "running"
        return "done" if self.result else "failed" if self.error else "cancelled"

    @property
    def progress(self) -> float:
        return (self.task.progress() or 0.0) if self.task else self.final_progress


@dataclass
class _Solve:
    task: Task
    running: asyncio.Task[None]
    jobs: set[Job] = field(default_factory=set)


class JobBoard:
    def __init__(
        self, runner: Runner, cache: Cache, *, queue_limit: int, job_bytes: int, job_seconds: float
    ) -> None:
        self._runner, self._cache, self._queue_limit = runner, cache, queue_limit
        self._solves: dict[str, _Solve] = {}
        self._unfinished: dict[str, Job] = {}
        self._finished: TTLCache[str, Job] = TTLCache(
            job_bytes, job_seconds, getsizeof=lambda job: _JOB_BYTES + len(job.result or b"")
        )

    async def submit(self, key: str, task: Task) -> Job:
        if (result := await self._cache.get(key)) is not None:
            job = Job(key, cached=True)
            self._finish(job, result, None)
            return job
        if len(self._unfinished) >= self._queue_limit:
            detail = f"The queue is full, at {self._queue_limit} jobs. Try again shortly."
            raise ProblemError(HTTPStatus.SERVICE_UNAVAILABLE, detail=detail)
        shared = key in self._solves
        if not shared:
            self._solves[key] = _Solve(task, asyncio.create_task(self._run(key, task)))
        job = Job(key, cached=shared, task=self._solves[key].task)
        self._solves[key].jobs.add(job)
        self._unfinished[job.id] = job
        return job

    def publish(self, job: Job) -> None:
        """Keep the job after it finishes, as its caller will come back for it."""
        job.published = True
        if job.finished.is_set():
            self._finished[job.id] = job

    def find(self, job_id: str) -> Job | None:
        return self._unfinished.get(job_id) or self._finished.get(job_id)

    def cancel(self, job: Job) -> None:
        if job.finished.is_set():
            return
        solve = self._solves[job.key]
        solve.jobs.remove(job)
        self._finish(job, None, None)
        if not solve.jobs:
            self._solves.pop(job.key).running.cancel()

    def cancel_all(self) -> None:
        for job in list(self._unfinished.values()):
            self.cancel(job)

    async def _run(self, key: str, task: Task) -> None:
        result = error = None
        try:
            result = await self._runner.run(task)
            await self._cache.put(key, result)
        except ProblemError as failure:
            error = failure.problem
        except Exception:
            _log.exception("Solve %s failed.", key)
            detail = f"The solver failed. The service's log has the cause, under {key}."
            error = ProblemError(HTTPStatus.INTERNAL_SERVER_ERROR, detail=detail).problem
        for job in self._solves.pop(key).jobs:
            self._finish(job, result, None if result else error)

    def _finish(self, job: Job, result: bytes | None, error: Problem | None) -> None:
        job.final_progress = 1.0 if result else job.progress
        job.task, job.result, job.error = None, result, error
        job.finished.set()
        self._unfinished.pop(job.id, None)
        if job.published:
            self._finished[job.id] = job
