"""The service's settings. Each is an `ASIANQUOTE_…` environment variable and a flag of `serve`."""

import os

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ASIANQUOTE_", frozen=True, allow_inf_nan=False)

    host: str = Field(default="127.0.0.1", min_length=1, description="Address to listen on")
    port: int = Field(default=8000, ge=0, le=65535, description="Port to listen on")
    workers: int = Field(
        default=min(os.cpu_count() or 1, 4),
        ge=1,
        le=256,
        description="Solver processes to keep warm",
    )
    wait_seconds: float = Field(
        default=30,
        ge=0,
        description="How long a request waits for its result before the answer is 202",
    )
    time_limit_seconds: float = Field(default=300, gt=0, description="How long one solve may run")
    queue_limit: int = Field(
        default=1000, ge=1, description="Unfinished jobs beyond which the answer is 503"
    )
    cache_megabytes: int = Field(default=128, ge=1, description="Room for cached results")
    job_megabytes: int = Field(default=128, ge=8, description="Room for finished jobs")
    job_seconds: float = Field(
        default=3600, gt=0, description="How long a finished job can be fetched"
    )
    body_megabytes: int = Field(
        default=2, ge=1, description="Request size beyond which the answer is 413"
    )
