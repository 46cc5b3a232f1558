"""Warm solver processes, and the queue for them."""

import asyncio
import contextlib
from collections import Counter, OrderedDict
from dataclasses import dataclass
from functools import partial

from app.jobs import failures
from app.jobs.board import Outcome, Task
from app.jobs.chores import Chores
from app.jobs.compiling import Compilation
from app.jobs.embedded import solver
from app.jobs.embedded.process import SolverDiedError, SolverProcess
from app.logs import log
from app.settings import Settings
from app.warming import warm_up

QUICK, LONG = "quick", "long"
_LOAD = partial(warm_up, long=True)
_GRACE_SECONDS = 0.5  # To leave a solve at a progress report, before its process is killed.


@dataclass
class Run:
    task: Task
    request_id: str
    lane: str  # Where it waits: one of those two, or a batch's own, named by its id.
    solver: SolverProcess | None = None
    reached: float = -1.0  # Negative until the solve has begun.

    def progress(self) -> float:
        if self.solver:
            self.reached = max(self.reached, self.solver.progress.value)
        return self.reached

    def waits_in_a_batch(self) -> bool:
        return self.lane not in (QUICK, LONG) and not self.solver


class Pool:
    def __init__(self, settings: Settings, counts: Counter[str], kernels: Compilation) -> None:
        self._settings, self._counts, self._kernels = settings, counts, kernels
        self._solvers: set[SolverProcess] = set()
        self.warm: set[SolverProcess] = set()
        self._idle: list[SolverProcess] = []
        # Those who wait for a solver, in order, in each lane that has any. The next lane is first.
        self._waiting: dict[str, OrderedDict[asyncio.Future[SolverProcess], None]] = {}
        self._chores = Chores()
        self._early: set[SolverProcess] = set()  # Begun before all the kernels were compiled.
        self._stopping = False

    async def start(self) -> None:
        wanted = self._settings.workers
        if not self._kernels.finished.is_set():
            await self._add(express=False)  # One serves the routes as they open.
            await self._kernels.finished.wait()
            for early in self._early.intersection(self._idle):
                self._idle.remove(early)
                self._offer(early)
            wanted -= 1
        await asyncio.gather(*(self._add(express=False) for _ in range(wanted)))
        self._chores.start(self._add(express=True))

    async def stop(self) -> None:
        self._stopping = True
        self._chores.cancel()
        await asyncio.gather(*(self._retire(each) for each in list(self._solvers)))

    async def run(self, run: Run) -> Outcome:
        """Cancelling the call ends the solve."""
        await self._kernels.wait_for(run.task.pricer, heavy=run.task.heavy)
        lane = run.lane
        while True:
            chosen = await self._take(lane)
            try:
                if (outcome := await self._run_on(chosen, run)) is not None:
                    return outcome
                lane = LONG
            except TimeoutError:
                return failures.overran(self._settings.time_limit_seconds)
            except SolverDiedError:
                if chosen.progress.value >= 0:  # Otherwise it died idle, and another can try.
                    self._counts["crashes"] += 1
                    log.error("A solver died.", request_id=run.request_id, key=run.task.key)
                    return failures.crashed(1)

    async def _take(self, lane: str) -> SolverProcess:
        for each in sorted(self._idle, key=lambda each: each.express):
            if lane == QUICK or not each.express:
                self._idle.remove(each)
                return each
        turn: asyncio.Future[SolverProcess] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(lane, OrderedDict())[turn] = None
        try:
            return await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self._offer(turn.result())
            elif turn in self._waiting.get(lane, ()):
                del self._waiting[lane][turn]
                if not self._waiting[lane]:
                    del self._waiting[lane]
            raise

    def _offer(self, free: SolverProcess) -> None:
        """An ordinary solver serves the lanes in turn, so that none starves another."""
        if free in self._early and self._kernels.finished.is_set():
            self._early.remove(free)
            self._chores.start(self._load_the_rest(free))
            return
        while (lane := QUICK if free.express else next(iter(self._waiting), "")) in self._waiting:
            waiting = self._waiting.pop(lane)
            turn, _ = waiting.popitem(last=False)
            if waiting:
                self._waiting[lane] = waiting
            if not turn.done():
                turn.set_result(free)
                return
        self._idle.append(free)

    async def _run_on(self, chosen: SolverProcess, run: Run) -> Outcome | None:
        chosen.progress.value, run.solver, healthy = -1.0, chosen, False
        try:
            threads = 1 + any(not each.express for each in self._idle)  # An idle solver's core.
            solve = partial(solver.solve, run.task, run.request_id, chosen.express, threads)
            async with asyncio.timeout(self._settings.time_limit_seconds):
                outcome = await chosen.call(solve)
            healthy = True
            return outcome
        finally:
            run.progress()
            run.solver = None
            if healthy:
                self._offer(chosen)
            else:
                self._chores.start(self._reclaim(chosen))

    async def _reclaim(self, busy: SolverProcess) -> None:
        """A new process takes seconds to load, so callers who leave should not cost one each."""
        if await busy.interrupt(_GRACE_SECONDS) and busy in self.warm:
            self._offer(busy)
        else:
            self._replace(busy)

    def _replace(self, old: SolverProcess) -> None:
        if old in self._idle:
            self._idle.remove(old)
        if old in self.warm and not self._stopping:
            self.warm.remove(old)
            self._chores.start(self._retire(old))
            self._chores.start(self._add(old.express))

    async def _add(self, express: bool) -> None:
        while True:
            self._solvers.add(new := SolverProcess(express, on_death=self._replace))
            try:
                await new.start(self._settings)
                if self._kernels.finished.is_set():
                    await new.call(_LOAD)
                else:
                    self._early.add(new)
                self.warm.add(new)
                self._offer(new)
                return
            except Exception:
                log.exception("A solver process failed to start; trying another.")
                await asyncio.sleep(1)
            await self._retire(new)

    async def _load_the_rest(self, early: SolverProcess) -> None:
        with contextlib.suppress(SolverDiedError):  # Its death has it replaced.
            await early.call(_LOAD)
            self._offer(early)

    async def _retire(self, old: SolverProcess) -> None:
        await old.stop()
        self._solvers.discard(old)
        self._early.discard(old)
