"""Kernels on disk: compiled once however many ask, and again only when a source has changed."""

import os
import pickle
import re
import shutil
import subprocess
import sys

import grimp
import pytest
from llvmlite import binding
from numba import typeof

import pricing
from app.pricers import PRICERS
from app.warming import warm_route
from pricing._hedging import equation
from pricing._hjb.policies.feedback import follow
from pricing._hjb.scheme import surface
from pricing._hjb.scheme.surface import solve_stages
from pricing._numerics.compiler.kernels import Kernel
from pricing._numerics.compiler.sources import dependencies
from tests.support import ROOT, body, quote

HEAD = "from pricing._numerics.compiled import leaf\n"
MODULES = {
    "_callee/constant": "FACTOR = 2.0",
    "_callee/inner": "from pricing._callee import constant\n"
    "@leaf\ndef inner(x): return x * constant.FACTOR + 1",
    "_callee/__init__": "from pricing._callee.inner import (\n    inner,\n)",
    "_caller/__init__": "",
    "_caller/unrelated": "",
    "_caller/outer": "from pricing._callee import inner\n@leaf\ndef outer(x): return inner(x)",
}
RUN = "from pricing._caller.outer import outer; print(outer(5.0))"
# Two of numba's own helpers that have one name, and the same place in their processes' counts.
TWINS = """
from numba.extending import register_jitable
def adding(n):
    return register_jitable(lambda x: x + n)
one, two = adding(1), adding(2)
@leaf
def plus_one(x): return one(x)
@leaf
def plus_two(x): return two(x)
@leaf
def both(x): return plus_one(x), plus_two(x)
"""


@pytest.fixture
def package(tmp_path):
    """A copy, in folders that are new, so that no list can know of them."""
    package = tmp_path / "pricing"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "pricing" / "_numerics", package / "_numerics", ignore=ignored)
    (package / "__init__.py").touch()
    for name, text in {**MODULES, "twins": TWINS}.items():
        (package / name).parent.mkdir(exist_ok=True)
        (package / f"{name}.py").write_text(HEAD + text)
    return package


# The same functions, run by Python and as kernels.
STAND_INS = """
import math
import numpy as np
from pricing._numerics.compiled import kernel, record
ROW = record("a", "b")
@kernel
def extremes(a, b, c):
    return min(a, b), max(a, b), min(a, b, c), max((a, b, c)), max(a, 1), a**2, 2 * a - 1
@kernel
def arrays(n):
    for _ in range(3):
        used = np.empty((n, 3))
        used[:] = 7.0
    return np.zeros((n, 3)), np.zeros(n, np.int64), np.zeros(n, ROW)
def check():
    for given in ((1.5, math.nan, 2.5), (math.nan, -1.0, 2.0), (3, 2.5, -math.inf), (4, -7, 9)):
        np.testing.assert_array_equal(extremes(*given), extremes.py_func(*given))
    for ours, numpys in zip(arrays(5), arrays.py_func(5)):
        np.testing.assert_array_equal(ours, numpys, strict=True)
    try:
        arrays(-1)
    except ValueError as error:
        print(error)
"""


def start(package, script):
    environment = {
        k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "PYTHONPATH")
    }
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-B", "-c", script]
    return subprocess.Popen(command, cwd=package.parent, env=environment, text=True, **pipes)


def outcome(process):
    """What it printed, and whether it said that it was compiling."""
    printed, said = process.communicate(timeout=120)
    assert process.returncode == 0, said
    assert said.count("Compiling") == said.count("\n") <= 1
    return printed.strip(), bool(said)


def test_editing_a_callee_in_a_copy(package):
    def after(name, old, new):
        file = package / f"{name}.py"
        file.write_text(file.read_text().replace(old, new))
        return outcome(start(package, RUN))

    assert after("_caller/unrelated", "", "") == ("11.0", True)
    assert after("_caller/unrelated", "leaf", "kernel") == ("11.0", False)
    assert after("_callee/inner", "+ 1", "+ 2") == ("12.0", True)
    assert after("_callee/constant", "2.0", "3.0") == ("17.0", True)
    for file in package.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:100])
    assert after("_caller/unrelated", "", "") == ("17.0", True)


def test_processes_that_compile_at_once_share_the_work_and_mix_nothing(package):
    calls = ("plus_one(5)", "plus_one(5)", "plus_one(0.5)", "plus_two(5)")
    processes = [start(package, f"from pricing.twins import *; print({each})") for each in calls]
    printed, compiled = zip(*map(outcome, processes), strict=True)
    assert printed == ("6", "6", "1.5", "7")
    assert sum(compiled) == 3
    script = "from pricing.twins import *; print(plus_one(5), plus_one(0.5), *both(5))"
    assert outcome(start(package, script)) == ("6 1.5 6 7", True)
    assert {file.suffix for file in (package / "__pycache__").iterdir()} == {".nbb", ".nbc"}


def test_the_stand_ins_do_what_python_and_numpy_do(package):
    (package / "both.py").write_text(STAND_INS)
    printed, _ = outcome(start(package, "from pricing.both import check; check()"))
    assert printed == "negative dimensions not allowed"


def test_the_parts_compiled_ahead_are_those_that_a_quote_calls():
    for request in (body(), body(tolerance=5e-5)):  # In single precision, and in double.
        PRICERS["hjb-quote"].price(PRICERS["hjb-quote"].read(request)[0].arguments())
    for part in pricing.quote_compilers():
        pickle.loads(pickle.dumps(part))()
    assert (len(solve_stages.overloads), len(follow.overloads)) == (2, 1)


@pytest.mark.parametrize(
    ("module", "price"),
    [
        (surface, lambda: quote(greeks=True)),
        (surface, lambda: quote(average="geometric", fixing_count=3, max_rate=150)),
        (surface, lambda: quote(max_rate=150, tolerance=1e3)),
        (equation, lambda: warm_route("hedging-cost")),
    ],
)
def test_unchecked_calls_pass_the_types_that_were_compiled(module, price, monkeypatch):
    """Any others would be read as those, and give a wrong price or a crash."""
    calls = []

    def checking(function, *examples):
        def call(*arguments):
            assert list(map(typeof, arguments)) == list(map(typeof, examples))
            calls.append(function)
            return function(*arguments)

        return call

    monkeypatch.setattr(module, "compile_for", checking)
    monkeypatch.setattr(surface, "solver_for", surface.solver_for.__wrapped__)
    price()
    assert calls


def test_bitcode_names_no_processor():
    """One processor's bitcode is made into another's machine code, as when an image is built."""
    for route in PRICERS:
        warm_route(route)
    kernels = {
        each
        for name, module in list(sys.modules.items())
        for each in (vars(module).values() if name.startswith("pricing.") else ())
        if isinstance(each, Kernel)
    }
    parts = {}
    for each in kernels:
        for arguments in each.overloads:
            parts.update(each._body(arguments)[1].parts)
    assert len(parts) > 100
    for name, bitcode in parts.items():
        text = str(binding.parse_bitcode(bitcode))
        # Every x86-64 has the atomic subtraction with which numba counts references.
        assert not re.search(r"target-(cpu|features)|llvm\.x86\.(?!atomic\.sub)", text), name


def test_the_imports_found_are_those_that_a_parser_finds():
    graph = grimp.build_graph("pricing", cache_dir=None)
    for module in graph.modules:
        assert dependencies(module) == {module, *graph.find_upstream_modules(module)}, module
