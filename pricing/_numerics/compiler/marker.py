"""How a program remembers that it has compiled the kernels."""

import hashlib
import os
from pathlib import Path

from pricing._numerics.compiler.kernels import toolchain
from pricing._numerics.compiler.sources import ROOT
from pricing._numerics.compiler.store import folders


def kernel_marker() -> Path | None:
    """A file to create once every kernel is compiled. None if kernels cannot be kept on disk.

    It lies among them, and its name changes with this package's source and with the processor.
    """
    package, digest = ROOT / "pricing", hashlib.sha256(toolchain().encode())
    for source in sorted(package.rglob("*.py")):
        digest.update(source.read_bytes())
    places = [folder / f"{digest.hexdigest()[:16]}.compiled" for folder in folders(package)]
    writable = [each for each in places if os.access(each.parent, os.W_OK)]
    return next(filter(Path.exists, places), writable[-1] if writable else None)
