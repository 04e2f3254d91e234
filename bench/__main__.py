"""Measures everything, and rewrites the figures in docs/performance.md and the README."""

import argparse
import importlib
import json
import time
from pathlib import Path

from . import heap, report

STORE = Path(__file__).parents[1] / ".benchmarks"
# Modules with a `measure`.
PARTS = ["speed", "memory", "start_up", "files", "editor", "weighted", "weighted_scale"]
PARTS += ["weighted_transforms", "mosaic"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--stored", action="store_true", help="write the last results again")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(PARTS)}")
    STORE.mkdir(exist_ok=True)
    for part in arguments.parts or PARTS:
        path, start = STORE / f"{part}.json", time.perf_counter()
        if not arguments.stored:
            measure = importlib.import_module(f"bench.{part}").measure
            path.write_text(json.dumps(heap.in_a_new_process(heap.KEEP_PAGES, measure), indent=1))
        elif not path.exists():
            parser.error(f"{part} has not been measured")
        report.write(part, json.loads(path.read_text()))
        print(f"Wrote the figures for {part} after {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
