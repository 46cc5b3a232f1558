"""Which source files a kernel depends on, so that a change to any of them compiles it again."""

import hashlib
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[3]  # The folder that holds the package.
# The linter allows no other way to import from this package. Parsing would slow every start.
_IMPORT = re.compile(rb"^ *from (pricing[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _source(module: str) -> Path:
    path = ROOT / module.replace(".", "/")
    return path / "__init__.py" if (path / "__init__.py").is_file() else path.with_suffix(".py")


@cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """A module's digest, and the modules of this package that it imports."""
    text, imported = _source(module).read_bytes(), set()
    for parent, names in _IMPORT.findall(text):
        if _source(parent.decode()).name != "__init__.py":
            imported.add(parent.decode())
            continue
        for name in re.findall(r"\w+", names.decode()):
            inner = f"{parent.decode()}.{name}"  # The name may itself be a module.
            imported.add(inner if _source(inner).is_file() else parent.decode())
    return hashlib.sha256(text).digest(), frozenset(imported)


def dependencies(module: str) -> set[str]:
    """The module, and all that its kernels could take a callee or a constant from."""
    found, waiting = set(), [module]
    while waiting:
        if (each := waiting.pop()) not in found:
            found.add(each)
            waiting += _read(each)[1]
    return found


@cache
def fingerprint(module: str) -> str:
    digests = b"".join(_read(each)[0] for each in sorted(dependencies(module)))
    return hashlib.sha256(digests).hexdigest()[:8]
