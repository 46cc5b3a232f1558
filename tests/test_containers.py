"""The container files, as far as they can be tried without a Docker engine."""

import contextlib
import csv
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
import yaml

from app.books.priced import XLSX
from benchmarks.server import Program, RedisServer, Server, wait_until
from docker.launch import usable_levels
from tests.jobs import ASYNC, reaches
from tests.support import ROOT, body, mirrored_kernels

DOCKERFILE = ROOT / "docker" / "Dockerfile"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
TOOLS = Path(sys.executable).parent


def stages():
    """Each stage's instructions, as (verb, rest)."""
    text = re.sub(r"^#.*\n|\\\n", "", DOCKERFILE.read_text(), flags=re.MULTILINE)
    return [
        [tuple(line.split(None, 1)) for line in stage.splitlines()[1:] if line]
        for stage in text.split("FROM ")[1:]
    ]


def test_both_files_pass_their_linters():
    subprocess.run([TOOLS / "hadolint", DOCKERFILE], check=True)
    schema = ("--builtin-schema", "vendor.compose-spec")
    subprocess.run([TOOLS / "check-jsonschema", *schema, ROOT / "docker-compose.yml"], check=True)


def test_compose_defines_what_it_uses_and_exposes_only_the_api():
    for name, service in SERVICES.items():
        assert set(service.get("depends_on", ())) <= set(SERVICES)
        assert set(service["networks"]) <= {"default", *COMPOSE["networks"]}
        assert {each.split(":")[0] for each in service.get("volumes", ())} <= set(
            COMPOSE["volumes"]
        )
        assert ("ports" in service) == (name == "api")
        assert "container_name" not in service  # It would stop --scale.
    assert SERVICES["api"]["ports"][0].startswith("127.0.0.1:")
    assert all(COMPOSE["networks"][name]["internal"] for name in SERVICES["redis"]["networks"])
    assert not dict(stages()[-1])["USER"].startswith(("0", "root"))


def test_a_read_only_service_has_a_temporary_folder():
    for service in SERVICES.values():
        assert not service.get("read_only") or service["tmpfs"][0].startswith("/tmp:")


def test_kernels_are_chosen_by_what_the_processor_has():
    older = "cx16 sahf popcnt sse3 sse4.1 sse4.2 ssse3 avx xsave"
    haswell = f"{older} avx2 bmi bmi2 f16c fma lzcnt movbe"
    assert usable_levels(dict.fromkeys(older.split(), True)) == ["generic"]
    features = {**dict.fromkeys(haswell.split(), True), "avx512f": False}
    assert usable_levels(features) == ["x86-64-v3", "generic"]


class Image:
    """The Dockerfile's steps, run with its paths moved under `root`."""

    def __init__(self, root):
        self.root, self.installed = root, root / "opt" / "asianquote"
        build, self.final = stages()
        (root / "bin").mkdir()
        (root / "bin" / "python").symlink_to(Path(sys.executable).resolve())
        self.path = f"{root / 'bin'}:/usr/bin:/bin"
        environment = {**os.environ, "PATH": self.path, "PYTHONPATH": ""}
        folder = root
        for verb, rest in build:
            if verb == "ARG":  # Only the generic kernels, to keep the test short.
                environment[rest.split("=")[0]] = ""
            elif verb == "ENV":
                environment.update(self.variables(rest))
            elif verb == "WORKDIR":
                (folder := Path(self.moved(rest))).mkdir()
            elif verb == "COPY":
                self.copy(*self.moved(rest).split(), into=folder)
            else:
                assert verb == "RUN"
                if "--compile" in rest:
                    self.lend_bitcode()
                subprocess.run(
                    self.moved(rest), shell=True, cwd=folder, env=environment, check=True
                )
        shutil.rmtree(folder)  # The last stage does not have it.

    def lend_bitcode(self):
        """The checkout's, which suits any processor. Making it again would take a minute."""
        for file, copy in mirrored_kernels(self.installed / "kernels", "*.nbb"):
            shutil.copy(file, copy)

    def moved(self, text):
        return re.sub(r"/opt/asianquote|/source", lambda path: f"{self.root}{path[0]}", text)

    def variables(self, text):
        text = self.moved(text).replace("$PATH", self.path).replace("0.0.0.0", "127.0.0.1")
        return dict(each.split("=", 1) for each in shlex.split(text))

    def copy(self, *paths, into):
        *sources, target = paths
        for source in sources:
            assert f"!{source}\n" in (ROOT / ".dockerignore").read_text()
            copy = into / target / source if target.endswith("/") else into / target
            copy.parent.mkdir(exist_ok=True)
            if (ROOT / source).is_dir():
                shutil.copytree(ROOT / source, copy, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / source, copy)

    def environment(self, service, redis_port):
        """Defaults stand in for compose's variables, and a loopback port for its network."""
        given = {
            name: re.sub(r"\$\{\w+:-(.*)\}", r"\1", value).replace(
                "redis:6379", f"127.0.0.1:{redis_port}"
            )
            for name, value in service["environment"].items()
        }
        return {**self.variables(dict(self.final)["ENV"]), "HOME": "/nonexistent", **given}

    def command(self, service):
        command = [*json.loads(self.moved(dict(self.final)["ENTRYPOINT"])), *service["command"]]
        # Where a private mount table is allowed, every folder that Python would try for temporary
        # files is truly read-only, as is the image, but for the tmpfs that compose asks for.
        steps = [f"cd {self.root}", "mount -o bind,ro /tmp /tmp", "mount -o remount,bind,ro /"]
        steps += ["{ ! test -d /var/tmp || mount -o bind,ro /var/tmp /var/tmp; }"]
        for folder, options in (each.split(":") for each in service.get("tmpfs", ())):
            steps += [f"mount -t tmpfs -o {options} tmpfs {folder}", f"mkdir -p {self.root}"]
        steps += [f"mount --no-canonicalize -o bind,ro . {self.root}", "cd /", 'exec "$@"']
        private = ["unshare", "--map-root-user", "--mount", "sh", "-c", " && ".join(steps), "sh"]
        with contextlib.suppress(OSError):
            if subprocess.run([*private, "true"], check=False).returncode == 0:
                return [*private, *command]
        return command

    def files(self):
        return {path: path.lstat().st_mtime_ns for path in self.installed.rglob("*")}


def use_every_route(client):
    book = (ROOT / "examples" / "book.csv").read_bytes()
    job = client.post("/book", content=book, headers=ASYNC).headers["location"]
    reaches(client, job, "done")
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            content = operation.get("requestBody", {}).get("content", {})
            examples = content.get("application/json", {}).get("examples")
            bodies = [{"json": each["value"]} for each in (examples or {}).values()]
            for given in bodies or [{"content": book if content else None}]:
                response = client.request(method, path.replace("/jobs/{id}", job), **given)
                assert response.status_code == 200, (path, response.text)
    for path in ("/", "/static/page.js", "/docs", "/static-offline-docs/swagger-ui.css"):
        assert client.get(path).status_code == 200

    workbook, rows = io.BytesIO(), csv.reader(book.decode().splitlines())
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    sheet.parent.save(workbook)
    for response in (
        client.post("/book", content=workbook.getvalue(), headers={"Accept": XLSX}),
        client.get(job, headers={"Accept": XLSX}),
    ):
        assert response.status_code == 200, response.text
        assert "price" in next(openpyxl.load_workbook(io.BytesIO(response.content)).active.values)


def test_the_images_steps_and_composes_commands_serve_every_route(tmp_path):
    image = Image(tmp_path)
    built = image.files()
    api, worker = SERVICES["api"], SERVICES["worker"]
    with contextlib.ExitStack() as stack:
        redis = stack.enter_context(RedisServer(*SERVICES["redis"]["command"][1:]))
        settings = {"environment": image.environment(api, redis.port), "cwd": tmp_path}
        server = stack.enter_context(Server(command=image.command(api), **settings))

        def healthy(service, test=None):
            environment = {
                **image.environment(service, redis.port),
                "ASIANQUOTE_PORT": str(server.port),
            }
            test = test or service["healthcheck"]["test"][1:]
            return subprocess.run(test, env=environment, cwd=tmp_path, check=False).returncode == 0

        server.ready("/healthz")
        assert healthy(api, json.loads(dict(image.final)["HEALTHCHECK"].split("CMD")[1]))
        assert not healthy(api)
        assert not healthy(worker)
        solving = Program(image.command(worker), image.environment(worker, redis.port), tmp_path)
        stack.enter_context(solving)
        server.ready()
        assert wait_until(lambda: healthy(api) and healthy(worker))

        result = server.client.post("/hjb-quote", json=body()).json()
        assert (result["bid"], result["ask"]) == pytest.approx((2.5754, 17.5653), abs=1e-3)
        use_every_route(server.client)
        assert image.files() == built

        # Every kernel came from the image: a process that compiles one says so.
        assert "Compiling kernels" not in server.log() + solving.log()
    shutil.rmtree(image.installed)
