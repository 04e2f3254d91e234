"""The arguments of `clone_many`: lists and stacks, of one item or of all."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from .._errors import InputError, InputTypeError
from .doubts import warn
from .images import is_pillow
from .region import Region
from .stored import is_stored
from .tensors import to_numpy, to_writable
from .unknown import is_masked_array

Items = Sequence[Any] | np.ndarray

_STRIDES_TRIED = 6


def read_images(name: str, value: Any) -> Items:
    if isinstance(value, list | tuple):
        return value
    stack = np.empty(()) if is_pillow(value) else to_numpy(name, value)
    if stack.ndim not in (3, 4):
        given = f"shape {stack.shape}" if stack.ndim else type(value).__name__
        raise InputError(
            f"{name} must be a list, or an array with a leading axis such as (N, H, W, C); got "
            f"{given}. For one that serves all items, pass a list of it"
        )
    return value if is_masked_array(value) else stack


def doubt_bare_image(name: str, stack: Items, axis: int) -> None:
    if isinstance(stack, np.ndarray) and stack.ndim == 3 and axis == -1:
        count, rows, columns = stack.shape
        if columns <= 4 < min(count, rows):
            warn(
                f"{name} has shape {stack.shape}, which is read as {count} grey images of "
                f"{columns} columns. For one image that serves all items, pass a list of it; to "
                f"confirm a stack, {name}[..., None]"
            )


def read_masks(value: Any) -> Items:
    if isinstance(value, Region | None) or is_pillow(value) or getattr(value, "ndim", None) == 2:
        return [value]
    return read_images("masks", value)


def read_points(name: str, value: Any) -> Items:
    if value is None:
        return [None]
    points = value if isinstance(value, list | tuple) else to_numpy(name, value)
    if isinstance(points, np.ndarray) and points.ndim not in (1, 2):
        raise InputError(f"{name} must be one (row, column), or one for each item; got {value!r}")
    first = points[0] if len(points) else ()
    is_point = isinstance(first, list | tuple) or getattr(first, "ndim", 0) > 0 or first is None
    if isinstance(points, list | tuple) and len(points) == 2:
        _doubt_collated(name, *points)
    return points if is_point else [points]


def _doubt_collated(name: str, first: Any, second: Any) -> None:
    """A data loader turns each item's (row, column) into all the rows and all the columns."""
    if not (getattr(first, "ndim", 0) == getattr(second, "ndim", 0) == 1):
        return
    advice = f"If they are the rows and the columns, pass np.stack({name}, axis=1)"
    if len(first) == len(second) != 2:
        raise InputError(
            f"{name} must have a (row, column) for each item; got two arrays of length "
            f"{len(first)}. {advice}"
        )
    if not isinstance(first, np.ndarray):
        warn(
            f"{name} is two tensors, which are read as a (row, column) each; to confirm that, "
            f"pass np.stack({name}). {advice}"
        )


def count_items(arguments: dict[str, Items]) -> int:
    lengths = {name: len(items) for name, items in arguments.items() if len(items) != 1}
    if len(set(lengths.values())) > 1:
        given = ", ".join(f"{length} {name}" for name, length in lengths.items())
        raise InputError(
            f"got {given}, but each must have the same length or 1. For one image that serves all "
            "items, pass a list of it"
        )
    return max(lengths.values(), default=1)


def read_outs(out: Any, targets: Items, count: int) -> Items:
    """Each item is checked later, against its target."""
    if is_stored(out):
        raise InputTypeError(
            f"out must be a list, a NumPy array or a CPU tensor; got {type(out).__name__}. Stored "
            "arrays are edited in place only as a list, with one for each item"
        )
    outs = out if isinstance(out, list | tuple) else to_writable("out", out)
    if isinstance(outs, np.ndarray) != isinstance(targets, np.ndarray):
        raise InputTypeError("out must be an array if targets is one, and else a list")
    if (isinstance(outs, np.ndarray) and not outs.ndim) or len(outs) != count:
        raise InputError(f"out must have one entry for each of the {count} items")
    if not isinstance(outs, np.ndarray) and any(each is None for each in outs):
        raise InputTypeError("out must hold an array for each item; got None among them")
    return outs


def check_apart(outs: Items) -> None:
    """Each result is a whole image, which would undo another in the same memory."""
    for first, second in _neighbours(outs):
        one, other = outs[first], outs[second]
        if one is other or np.shares_memory(to_numpy("out", one), to_numpy("out", other)):
            raise InputError(
                f"items {first} and {second} of out share memory, so one result would overwrite "
                "the other. Give each its own; for several clones in one image, call "
                "seamless_clone for each, with out=target"
            )


def _neighbours(items: Items) -> Iterator[tuple[int, int]]:
    """Pairs that may share memory. If any two do, so does one of these."""
    if isinstance(items, np.ndarray):
        # A stack's items are evenly spaced, so the first stands for all.
        for k in range(1, len(items)):
            if not np.may_share_memory(items[0], items[k]):
                return
            yield 0, k
        return
    bounds = [_bounds(each) for each in items]
    for run in _overlapping([(*span, k) for k, span in enumerate(bounds)]):
        # Channels, columns or tiles of one array interleave. Modulo one of its strides they part.
        arrays = {k: to_numpy("out", items[k]) for k in run if hasattr(items[k], "__dlpack__")}
        strides = Counter(abs(step) for each in arrays.values() for step in each.strides if step)
        groups = [run]
        for period, _ in strides.most_common(_STRIDES_TRIED if len(arrays) == len(run) else 0):
            spans = {k: _modulo(period, bounds[k][0], each) for k, each in arrays.items()}
            groups = [
                part
                for group in groups
                for part in _overlapping([(*spans[k], k) for k in group], period)
            ]
        for group in groups:
            reaching: list[int] = []
            for k in sorted(group, key=bounds.__getitem__):
                reaching = [other for other in reaching if bounds[other][1] > bounds[k][0]]
                yield from ((min(other, k), max(other, k)) for other in reaching)
                reaching.append(k)


def _modulo(period: int, start: int, array: np.ndarray) -> tuple[int, int]:
    """A span that holds the array's addresses, less multiples of `period`."""
    axes = zip(array.shape, array.strides, strict=True)
    reach = sum((length - 1) * (abs(stride) % period) for length, stride in axes)
    return start % period, start % period + reach + array.itemsize


def _overlapping(spans: list[tuple[int, int, int]], period: float = np.inf) -> list[list[int]]:
    """From (start, stop, item) on a ring, the groups of several items that overlaps link."""
    groups: list[list[int]] = []
    end = max((stop for _, stop, _ in spans), default=0) - period
    head: list[int] = []  # What the span that passes the ring's end may reach.
    for start, stop, item in sorted(spans):
        if start >= end:
            groups.append([])
        (groups[-1] if groups else head).append(item)
        end = max(end, stop)
    groups[-1:] = [head + (groups[-1] if groups else [])]
    return [group for group in groups if len(group) > 1]


def entangled(outs: Items, targets: Items, others: list[Items]) -> bool:
    """Whether writing one item's result could change what another reads or wrote."""

    def spans(items: Items) -> list[tuple[int, int]]:
        whole = [items] if isinstance(items, np.ndarray) else items
        return [_bounds(each) for each in whole if each is not None]

    written = spans(outs)
    in_place = spans(targets) == written and _strides(targets) == _strides(outs)
    read = [span for items in others if len(items) for span in spans(items)]
    marked = [(*span, True) for span in written]
    marked += [(*span, False) for span in read + ([] if in_place else spans(targets))]
    end_of_any = end_of_written = 0
    for start, stop, is_written in sorted(marked):
        if start < (end_of_any if is_written else end_of_written):
            return True
        end_of_any = max(end_of_any, stop)
        end_of_written = max(end_of_written, stop if is_written else 0)
    return False


def _strides(items: Items) -> tuple[int, ...]:
    return items.strides if isinstance(items, np.ndarray) else ()


def _bounds(item: Any) -> tuple[int, int]:
    if hasattr(item, "__dlpack__"):
        return byte_bounds(to_numpy("an item", item))
    return id(item), id(item) + 1  # It shares memory with itself alone.
