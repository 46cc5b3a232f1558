"""The image's entry point: run a command with the fastest kernels that this processor can run.

An image is built on one processor and run on others. So `launch.py --compile LEVEL...` compiles the
kernels for standard levels of the instruction set, never for the builder's own model.
"""

import os
import subprocess
import sys
from pathlib import Path

from llvmlite import binding

_KERNELS = Path(__file__).with_name("kernels")
_V3 = "cx16 sahf popcnt sse3 sse4.1 sse4.2 ssse3 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
# Fastest first, with the features that each needs.
_LEVELS = {
    "x86-64-v4": f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl",
    "x86-64-v3": _V3,
    "generic": "",
}


def usable_levels(features: dict[str, bool]) -> list[str]:
    return [name for name, needs in _LEVELS.items() if all(map(features.get, needs.split()))]


def _environment(level: str) -> dict[str, str]:
    return {
        **os.environ,
        "NUMBA_CPU_NAME": level,
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(_KERNELS),  # Levels differ only in their machine code.
    }


def main(arguments: list[str]) -> None:
    try:
        levels = usable_levels(binding.get_host_cpu_features())
    except RuntimeError:
        levels = ["generic"]
    if arguments[0] == "--compile":
        # Compiling runs the kernels, so a builder skips the levels that are beyond it.
        for level in {"generic", *arguments[1:]}.intersection(levels):
            command = [sys.executable, "-Pm", "app", "warm"]  # That is `asianquote warm`.
            subprocess.run(command, env=_environment(level), check=True)
            (_KERNELS / level).touch()
    else:
        level = next(level for level in levels if (_KERNELS / level).exists())
        os.execvpe(arguments[0], arguments, _environment(level))


if __name__ == "__main__":
    main(sys.argv[1:])
