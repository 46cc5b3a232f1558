"""From requests to the tasks that answer them, and back from outcomes to an answer for each."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from app.jobs.board import Outcome, Task
from app.jobs.keys import BUNDLE, bundle_key, solve_key
from app.jobs.solving import entry, problem_of
from app.pricers import PRICERS, Pricer, with_schedule
from app.problems import Problem
from app.schemas.reading import unreadable
from app.schemas.requests import PricingRequest

_BUNDLE_SIZE = 100
_MOST_NUMBERS = 5_000_000  # About 100 MB of JSON, or 10,000 quotes with their schedules.
_MOST_TASKS = 20_000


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


def plan(requests: Iterable[tuple[str, object]], request_id: str) -> Plan:
    """Quick requests go in bundles. Each other has its own solve, and so its own time limit."""
    tasks: list[Task] = []
    places: list[Any] = []
    bundles: dict[int, list[tuple[str, object]]] = {}
    bundle, numbers = -1, 0
    for route, data in requests:
        try:
            pricer = pricer_at(route)
            request, schedule = pricer.read(data)
            task = None if request.is_instant() else task_for(pricer, request)
        except Exception as error:
            places.append(entry(problem_of(error, request_id)).decode())
            continue
        if task:
            places.append([len(tasks), schedule])
            tasks.append(task._replace(heavy=True))  # The express solver is for single requests.
        else:
            if bundle < 0 or len(bundles[bundle]) == _BUNDLE_SIZE:
                bundle, bundles[len(tasks)] = len(tasks), []
                tasks.append(Task("", BUNDLE, "", heavy=True))
            places.append([bundle, len(bundles[bundle])])
            bundles[bundle].append((pricer.name, data))
        numbers += min(max(request.numbers_returned(), 0), 300_000) + len(schedule) // 20
        if numbers > _MOST_NUMBERS or len(tasks) > _MOST_TASKS:
            raise unreadable(
                "body", "The answer would be too large.", "Split it, or lower schedule_points."
            )
    for index, items in bundles.items():
        text = json.dumps(items)
        tasks[index] = tasks[index]._replace(key=bundle_key(text), request=text)
    return Plan(tasks, places)


def entries(places: list[Any], outcomes: Sequence[Outcome]) -> list[bytes]:
    found: list[bytes] = []
    lines: dict[int, list[bytes]] = {}
    for place in places:
        if isinstance(place, str):
            found.append(place.encode())
            continue
        task, detail = place
        if isinstance(outcome := outcomes[task], Problem):
            found.append(entry(outcome))
        elif isinstance(detail, str):
            found.append(entry(with_schedule(outcome, detail)))
        else:
            if task not in lines:
                lines[task] = outcome[1:-1].split(b",\n")
            found.append(lines[task][detail])
    return found
