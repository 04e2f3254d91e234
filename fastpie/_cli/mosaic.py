"""`fastpie mosaic`: its flags, its progress, and its work on a cluster."""

import argparse
import contextlib
import functools
import itertools
import re
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from .._errors import FastpieError
from .arguments import WrongCall, _add_output, _count, _positive
from .messages import WRONG_CALL, say, warn

_SECONDS_BETWEEN_LINES = 10.0
_TASKS_FOR_A_THREAD, _LEAST_TASKS = 4, 16

Calls = Iterable[tuple[Any, ...]]


def _overlap(text: str) -> tuple[float, bool]:
    """An amount, and whether it is a share. A bare fraction is one."""
    if not (found := re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(%|px)?", text)):
        raise argparse.ArgumentTypeError(
            f"expected pixels or a share, as in 120 or 10%, got {text!r}"
        )
    amount = float(found[1])
    return (amount / 100, True) if found[2] == "%" else (amount, amount < 1 and not found[2])


def add_mosaic(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILES", help="the images, or one table of them")
    _add_output(parser)
    add("--no-match", dest="match", action="store_false", help="do not even out exposure first")
    add("--seams", choices=("cut", "deepest"), default="cut", help="default: cut, round what moved")
    add("--falloff", type=_positive, metavar="D", help="fade the correction over D pixels")
    add("--wrap", action="store_true", help="join the right edge to the left, for 360 degrees")
    add("--save-seams", type=Path, metavar="FILE", help="also draw where the seams lie")
    add = parser.add_argument_group("places").add_argument
    add("--grid", nargs=2, type=_count, metavar=("ROWS", "COLS"), help="the images come row by row")
    add(
        "--overlap",
        nargs="+",
        type=_overlap,
        metavar="V",
        help="on the grid: pixels (120) or a share (10%% or 0.1); or two, for rows and columns",
    )
    add("--snake", action="store_true", help="every second row of the grid runs right to left")
    add("--encoding", metavar="NAME", help="the table's (default: detected)")
    add = parser.add_argument_group("solving").add_argument
    add("--tol", type=_positive, metavar="T", help="largest error, as a share of the data's range")
    add("--workers", type=_count, metavar="N", help="threads (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="read, measure and paint on this Dask cluster")
    parser.epilog = (
        "It does not align images. Their places come from --grid; from a table of file, row and "
        "col, or Fiji's TileConfiguration.txt; from GeoTIFF georeferencing; or from the position "
        "tags that Hugin's nona writes. A .tif or .zarr output is written block by block."
    )


def _on_cluster(
    client: Any, step: str, function: Callable[..., Any], calls: Calls, count: int
) -> Iterator[Any]:
    """In order, and only a few ahead, so that results do not pile up."""
    from concurrent.futures import CancelledError

    waiting: deque[Any] = deque()
    tasks = (client.submit(functools.partial(function, *call), pure=False) for call in calls)
    try:
        ahead = max(_TASKS_FOR_A_THREAD * sum(client.nthreads().values()), _LEAST_TASKS)
        waiting.extend(itertools.islice(tasks, ahead))
        while waiting:
            result = waiting[0].result()
            waiting.popleft()
            waiting.extend(itertools.islice(tasks, 1))
            yield result
    except (FastpieError, MemoryError):
        raise
    except (Exception, CancelledError) as error:
        cause = str(error) or type(error).__name__
        raise FastpieError(f"the cluster failed while {step}: {cause}") from error
    finally:
        for task in waiting:
            task.release()


def _with_progress(
    run: Callable[..., Iterator[Any]], step: str, function: Any, calls: Calls, count: int
) -> Iterator[Any]:
    """A bar on a terminal, and elsewhere a line now and then."""
    from tqdm import tqdm

    results, told = run(step, function, calls, count), time.monotonic()
    if sys.stderr.isatty():
        yield from tqdm(results, step, count, leave=False, unit="")
        return
    for done, result in enumerate(results, 1):
        if time.monotonic() - told > _SECONDS_BETWEEN_LINES:
            say(f"{step}: {done} of {count}")
            told = time.monotonic()
        yield result


def run_mosaic(
    *,
    match: bool,
    seams: str,
    falloff: float | None,
    tol: float | None,
    workers: int | None,
    scheduler: str | None,
    output: str,
    **options: Any,
) -> int:
    from .._inputs.options import check_falloff, check_workers
    from .._mosaic.blend import Recipe, on_threads
    from .._on_files.mosaic import MosaicJob, mosaic_files
    from ..batch import ManifestError
    from ..batch._cluster import connect
    from .batch import _without_dasks_log

    job = MosaicJob(output=Path(output), **options)
    if bool(job.grid) != bool(job.overlap) or (job.snake and not job.grid):
        raise WrongCall("--grid needs --overlap, which may be 0; --overlap and --snake need --grid")
    if len(job.overlap or ()) > 2:
        raise WrongCall("--overlap takes one value, or one for rows and one for columns")
    recipe = Recipe(match, seams == "cut", check_falloff(falloff), tol, check_workers(workers))
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            # A job that is terminated must still remove its copies of the images.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        run = on_threads(recipe.workers)
        if scheduler:
            stack.enter_context(_without_dasks_log())
            run = functools.partial(_on_cluster, stack.enter_context(connect(scheduler)))
        try:
            say(mosaic_files(job, recipe, functools.partial(_with_progress, run), warn))
        except ManifestError as error:
            for problem in str(error).splitlines():
                say(f"error: {problem}")
            return WRONG_CALL
        except FastpieError as error:
            error.args = (str(error).replace("nodata, such as nodata=np.nan", "--nodata nan"),)
            raise
    return 0
