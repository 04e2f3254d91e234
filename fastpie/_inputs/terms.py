"""The terms of a least-squares problem on differences, checked and in one form."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .grids import LARGEST, as_list, as_numbers, check_room, check_wrap, first_place, masked_in

_BYTES_PER_VALUE = 30
# Weights beyond this, or all below its inverse, are scaled so that products stay in float64.
_LARGEST_WEIGHT = 1e10
# A data term that outweighs every edge by this much moves no bit: it fixes its pixel.
_FIXING = 1e20


class Term(NamedTuple):
    """Wanted values, with an axis of channels. They are 0 where the weight is."""

    values: np.ndarray
    weights: np.ndarray  # bool or float64.

    @property
    def weight(self) -> float | None:
        """The one that all have, if they do."""
        weights = _unrepeated(self.weights)
        return (
            float(high) if (high := weights.max(initial=0)) == weights.min(initial=high) else None
        )


class Terms(NamedTuple):
    shape: tuple[int, ...]
    wrap: tuple[int, ...]
    differences: list[Term]
    data: Term | None  # Here a weight may be infinite.
    channels: tuple[int, ...]  # The result's last axis, or nothing.
    dtype: np.dtype


def _unrepeated(array: np.ndarray) -> np.ndarray:
    """Without the copies that broadcasting made, which take as long to read as real ones."""
    return array[tuple(slice(None if stride else 1) for stride in array.strides)]


def _result_shape(arrays: list[np.ndarray], wrap: tuple[int, ...]) -> tuple[int, ...]:
    """With the channels, if there are any."""
    dimensions, shapes = len(arrays), [array.shape for array in arrays]
    if all(len(shape) in (dimensions, dimensions + 1) for shape in shapes):
        implied = {
            (*shape[:axis], shape[axis] + (axis not in wrap), *shape[axis + 1 :])
            for axis, shape in enumerate(shapes)
        }
        if len(implied) == 1 and all(shape := implied.pop()):
            return shape
    example = "(H - 1, W) and (H, W - 1)" if dimensions == 2 else "(D - 1, H, W) and so on"
    raise InputError(
        f"differences have shapes {', '.join(map(str, shapes))}, which fit no array: they must be "
        f"like np.diff along each axis, {example}, with full length along an axis in wrap "
        f"({wrap}), and at most one more axis for channels"
    )


def _read_weights(name: str, value: Any, shape: tuple[int, ...], fixing: bool) -> np.ndarray:
    weights = as_numbers(name, value)
    if weights.shape not in ((), shape):
        raise InputError(f"{name} must be a number or have shape {shape}; got {weights.shape}")
    if (hidden := masked_in(value)) is not None:
        weights = np.where(hidden, False, weights)
    if weights.dtype != bool and weights.size:
        weights = weights.astype(np.float64, copy=False)
        if not weights.min() >= 0 or (not fixing and weights.max() == math.inf):
            wrong = ~(weights >= 0) | (np.isinf(weights) & (not fixing))
            place = f" at {first_place(wrong)}" if weights.ndim else ""
            raise InputError(
                f"{name} has {weights[wrong].flat[0]}{place}; weights must be "
                f"{'' if fixing else 'finite and '}not negative or NaN"
            )
    return np.broadcast_to(weights, shape)


def _is_usual(values: np.ndarray) -> bool:
    own = _unrepeated(values)
    return float(own.min(initial=0)) >= -LARGEST and float(own.max(initial=0)) <= LARGEST


def _read_term(name: str, given: Any, values: np.ndarray, weights: np.ndarray, scan: bool) -> Term:
    """Drop what is NaN or masked in any channel."""
    values = values.astype(np.float32 if values.dtype == np.float32 else np.float64, copy=False)
    if (
        (hidden := masked_in(given)) is None
        and _unrepeated(weights).all()
        and (not scan or _is_usual(values))
    ):
        return Term(values[..., None] if values.ndim == weights.ndim else values, weights)
    missing = np.isnan(values)
    if hidden is not None:
        missing |= hidden
    if values.ndim == weights.ndim:
        values = values[..., None]
    else:
        missing = missing.any(axis=-1)
    if missing.any():
        weights = np.where(missing, False, weights)
    if not weights.all():
        values = np.where(weights[..., None], values, 0)
    if float(max(values.max(initial=0), -values.min(initial=0))) > LARGEST:
        place = first_place((np.abs(values, dtype=np.float64) > LARGEST).any(axis=-1))
        raise InputError(
            f"{name} has infinity or a value beyond ±{LARGEST:g} at {place}; use NaN to leave "
            "a term out"
        )
    return Term(values, weights)


def _read_data(
    data: Any, weight: Any, shape: tuple[int, ...], dimensions: int, scan: bool
) -> Term | None:
    weights = _read_weights("data_weight", weight, shape[:dimensions], fixing=True)
    if data is None:
        return None
    values = as_numbers("data", data)
    if values.shape not in ((), shape):
        raise InputError(
            f"data must be a number or have the result's shape {shape}; got {values.shape}"
        )
    term = _read_term("data", data, np.broadcast_to(values, shape), weights, scan)
    return term._replace(weights=np.broadcast_to(_unrepeated(term.weights) * 1.0, weights.shape))


def _scaled(differences: list[Term], data: Term | None) -> tuple[list[Term], Term | None]:
    largest = max(float(_unrepeated(term.weights).max(initial=0)) for term in differences) or 1.0
    unit = 1.0 if 1 / _LARGEST_WEIGHT < largest < _LARGEST_WEIGHT else largest
    if unit != 1:
        differences = [term._replace(weights=term.weights / unit) for term in differences]
    if data is not None:
        with np.errstate(over="ignore"):
            weights = _unrepeated(data.weights)
            weights = np.where(weights >= _FIXING * largest, np.inf, weights / unit)
            data = data._replace(weights=np.broadcast_to(weights, data.weights.shape))
    return differences, data


def read_terms(
    given: list[Any], weights: Any, data: Any, data_weight: Any, wrap: Any, scan: bool
) -> Terms:
    """Without `scan`, the values may still hold NaN or infinity."""
    dimensions = len(given)
    if dimensions not in (2, 3):
        raise InputError(f"differences must be 2 or 3 arrays, one for each axis; got {dimensions}")
    arrays = [as_numbers(f"differences[{axis}]", each) for axis, each in enumerate(given)]
    wrap = check_wrap(wrap, dimensions)
    full = _result_shape(arrays, wrap)
    shape = full[:dimensions]
    check_room("the result", shape, _BYTES_PER_VALUE * math.prod(full))
    what = "an array or a number for each axis"
    weights = [True] * dimensions if weights is None else as_list("weights", weights, what)
    if len(weights) != dimensions:
        raise InputError(f"weights must have {what}, {dimensions} in all; got {len(weights)}")

    terms = []
    for axis, values in enumerate(arrays):
        weight = _read_weights(f"weights[{axis}]", weights[axis], values.shape[:dimensions], False)
        if shape[axis] == 1:  # Around a ring of one, a pixel would only be compared with itself.
            weight = np.zeros(weight.shape, bool)
        terms.append(_read_term(f"differences[{axis}]", given[axis], values, weight, scan))
    single = all(array.dtype.char == "f" for array in arrays)
    return Terms(
        shape,
        wrap,
        *_scaled(terms, _read_data(data, data_weight, full, dimensions, scan)),
        full[dimensions:],
        np.dtype(np.float32 if single else np.float64),
    )
