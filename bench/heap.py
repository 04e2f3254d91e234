"""The state of glibc's heap, which only a process's environment can set."""

import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest import mock

# OpenCV spends up to half of its time on fresh pages. A pipeline that has run a while has none.
KEEP_PAGES = {
    "MALLOC_TRIM_THRESHOLD_": "4000000000",
    "MALLOC_MMAP_THRESHOLD_": "4000000000",
    "MALLOC_TOP_PAD_": "268435456",
}
# For working memory: freed pages must go back to the system, or their reuse would not show.
RETURN_PAGES = {"MALLOC_MMAP_THRESHOLD_": "65536"}
DEFAULT: dict[str, str] = {}


def environment(heap: dict[str, str]) -> dict[str, str]:
    """This process's environment, with `heap` as its only settings for the heap."""
    return {name: value for name, value in os.environ.items() if name not in KEEP_PAGES} | heap


def in_a_new_process(heap: dict[str, str], function: Callable[..., Any], *arguments: Any) -> Any:
    with (
        mock.patch.dict(os.environ, environment(heap), clear=True),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        return pool.submit(function, *arguments).result()


def restart_keeping_pages() -> None:
    """Run this program again on a heap that keeps its pages, unless it is on one."""
    if not KEEP_PAGES.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment(KEEP_PAGES))
