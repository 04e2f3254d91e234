"""Measures everything and rewrites the figures in docs/performance.md.

python -m bench [arrays] [files] [editor] measures only those parts, and keeps the others' results.
"""

import json
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from . import editor, files, probes, report
from .plan import GROUPS, MEMORY, PHASES

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / ".benchmarks" / "results.json"
PACKAGES = {"Numba": "numba", "SciPy": "scipy", "OpenCV": "opencv-python-headless"}


def measure_arrays() -> dict[str, Any]:
    timings, benchmarks = RESULTS.with_name("timings.json"), []
    command = [sys.executable, "-m", "pytest", "bench/test_speed.py", "-qx", "--benchmark-quiet"]
    for group in GROUPS:
        # In a process of its own: what earlier calls left on the heap changes OpenCV's time.
        environment = os.environ | {"FASTPIE_BENCH_GROUP": group}
        subprocess.run(
            [*command, f"--benchmark-json={timings}"], cwd=ROOT, env=environment, check=True
        )
        benchmarks += json.loads(timings.read_text())["benchmarks"]
    return json.loads(timings.read_text()) | {
        "benchmarks": benchmarks,
        "versions": {name: version(package) for name, package in PACKAGES.items()},
        "phases": {str(job): probes.phases(job) for job in PHASES},
        "memory": {str(job): probes.working_memory(job) for job in MEMORY},
        "start_up": probes.start_up(),
    }


PARTS = {
    "arrays": measure_arrays,
    "files": lambda: {"files": files.measure()},
    "editor": lambda: {"editor": probes.in_a_new_process(editor.measure)},
}

if __name__ == "__main__":
    RESULTS.parent.mkdir(exist_ok=True)
    for part in sys.argv[1:] or PARTS:
        earlier = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
        RESULTS.write_text(json.dumps(earlier | PARTS[part]()))
    measured = report.Results(RESULTS)
    report.write_tables(measured, ROOT / "docs" / "performance.md")
    report.plot(measured, ROOT / "docs" / "performance.png")
