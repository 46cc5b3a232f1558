"""One solve, as a solver process runs it in either mode."""

import json
import time
from collections.abc import Callable, Sequence

from app.jobs import failures
from app.jobs.board import Outcome, Task
from app.jobs.keys import BUNDLE, bundle_key, solve_key
from app.jobs.ladders import Item, answer_ladder, groups, ladder_of
from app.logs import log
from app.pricers import PRICERS
from app.problems import Problem, ProblemError, refusal, unavailable
from app.schemas.pricer import Pricer
from app.schemas.reading import parse
from pricing import PricingError

# One solver is kept for short solves, so that they never wait behind long ones. It gives up on a
# solve after this much processor time, and an ordinary solver starts that again.
EXPRESS_SECONDS = 0.5
Report = Callable[[float], None]


class InterruptedSolveError(Exception):
    """Raised from a progress report, to leave a solve without killing its process."""


def problem_of(error: Exception, request_id: str) -> Problem:
    if isinstance(error, PricingError):
        error = refusal(error)
    if isinstance(error, ProblemError):
        return error.problem
    log.error("The solver failed.", request_id=request_id, exc_info=error)
    return failures.broken()


def entry(outcome: Outcome) -> bytes:
    """An outcome as an item of a batch, on one line."""
    if isinstance(outcome, bytes):
        return b'{"status":200,"result":%b}' % outcome
    return b'{"status":%d,"error":%b}' % (outcome.status, outcome.model_dump_json().encode())


def _pricer(name: str) -> Pricer:
    if name not in PRICERS:
        raise unavailable("The worker is too old for this route. Upgrade the workers first.")
    return PRICERS[name]


def priced_entry(name: str, data: object, request_id: str) -> bytes:
    """One request's result or error, as an item of a batch."""
    try:
        return entry(_pricer(name).answer(data))
    except Exception as error:
        return entry(problem_of(error, request_id))


def priced_group(items: Sequence[Item], request_id: str, progress: Report) -> list[bytes]:
    """The entries of one of `ladders.groups`."""
    if len(items) > 1 or ladder_of(*items[0]):
        try:
            return list(map(entry, answer_ladder([data for _, data in items], progress)))
        except InterruptedSolveError:
            raise
        except Exception:
            pass  # Each is tried alone, and so gets its own result or error.
    entries = []
    for done, item in enumerate(items):
        progress(done / len(items))
        entries.append(priced_entry(*item, request_id))
    return entries


def _solve_bundle(task: Task, request_id: str, progress: Report) -> bytes:
    """A JSON list with one entry to a line, so that it can be split without being parsed."""
    items, entries = json.loads(task.request), dict[int, bytes]()

    def report(part: float) -> None:
        progress((len(entries) + part * len(group)) / len(items))

    for group in groups(items):
        report(0.0)
        priced = priced_group([items[place] for place in group], request_id, report)
        entries.update(zip(group, priced, strict=True))
    return b"[%b]" % b",\n".join(entries[place] for place in range(len(items)))


def solve(
    task: Task, request_id: str, report: Report, *, express: bool, threads: int
) -> tuple[str, Outcome]:
    """The outcome, with this engine's own key for it: another release may have accepted it."""
    began, key = time.process_time(), task.key

    def progress(fraction: float) -> None:
        if express and fraction < 1 and time.process_time() - began > EXPRESS_SECONDS:
            raise InterruptedSolveError
        report(fraction)

    outcome: Outcome
    try:
        if task.pricer == BUNDLE:
            key, outcome = bundle_key(task.request), _solve_bundle(task, request_id, progress)
        else:
            pricer = _pricer(task.pricer)
            arguments = pricer.read(parse(task.request.encode()))[0].arguments()
            key = solve_key(pricer.name, arguments)
            arguments.update({"threads": threads} if pricer.threaded else {}, progress=progress)
            outcome = pricer.price(arguments)
    except InterruptedSolveError:
        raise
    except Exception as error:
        outcome = problem_of(error, request_id)
    log.info(
        "Solved.",
        request_id=request_id,
        pricer=task.pricer,
        key=task.key,
        status=200 if isinstance(outcome, bytes) else outcome.status,
        processor_seconds=round(time.process_time() - began, 4),
    )
    return key, outcome
