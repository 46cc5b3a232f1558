"""One solve, as a solver process runs it in either mode."""

import time
from collections.abc import Callable

from app.jobs import failures
from app.jobs.board import Outcome, Task
from app.jobs.keys import solve_key
from app.logs import log
from app.pricers import PRICERS
from app.problems import ProblemError, refusal, unavailable
from pricing import PricingError

# One solver is kept for short solves, so that they never wait behind long ones. It gives up on a
# solve after this much processor time, and an ordinary solver starts that again.
EXPRESS_SECONDS = 0.5
COMPILING_SECONDS = 15  # Loading kernels takes far less than this, and compiling far more.


class InterruptedSolveError(Exception):
    """Raised from a progress report, to leave a solve without killing its process."""


def solve(
    task: Task, request_id: str, report: Callable[[float], None], *, express: bool
) -> tuple[str, Outcome]:
    """The outcome, with this engine's own key for it: another release may have accepted it."""
    began, key = time.process_time(), task.key

    def progress(fraction: float) -> None:
        if express and fraction < 1 and time.process_time() - began > EXPRESS_SECONDS:
            raise InterruptedSolveError
        report(fraction)

    outcome: Outcome
    try:
        if (pricer := PRICERS.get(task.pricer)) is None:
            raise unavailable("The worker is too old for this route. Upgrade the workers first.")
        arguments = pricer.read(task.request.encode()).arguments()
        key = solve_key(pricer.name, arguments)
        outcome = pricer.price({**arguments, "progress": progress})
    except InterruptedSolveError:
        raise
    except PricingError as error:
        outcome = refusal(error).problem
    except ProblemError as error:
        outcome = error.problem
    except Exception:
        log.exception("The solver failed.", request_id=request_id, key=task.key)
        outcome = failures.broken()
    log.info(
        "Solved.",
        request_id=request_id,
        pricer=task.pricer,
        key=task.key,
        status=200 if isinstance(outcome, bytes) else outcome.status,
        processor_seconds=round(time.process_time() - began, 4),
    )
    return key, outcome
