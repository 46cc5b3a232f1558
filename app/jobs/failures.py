"""Why a job was turned away, or ended with no result."""

from http import HTTPStatus

from app.problems import Fault, Problem, ProblemError, unavailable


def queue_full() -> ProblemError:
    return unavailable("The queue is full. Try again shortly.")


def shutting_down() -> ProblemError:
    return unavailable("The service is shutting down. Send the request again.")


def overran(time_limit: float) -> Problem:
    fault = Fault(
        field="tolerance",
        message=f"The solve passed the time limit of {time_limit:g} seconds.",
        remedy="Loosen the tolerance, simulate fewer paths, or raise the time limit.",
    )
    return ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, fault).problem


def crashed(attempts: int) -> Problem:
    times = f" on each of {attempts} attempts" if attempts > 1 else ""
    return unavailable(f"The solver's process died{times}. Send the request again.").problem


def damaged() -> Problem:
    detail = "The job's record is damaged, or from a later release. Send the request again."
    return unavailable(detail).problem


def broken() -> Problem:
    detail = "The solver failed. The log has the cause, under this request's X-Request-ID."
    return ProblemError(HTTPStatus.INTERNAL_SERVER_ERROR, detail=detail).problem
