"""What the service takes from the machine and the installer around it."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from app import cli
from app.processors import usable_cores
from app.settings import Settings, WorkerSettings
from tests.support import ROOT

MANUAL = (ROOT / "docs/service/operations.md").read_text()
V1, V2 = "4:memory:/a\n1:cpu,cpuacct:/pod/box\n", "0::/pod/box\n"


def test_the_variables_of_a_kubernetes_service_do_not_stop_it(monkeypatch):
    served = []
    monkeypatch.setattr(cli, "_serve", served.append)
    monkeypatch.setenv("ASIANQUOTE_PORT", "tcp://10.96.0.7:80")
    monkeypatch.setenv("ASIANQUOTE_SERVICE_HOST", "10.96.0.7")
    monkeypatch.setenv("ASIANQUOTE_PORT_80_TCP_PORT", "80")
    cli.main(["serve"])
    cli.main(["serve", "--port", "9002"])
    assert [each.port for each in served] == [8000, 9002]
    with pytest.raises(SystemExit, match="2"):
        cli.main(["serve", "--port", "tcp://10.96.0.7:80"])


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="This system has no affinity.")
def test_the_default_number_of_solvers_follows_cpu_affinity():
    script = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "from app.settings import Settings; print(Settings().workers)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "1\n"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (V2, {"pod/box/cpu.max": "150000 100000"}, 2),
        (V2, {"pod/box/cpu.max": "max 100000", "pod/cpu.max": "300000 100000"}, 3),
        (V2, {"cpu.max": "10000 100000"}, 1),  # A container that sees its own group as the top.
        (V2, {"pod/box/cpu.max": "6400000 100000"}, 16),
        (V2, {"pod/box/cpu.max": "junk", "elsewhere/cpu.max": "100000 100000"}, 16),
        (V1, {"cpu/cpu.cfs_quota_us": "250000", "cpu/cpu.cfs_period_us": "50000"}, 5),
        (V1, {"cpu/pod/cpu.cfs_quota_us": "-1", "cpu/pod/cpu.cfs_period_us": "100000"}, 16),
        (None, {}, 16),
    ],
)
def test_and_the_quota_of_a_control_group(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores


@pytest.mark.parametrize("name", ["numba", "llvmlite", "celery", "kombu"])
def test_a_library_whose_private_parts_we_use_is_held_to_the_tested_minor_release(name):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [allowed] = [each.specifier for each in map(Requirement, declared) if each.name == name]
    tested = Version(version(name))
    assert tested in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed


def test_a_worker_says_which_systems_it_needs(monkeypatch, capsys):
    monkeypatch.delattr(os, "fork")
    with pytest.raises(SystemExit, match="2"):
        cli.main(["worker", "--redis-url", "redis://127.0.0.1"])
    assert "WSL" in capsys.readouterr().err


def test_a_worker_takes_the_manuals_first_four_flags():
    flags = re.findall(r"^\| `--([\w-]+)`", MANUAL, re.MULTILINE)
    assert flags[:4] == [name.replace("_", "-") for name in WorkerSettings.model_fields]


def test_every_password_in_the_address_is_kept_from_the_log():
    url = "rediss://:one%40@host/0?password=two+%2B&ssl_password=three"
    assert {"one@", "one%40", "two +", "two+%2B", "three"} <= set(Settings(redis_url=url).secrets())


def test_kernels_are_cached_where_the_manual_says(tmp_path):
    """Tried on a package with one small kernel, compiled as ours are."""
    home, given = tmp_path / "home", tmp_path / "given"
    (family := tmp_path / "pricing" / "_passive").mkdir(parents=True)
    (family.parent / "__init__.py").touch()
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "pricing" / "_numerics", family.with_name("_numerics"), ignore=ignored)
    source = "from pricing._numerics.compiled import kernel\n@kernel\ndef one(): return 1\none()\n"
    (family / "one.py").write_text(source)

    def kernels_in(folder, **environment):
        environment = {"HOME": str(home), "XDG_CACHE_HOME": str(home), **environment}
        command = [sys.executable, "-Bc", "import pricing._passive.one"]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
        return len(list(folder.rglob("*.nbc")))

    assert kernels_in(given, NUMBA_CACHE_DIR=str(given)) == 1
    assert kernels_in(given, NUMBA_CACHE_DIR=str(given), NUMBA_CPU_NAME="generic") == 2
    assert kernels_in(family) == 1
    (family / "one.py").write_text(source.replace("return 1", "return 2"))  # An upgrade.
    assert kernels_in(family) == 2
    shutil.rmtree(family / "__pycache__")
    (family / "__pycache__").touch()  # Not even root can write into a file.
    assert kernels_in(home) == 1
