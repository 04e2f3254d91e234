"""Many clones in one call."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._equation.unknown import copy_mask, masked_like
from ._errors import EmptySelectionWarning, FastpieError, InputWarning
from ._inputs import stacks
from ._inputs.clone import Look, read_look, set_up_clone
from ._inputs.doubts import warn
from ._inputs.dtypes import default_tol
from ._inputs.images import Image, read_image
from ._inputs.options import (
    Settings,
    check_channel_axis,
    check_choice,
    check_workers,
    read_settings,
)
from ._inputs.region import Region
from ._inputs.unknown import check_nodata, is_masked_array
from ._names import SOLVERS, Correction, Mode, SolverName
from ._retouch.clone import clone_and_retouch, read_retouches
from ._routes.render import check_values
from ._runtime.memory import require_memory
from ._runtime.threads import run_together


def clone_many(
    sources: ArrayLike | Sequence[ArrayLike],
    targets: ArrayLike | Sequence[ArrayLike],
    masks: ArrayLike | Region | Sequence[ArrayLike | Region | None] | None = None,
    offsets: ArrayLike | None = None,
    *,
    centers: ArrayLike | None = None,
    mode: Mode = "normal",
    monochrome: bool = False,
    falloff: float | None = None,
    soft: bool = False,
    robust: bool = False,
    correction: Correction = "offset",
    keep_color: bool | float | ArrayLike | Sequence[ArrayLike] = False,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: Any = None,
) -> Any:
    """Run `seamless_clone` on each item of a batch, with the items spread over the cores.

    Parameters
    ----------
    sources, targets, masks, offsets, centers : list or array_like
        Each is a list, whose items may differ in size, or an array or tensor with a leading axis.
        Its length is N, or 1 to serve all items; so does one `Region`, one 2-D mask or one
        (row, column). A shared mask is prepared once.
    mode, monochrome, falloff, soft, robust, correction, nodata, alpha, solver, tol, workers
        As for `seamless_clone`, for all items.
    keep_color : bool, float, list or array_like
        As for `seamless_clone`. Mattes are given as `masks` are.
    channel_axis : int
        Counts within an item: 0 for (N, C, H, W).
    out : ndarray, tensor or list, optional
        Receives the N results, and is returned. It may be `targets`. No two of its items may
        share memory.

    Returns
    -------
    ndarray or list
        One array if `targets` is one, and else a list. Each item is what `seamless_clone` gives.

    Raises
    ------
    FastpieError
        It names the first item that fails. `out` is then unchanged.

    See Also
    --------
    seamless_clone : One clone, and the meaning of each option.
    fastpie.batch.run : Many edits from files to files.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> frames, patch = np.zeros((8, 64, 64, 3), np.uint8), np.full((9, 9, 3), 200, np.uint8)
    >>> fastpie.clone_many([patch], frames, offsets=[(20, 5 * k) for k in range(8)]).shape
    (8, 64, 64, 3)
    """
    look = read_look(mode, monochrome, falloff, soft, robust)
    check_choice("solver", solver, SOLVERS)
    check_nodata(nodata)
    workers = check_workers(workers)
    given = {
        "sources": stacks.read_images("sources", sources),
        "targets": (backs := stacks.read_images("targets", targets)),
        "masks": stacks.read_masks(masks),
        "offsets": stacks.read_points("offsets", offsets),
        "centers": stacks.read_points("centers", centers),
        "keep_color": read_retouches(correction, keep_color),
    }
    count = stacks.count_items(given)
    for name in ("sources", "targets"):
        stacks.doubt_bare_image(name, given[name], check_channel_axis(channel_axis))
    if len(given["masks"]) == 1 and not isinstance(shared := given["masks"][0], Region | None):
        given["masks"] = [Region(shared, channel_axis=channel_axis)]
    threads, notes = max(min(workers, count), 1), _Notes()

    def read(k: int, outs: Any) -> tuple[tuple[Image, Image, Any, Any, Any, Look], Settings]:
        """The arguments of `set_up_clone`, and the settings."""
        item = [each[k if len(each) > 1 else 0] for each in given.values()]
        (source, target, mask, offset, center, _), into = item, outs[k]
        if out is targets and outs is given_outs:
            target = into  # Indexing makes a new view each time, which would not look in place.
        front = read_image("source", source, alpha, into, channel_axis, nodata)
        back = read_image("target", target, alpha, into, channel_axis, nodata)
        settings = read_settings(back.array, solver, tol, workers // threads, into)
        return (front, back, mask, offset, center, look), settings

    def retouch_of(k: int) -> Any:
        return given["keep_color"][k % len(given["keep_color"])]

    def rehearse(k: int, outs: Any) -> None:
        arguments, settings = read(k, outs)
        scene, placement = set_up_clone(*arguments, say=partial(notes.add, k))
        # Only a `tol` below the default may turn out to be beyond the solver.
        doubtful = tol is not None and tol < (default_tol(scene.target.array.dtype) or 1e-8)
        if retouch := retouch_of(k):
            retouch.check(scene, placement)
        if placement is not None:
            check_values(scene, placement, settings, doubtful)

    def run(k: int, outs: Any) -> None:
        arguments, settings = read(k, outs)
        result = clone_and_retouch(*arguments, retouch_of(k), settings, partial(notes.add, k))
        if outs[k] is None:
            outs[k] = result

    outs = given_outs = None if out is None else stacks.read_outs(out, backs, count)
    if outs is not None:
        _for_each(partial(rehearse, outs=outs), count, threads)
        stacks.check_apart(outs)
    if is_masked_array(outs) and np.ma.getmask(out) is np.ma.nomask:
        out.mask = False  # Only a full mask is shared with the items.
    results: Any = outs
    if outs is None or stacks.entangled(outs, backs, [given["sources"], given["masks"]]):
        if size := sum(getattr(each, "nbytes", 0) for each in backs):
            shape = count, *getattr(backs[0], "shape", ())
            require_memory("the result", shape, size * count / len(backs))
        if isinstance(backs, np.ndarray):
            results = np.empty((count, *backs.shape[1:]), backs.dtype)
            results = masked_like(backs, results) if is_masked_array(backs) else results
        else:
            results = [None] * count
    _for_each(partial(run, outs=results), count, threads)
    if outs is not None and results is not outs:
        for into, result in zip(outs, results, strict=True):
            (stacks.to_numpy("out", into) if hasattr(into, "__dlpack__") else into)[...] = result
            if is_masked_array(into):
                copy_mask(result, into)
    notes.warn()
    return results if out is None else out


def _for_each(run: Callable[[int], None], count: int, threads: int) -> None:
    numbers, errors = itertools.count(), dict[int, BaseException]()

    def work() -> None:
        while not errors and (k := next(numbers)) < count:
            try:
                run(k)
            except BaseException as error:
                errors[k] = error

    run_together(work, [()] * threads)
    for k, error in sorted(errors.items()):
        if isinstance(error, FastpieError):
            raise type(error)(f"item {k}: {error}") from error.__cause__
        raise error


class _Notes:
    """One warning for each cause, however many items share it."""

    def __init__(self) -> None:
        self._causes: dict[str, dict[int, str]] = {}

    def add(self, item: int, message: str) -> None:
        self._causes.setdefault(message[-20:], {})[item] = message  # The advice names the cause.

    def warn(self) -> None:
        for messages in self._causes.values():
            first, others = min(messages), len(messages) - 1
            items = f"item {first} (and {others} more)" if others else f"item {first}"
            empty = messages[first].endswith("nothing to solve")
            warn(f"{items}: {messages[first]}", EmptySelectionWarning if empty else InputWarning)
