import shutil
import subprocess
import sys

import pytest

from app import cli
from benchmarks.server import running_server
from tests.support import ROOT, body


def test_flags_win_over_the_environment_which_wins_over_defaults(monkeypatch):
    served = []
    monkeypatch.setattr(cli, "_serve", served.append)
    monkeypatch.setenv("ASIANQUOTE_PORT", "9001")
    monkeypatch.setenv("ASIANQUOTE_WORKERS", "3")
    monkeypatch.delenv("ASIANQUOTE_HOST", raising=False)
    cli.main(["serve", "--port", "9002"])
    assert (served[0].host, served[0].port, served[0].workers) == ("127.0.0.1", 9002, 3)


def test_a_bad_setting_is_named(capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["serve", "--workers", "0"])
    assert "--workers or ASIANQUOTE_WORKERS" in capsys.readouterr().err


def test_installed_from_git_it_serves_a_quote_away_from_the_checkout(tmp_path):
    """pip builds a wheel on the way, so this tests the wheel and its declared dependencies too."""
    source, environment = tmp_path / "source", tmp_path / "environment"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin" / "python"]
    pins = ROOT / "requirements" / "runtime.txt"
    for command in (
        [*git, "init", "--quiet"],
        [*git, "add", "."],
        [*git, "commit", "--quiet", "--no-gpg-sign", "--message", "Copy"],
        [sys.executable, "-m", "venv", "--without-pip", environment],
        [
            *pip,
            "install",
            "--quiet",
            "--no-compile",
            "--constraint",
            pins,
            f"git+{source.as_uri()}",
        ],
    ):
        subprocess.run(command, check=True)
    shutil.rmtree(source)
    with running_server(command=[environment / "bin" / "asianquote"], cwd=tmp_path) as server:
        result = server.client.post("/hjb-quote", json=body()).json()
        assert (result["bid"], result["ask"]) == pytest.approx((2.5754, 17.5653), abs=1e-3)
        assert server.client.get("/docs").is_success
