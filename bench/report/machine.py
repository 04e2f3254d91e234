"""The hardware and the versions that the figures hold for."""

import os
import platform
import re
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

PACKAGES = {"Numba": "numba", "SciPy": "scipy", "OpenCV": "opencv-python-headless"}


def describe() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpu, re.MULTILINE)
    vectors = "AVX-512" if "avx512f" in cpu else "AVX2" if "avx2" in cpu else platform.machine()
    packages = PACKAGES | ({"pietorch": "pie-torch"} if find_spec("pietorch") else {})
    versions = ", ".join(f"{name} {version(package)}" for name, package in packages.items())
    return (
        f"Measured on {len(os.sched_getaffinity(0))} cores ({model[1] if model else 'unnamed'}, "
        f"{vectors}), with Python {platform.python_version()}, {versions}."
    )
