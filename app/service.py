"""The service, put together."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from app.jobs.board import JobBoard
from app.jobs.cache import MemoryCache
from app.jobs.pool import ProcessRunner
from app.pricers import warm_up
from app.routes import health, jobs, prices
from app.routes.context import Context
from app.routes.errors import answer_with_problems
from app.settings import Settings

_log = logging.getLogger("uvicorn.error")
_DESCRIPTION = """\
Asian option prices when trading moves the market.

Times are years from now, rates are continuously compounded, and 0.2 means 20 %. Prices are present
values of one option, in the unit of the spot. Trading is counted in lots of any size, as long as
every field of `impact` and `execution` uses the same one.
"""


async def _start(context: Context) -> None:
    _log.info("Preparing kernels. The first start compiles them, which takes about a minute.")
    try:
        await context.runner.start()
        await asyncio.to_thread(warm_up, long=False)
    except Exception:
        _log.exception("The service could not get ready.")
    else:
        context.started.set()
        _log.info("Ready to quote. Try it at /docs.")


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Context]]:
        runner = ProcessRunner(settings.workers, settings.time_limit_seconds)
        board = JobBoard(
            runner,
            MemoryCache(settings.cache_megabytes * 2**20),
            queue_limit=settings.queue_limit,
            job_bytes=settings.job_megabytes * 2**20,
            job_seconds=settings.job_seconds,
        )
        context = Context(settings, runner, board, asyncio.Event())
        # In the background, so that the probes answer while the kernels compile.
        starting = asyncio.create_task(_start(context))
        try:
            yield {"context": context}
        finally:
            starting.cancel()
            board.cancel_all()
            await runner.stop()

    app = FastAPIOffline(
        title="asianquote",
        version=version("asianquote"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    for module in (prices, jobs, health):
        app.include_router(module.router)
    app.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    answer_with_problems(app)
    return app
