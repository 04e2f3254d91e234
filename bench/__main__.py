"""Measures everything and rewrites the figures in docs/performance.md.

python -m bench [arrays] [files] measures only the parts named, and keeps the others' last results.
"""

import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from . import files, probes, report
from .plan import MEMORY, PHASES

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / ".benchmarks" / "results.json"
PACKAGES = {"Numba": "numba", "SciPy": "scipy", "OpenCV": "opencv-python-headless"}


def measure_arrays() -> dict[str, Any]:
    timings = RESULTS.with_name("timings.json")
    options = ["-qx", "--benchmark-quiet", f"--benchmark-json={timings}"]
    subprocess.run(
        [sys.executable, "-m", "pytest", "bench/test_speed.py", *options], cwd=ROOT, check=True
    )
    return json.loads(timings.read_text()) | {
        "versions": {name: version(package) for name, package in PACKAGES.items()},
        "phases": {str(job): probes.phases(job) for job in PHASES},
        "memory": {str(job): probes.working_memory(job) for job in MEMORY},
        "start_up": probes.start_up(),
    }


PARTS = {"arrays": measure_arrays, "files": lambda: {"files": files.measure()}}

if __name__ == "__main__":
    RESULTS.parent.mkdir(exist_ok=True)
    for part in sys.argv[1:] or PARTS:
        earlier = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        RESULTS.write_text(json.dumps(earlier | PARTS[part]()))
    measured = report.Results(RESULTS)
    report.write_tables(measured, ROOT / "docs" / "performance.md")
    report.plot(measured, ROOT / "docs" / "performance.png")
