"""Measures everything and rewrites the figures in docs/performance.md: python -m bench"""

import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from . import probes, report
from .plan import MEMORY, PHASES

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / ".benchmarks" / "results.json"
PACKAGES = {"Numba": "numba", "SciPy": "scipy", "OpenCV": "opencv-python-headless"}


def measure() -> None:
    RESULTS.parent.mkdir(exist_ok=True)
    options = ["-qx", "--benchmark-quiet", f"--benchmark-json={RESULTS}"]
    subprocess.run([sys.executable, "-m", "pytest", "bench", *options], cwd=ROOT, check=True)
    results = json.loads(RESULTS.read_text())
    results["versions"] = {name: version(package) for name, package in PACKAGES.items()}
    results["phases"] = {str(job): probes.phases(job) for job in PHASES}
    results["memory"] = {str(job): probes.working_memory(job) for job in MEMORY}
    results["start_up"] = probes.start_up()
    RESULTS.write_text(json.dumps(results))


if __name__ == "__main__":
    if sys.argv[1:] != ["--report-only"]:
        measure()
    measured = report.Results(RESULTS)
    report.write_tables(measured, ROOT / "docs" / "performance.md")
    report.plot(measured, ROOT / "docs" / "performance.png")
