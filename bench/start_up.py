"""Whole processes: the first clone on an empty cache, and a later one, against `import numba`."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from . import heap
from .workload import make_mask, photographs

SIZE = (512, 512)
_CLONE = """
import sys, numpy, fastpie
fastpie.seamless_clone(**numpy.load(sys.argv[1]))
"""
_PROGRAMS = {"numba": "import numba", "first": _CLONE, "later": _CLONE}


def measure(turns: int = 3) -> dict[str, float]:
    """Median seconds for each program."""
    times, (source, target) = defaultdict(list), photographs(SIZE)
    for _ in range(turns):
        with tempfile.TemporaryDirectory() as folder:
            inputs = Path(folder, "inputs.npz")
            np.savez(inputs, source=source, target=target, mask=make_mask(SIZE))
            environment = heap.environment(heap.DEFAULT) | {"NUMBA_CACHE_DIR": folder}
            for name in ("numba", "numba", "first", "numba", "later", "numba", "later"):
                command = [sys.executable, "-c", _PROGRAMS[name], inputs]
                start = time.perf_counter()
                subprocess.run(command, env=environment, check=True)
                times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}
