"""A service that starts before all its kernels are compiled."""

import contextlib
import fcntl

from app.pricers import PRICERS
from benchmarks.server import Server, wait_until
from tests.jobs import reaches, submit
from tests.support import body, geometric_body, mirrored_kernels


def kernels_but_the_binomials(cache, stack):
    """Link the compiled kernels into `cache`. The binomial's look as if they were being made."""
    for file, copy in mirrored_kernels(cache, "*.nb?"):
        if copy.parent.name == "_binomial":
            lock = stack.enter_context(copy.with_name(f"{copy.name}.lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        else:
            copy.symlink_to(file)


def test_each_route_opens_as_its_kernels_are_ready(tmp_path):
    tree = PRICERS["binomial-impact"].examples["weekly"]["value"]
    expected = PRICERS["binomial-impact"].function(
        **PRICERS["binomial-impact"].read(tree)[0].arguments()
    )
    with contextlib.ExitStack() as locks:
        kernels_but_the_binomials(tmp_path, locks)
        with Server("--workers", "1", environment={"NUMBA_CACHE_DIR": str(tmp_path)}) as server:
            client = server.ready("/healthz").client
            job = submit(client, tree, "/binomial-impact")
            assert wait_until(
                lambda: client.post("/hjb-quote", json=body()).status_code == 200, 400
            )
            assert client.post("/geometric", json=geometric_body()).status_code == 200
            assert client.get("/readyz").status_code == 503
            assert client.get(job).json()["status"] == "queued"
            assert not list(tmp_path.rglob("*.compiled"))

            locks.close()
            server.ready()
            assert (
                reaches(client, job, "done")["result"]["arithmetic_price"]
                == expected.arithmetic_price
            )
            assert len(list(tmp_path.rglob("*.compiled"))) == 1
            # The compilers have gone, and the solver that served meanwhile is still there.
            wait_until(lambda: server.metric("asianquote_solvers") == 2)
            assert sum("spawn_main" in " ".join(p.cmdline()) for p in server.descendants()) == 2
            assert not [each for each in server.events() if each["level"] == "error"]
