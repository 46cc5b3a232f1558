"""From requests to the tasks that answer them, and back from outcomes to an answer for each."""

import contextlib
import json
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from app.jobs.allowance import Allowance, current_allowance
from app.jobs.board import Outcome, Task
from app.jobs.keys import BUNDLE, bundle_key, solve_key
from app.jobs.ladders import ladder_of
from app.jobs.solving import entry, problem_of
from app.pricers import PRICERS
from app.problems import Problem
from app.schemas.pricer import Pricer, with_schedule
from app.schemas.reading import unreadable
from app.schemas.requests import PricingRequest

_BUNDLE_SIZE = 100
_BUNDLE_BYTES = 2**18  # Of requests and their schedules: Redis moves a bundle in one step.
_NUMBER_BYTES = 20
_MOST_NUMBERS = 5_000_000  # About 100 MB of JSON, or 10,000 quotes with their schedules.
_MOST_TASKS = 20_000
_FORESEE_SECONDS = 0.5  # A plan that takes less is not worth sampling.
_SAMPLE = 9
_Reading = tuple[Pricer, PricingRequest, str, Task | None]  # With its schedule, and its own task.


class Plan(NamedTuple):
    tasks: list[Task]
    # For each request: an entry's JSON, if it was refused; [task, line], if it is in a bundle; or
    # else [task, its schedule's JSON].
    places: list[Any]


def pricer_at(route: str, field: str = "route") -> Pricer:
    if pricer := PRICERS.get(route.removeprefix("/")):
        return pricer
    raise unreadable(field, "Not a pricing route.", f"Use one of {', '.join(PRICERS)}.")


def task_for(pricer: Pricer, request: PricingRequest) -> Task:
    key = solve_key(pricer.name, request.arguments())
    return Task(key, pricer.name, request.model_dump_json(exclude_unset=True), request.is_heavy())


class _Planner:
    """Quick requests go in bundles. Each other has its own solve, and so its own time limit."""

    def __init__(self, request_id: str) -> None:
        self._request_id = request_id
        self._plan = Plan([], [])
        self._numbers = 0  # In the answer, roughly.
        # The bundle being filled: its place among the tasks, its requests' JSON and its weight.
        self._bundle, self._bundle_bytes = 0, 0
        self._bundled: list[str] = []
        self._ladder: tuple[str, _Reading] | None = None  # The last one that went into a bundle.

    def add(self, route: str, data: object) -> None:
        tasks, places = self._plan
        try:
            pricer, request, schedule, task = self._read(route, data)
        except Exception as error:
            places.append(refusal := entry(problem_of(error, self._request_id)).decode())
            self._count(len(refusal) // _NUMBER_BYTES)
            return
        if task:
            places.append([len(tasks), schedule])
            tasks.append(task._replace(heavy=True))  # The express solver is for single requests.
        else:
            self._add_to_bundle(json.dumps((pricer.name, data)), len(schedule))
        numbers = min(max(request.numbers_returned(), 0), 300_000)
        self._count(numbers + len(schedule) // _NUMBER_BYTES)

    def finish(self) -> Plan:
        self._close_bundle()
        return self._plan

    def _read(self, route: str, data: object) -> _Reading:
        ladder = ladder_of(route, data)
        if self._ladder and self._ladder[0] == ladder:
            return self._ladder[1]
        reading = _read(route, data)
        if ladder and reading[-1] is None:
            self._ladder = ladder, reading
        return reading

    def _count(self, numbers: int) -> None:
        self._numbers += numbers
        if self._numbers > _MOST_NUMBERS or len(self._plan.tasks) > _MOST_TASKS:
            raise unreadable(
                "body", "The answer would be too large.", "Split it, or lower schedule_points."
            )

    def _add_to_bundle(self, text: str, schedule_bytes: int) -> None:
        if not self._bundled:
            self._bundle = len(self._plan.tasks)
            self._plan.tasks.append(Task("", BUNDLE, "", heavy=True))
        self._plan.places.append([self._bundle, len(self._bundled)])
        self._bundled.append(text)
        self._bundle_bytes += len(text) + schedule_bytes
        if len(self._bundled) == _BUNDLE_SIZE or self._bundle_bytes > _BUNDLE_BYTES:
            self._close_bundle()

    def _close_bundle(self) -> None:
        if self._bundled:
            text = f"[{', '.join(self._bundled)}]"
            self._plan.tasks[self._bundle] = Task(bundle_key(text), BUNDLE, text, heavy=True)
        self._bundled, self._bundle_bytes = [], 0


def _read(route: str, data: object) -> _Reading:
    pricer = pricer_at(route)
    request, schedule = pricer.read(data)
    return pricer, request, schedule, None if request.is_instant() else task_for(pricer, request)


def _foresee(requests: Sequence[tuple[str, object]], allowance: Allowance) -> None:
    """Refuse now what would plainly pass the allowance later, by the cost of a sample."""

    def cost(index: int) -> float:
        began = allowance.check()
        with contextlib.suppress(Exception):
            _read(*requests[index])
        return allowance.check() - began

    # Each twice, since the first reading may have to load a calendar.
    sample = random.Random(0).sample(range(len(requests)), _SAMPLE)
    costs = [min(cost(index), cost(index)) for index in sample]
    # The lowest third, so that a few costly requests among many cheap ones are no reason.
    if sorted(costs)[len(costs) // 3] * len(requests) > 2 * allowance.seconds:
        raise allowance.exceeded()


def plan(requests: Iterable[tuple[str, object]], request_id: str) -> Plan:
    """Within this thread's allowance, if it has one. Refused requests use it up too."""
    planner, allowance = _Planner(request_id), current_allowance.get()
    to_sample = requests if isinstance(requests, Sequence) and len(requests) > 5 * _SAMPLE else ()
    for route, data in requests:
        if allowance and allowance.check() > _FORESEE_SECONDS and to_sample:
            _foresee(to_sample, allowance)
            to_sample = ()
        planner.add(route, data)
    return planner.finish()


def each_entry(places: list[Any], outcomes: Sequence[Outcome]) -> Iterator[bytes]:
    bundle, lines = -1, []  # A plan fills one bundle at a time, so only one need be split.
    for place in places:
        if isinstance(place, str):
            yield place.encode()
            continue
        task, detail = place
        if isinstance(outcome := outcomes[task], Problem):
            yield entry(outcome)
        elif isinstance(detail, str):
            yield entry(with_schedule(outcome, detail))
        else:
            if task != bundle:
                bundle, lines = task, outcome[1:-1].split(b",\n")
            yield lines[detail]
