"""How a pricing route is declared, once for the routes, the jobs and the workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

import pricing
from app.schemas import examples
from app.schemas.reading import validate
from app.schemas.requests import PricingRequest
from app.schemas.responses import JobResult, Result

_SCHEDULE = TypeAdapter(pricing.FixingSchedule)


def with_schedule(result: bytes, schedule: str) -> bytes:
    """Dates are no part of a solve: a dated trade shares its result with its twin in years."""
    return result[:-1] + b',"fixing_schedule":%b}' % schedule.encode() if schedule else result


@dataclass(frozen=True, kw_only=True)
class Pricer:
    name: str
    summary: str
    description: str
    request: type[PricingRequest]
    result: type[Result]
    function: Callable[..., object]
    examples: dict[str, examples.Example]
    threaded: bool = False  # Whether its function takes `threads`.

    @property
    def long(self) -> bool:
        """Whether it runs as a job. Its function is then given `progress` too."""
        return issubclass(self.result, JobResult)

    def read(self, data: object) -> tuple[PricingRequest, str]:
        """The request, and what `with_schedule` adds to its result."""
        request = validate(self.request, data)
        schedule = request.schedule()
        return request, _SCHEDULE.dump_json(
            schedule, exclude_none=True
        ).decode() if schedule else ""

    def answer(self, data: object) -> bytes:
        request, schedule = self.read(data)
        return with_schedule(self.price(request.arguments()), schedule)

    def price(self, arguments: dict[str, Any]) -> bytes:
        return self.written(self.function(**arguments))

    def written(self, result: object) -> bytes:
        """The result as a JSON object, without `cached`, dates and what was not asked for."""
        fields = vars(result) | {"fixing_schedule": None}
        return self.result.model_validate(fields).model_dump_json(exclude_defaults=True).encode()
