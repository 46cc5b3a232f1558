"""The service, put together."""

import asyncio
import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.http import access, proxies
from app.http.bodies import Intake
from app.http.context import Context
from app.http.errors import answer_with_problems
from app.http.head import HeadAsGet
from app.http.metrics import Metrics
from app.http.observing import Observer
from app.http.routes import book, collections, health, jobs, page, prices
from app.jobs.board import Board
from app.jobs.compiling import Compilation
from app.logs import log
from app.pricers import PRICERS
from app.settings import Settings
from app.warming import warm_up

_DESCRIPTION = """\
Asian option prices when trading moves the market.

Times are years from now, rates are continuously compounded, and 0.2 means 20 %. Prices are present
values of one option, in the unit of the spot. Trading is counted in lots of any size, as long as
every field of `impact` and `execution` uses the same one.
"""


def _board(settings: Settings, kernels: Compilation | None) -> Board:
    if kernels is None:
        from app.jobs.distributed.board import RedisBoard

        return RedisBoard(settings)
    from app.jobs.embedded.board import MemoryBoard

    return MemoryBoard(settings, kernels)


async def _load_closed_forms(context: Context, kernels: Compilation | None) -> None:
    for name, pricer in PRICERS.items():
        if kernels and not pricer.long:
            await kernels.wait_for(name)
    await asyncio.to_thread(warm_up, long=False)
    context.closed_forms.set()


async def _start(context: Context, kernels: Compilation | None) -> None:
    log.info("Preparing kernels.")
    compiling = [kernels.run(context.settings)] if kernels else []
    try:
        await asyncio.gather(
            *compiling, context.board.start(), _load_closed_forms(context, kernels)
        )
    except Exception:
        log.exception("The service could not get ready.")
    else:
        gc.set_threshold(10_000)
        context.started.set()
        log.info("Ready to quote. Try it at /docs.")


def create_app(settings: Settings) -> FastAPI:
    metrics = Metrics()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Context]]:
        # With Redis only the closed forms are priced here, and they compile in a few seconds.
        kernels = None if settings.redis_url else Compilation()
        context = Context(settings, _board(settings, kernels), metrics, Intake(settings))
        # In the background, so that the probes answer while the kernels compile.
        starting = asyncio.create_task(_start(context, kernels))
        try:
            yield {"context": context}
        finally:
            starting.cancel()
            await asyncio.wait([starting])  # It ends any processes that are compiling.
            await context.board.stop()

    app = FastAPIOffline(
        title="asianquote",
        version=version("asianquote"),
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    # Placed first, and not included, to spare the busiest routes two rounds of matching.
    app.router.routes[:0] = prices.router.routes
    for module in (collections, book, jobs, health):
        app.include_router(module.router)
    page.add_to(app)
    answer_with_problems(app)
    access.control(app, settings)
    app.add_middleware(HeadAsGet)
    app.add_middleware(Observer, metrics=metrics)
    proxies.allow_for(app, settings)
    return app
