"""What each command does."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import fastpie

from .._on_files import Clone, Masks, clone_files, edit_file
from .editor import open_editor
from .messages import FAILED, WRONG_CALL, say, warn


def _clone(**options: Any) -> None:
    clone_files(Clone(**options), warn, Masks(1))


def _edit(function: str, **options: Any) -> None:
    edit_file(getattr(fastpie, function), warn, **options)


def _batch(**options: Any) -> int:
    try:
        results = fastpie.batch.run(progress=True, **options)
    except fastpie.batch.ManifestError as error:
        for problem in str(error).splitlines():
            say(f"error: {problem}")
        return WRONG_CALL
    for result in results:
        for warning in result.warnings:
            warn(f"row {result.row}: {warning}")
        if result.error:
            say(f"error: row {result.row}: {result.error}")
    counts = Counter(result.status for result in results)
    say(f"{counts['done']} done, {counts['failed']} failed, {counts['skipped']} skipped")
    return FAILED if counts["failed"] else 0


# Each takes its flags as keywords, and may return an exit code.
COMMANDS: dict[str, Callable[..., int | None]] = {
    "clone": _clone,
    "fill": partial(_edit, "solve_poisson"),
    "recolor": partial(_edit, "color_change"),
    "decolorize": partial(_edit, "decolorize"),
    "flatten": partial(_edit, "flatten_texture"),
    "relight": partial(_edit, "illumination_change"),
    "tile": partial(_edit, "seamless_tile"),
    "edit": open_editor,
    "batch": _batch,
    "warmup": lambda: fastpie.warmup(),
}
