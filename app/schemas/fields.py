"""The kinds of field that requests are made of."""

from typing import Annotated

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

# Pydantic puts these in error paths, where users should not see them.
UNION_TAGS = ("<plain>", "<object>")


class Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
# Failing at the first bad item keeps the answer to a long, wrong list short.
Numbers = Annotated[list[float], Field(fail_fast=True)]


def _date_text(value: object) -> object:
    if not isinstance(value, str) or len(value) > 40:
        raise PydanticCustomError("date", "Expected a date")
    return value


_DATE = {"type": "string", "format": "date"}
_TIME = "[0-9]{2}:[0-9]{2}(:[0-9]{2}([.][0-9]{1,6})?)?"
_DATE_AND_TIME = {"type": "string", "pattern": f"^[12][0-9]{{3}}-[0-9]{{2}}-[0-9]{{2}}[T ]{_TIME}$"}
# Dates stay text here, and `pricing` reads them.
Day = Annotated[str, BeforeValidator(_date_text), WithJsonSchema(_DATE)]
Moment = Annotated[
    str, BeforeValidator(_date_text), WithJsonSchema({"anyOf": [_DATE, _DATE_AND_TIME]})
]
Moments = Annotated[list[Moment], Field(fail_fast=True, max_length=40_000)]


PLAIN, OBJECT = map(Tag, UNION_TAGS)
BY_SHAPE = Discriminator(lambda value: UNION_TAGS[isinstance(value, dict | Strict)])
BY_DEPTH = Discriminator(lambda value: UNION_TAGS[isinstance(value, list)])
