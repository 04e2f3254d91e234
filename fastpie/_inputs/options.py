"""The arguments that are not arrays."""

import math
import numbers
import sys
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, InputTypeError
from .._names import SOLVERS
from .._runtime.memory import BYTES_ANY_MACHINE_HOLDS, require_memory
from .._runtime.threads import usable_cores
from .dtypes import default_tol
from .stored import is_stored
from .tensors import to_numpy, to_writable
from .unknown import is_masked_array

# Below this the result is the source to the last bit, and 1 / falloff² may overflow.
_LEAST_FALLOFF = 1e-9


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    error = InputError if isinstance(value, str) else InputTypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_flag(name: str, value: Any, accepted: str = "True or False") -> bool:
    if type(value) is bool or (isinstance(value, int | np.bool_ | np.integer) and value in (0, 1)):
        return bool(value)
    raise InputTypeError(f"{name} must be {accepted}; got {value!r}")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | numbers.Real) and not isinstance(value, bool)


def _is_finite(value: Any) -> bool:
    return abs(value) <= sys.float_info.max if isinstance(value, int) else math.isfinite(value)


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) or float(value).is_integer()


def _check_positive(name: str, value: Any) -> float:
    if _is_number(value) and value > 0 and _is_finite(value):
        return float(value)
    error = InputError if _is_number(value) else InputTypeError
    raise error(f"{name} must be a positive, finite number or None; got {value!r}")


def check_between(name: str, value: Any, low: float, high: float) -> float:
    if _is_number(value) and low <= value <= high and _is_finite(value):
        return float(value)
    error = InputError if _is_number(value) else InputTypeError
    raise error(f"{name} must be a finite number from {low:g} to {high:g}; got {value!r}")


def check_point(name: str, value: Any, order: str = "(row, column)") -> tuple[int, int]:
    if type(value) is tuple and len(value) == 2 and type(value[0]) is type(value[1]) is int:
        return value
    error: type[Exception] = InputTypeError
    if hasattr(value, "__dlpack__"):
        value = to_numpy(name, value)
    elif isinstance(value, tuple | list) and any(hasattr(each, "__dlpack__") for each in value):
        value = [to_numpy(name, each)[()] for each in value]
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1):
        if len(value) != 2:
            error = InputError
        elif _is_number(value[0]) and _is_number(value[1]):
            if _is_whole(value[0]) and _is_whole(value[1]):
                return int(value[0]), int(value[1])
            error = InputError
    raise error(f"{name} must be two whole numbers, {order}; got {value!r}")


def check_channel_axis(axis: Any) -> int:
    if type(axis) is int or isinstance(axis, np.integer):
        if -3 <= axis <= 2:
            return int(axis)
        raise InputError(f"channel_axis must be an axis of a 3-D image, from -3 to 2; got {axis}")
    raise InputTypeError(f"channel_axis must be a whole number, such as 0 or -1; got {axis!r}")


def check_falloff(falloff: Any) -> float:
    """Return what `falloff` adds to the diagonal."""
    if falloff is None:
        return 0.0
    return max(max(_check_positive("falloff", falloff), _LEAST_FALLOFF) ** -2, 1e-300)


def check_tol(tol: Any, dtype: np.dtype) -> float:
    return default_tol(dtype) if tol is None else _check_positive("tol", tol)


def check_workers(workers: Any) -> int:
    if workers is None:
        return usable_cores()
    if _is_number(workers) and _is_whole(workers) and workers >= 1:
        return int(workers)
    error = InputError if _is_number(workers) else InputTypeError
    raise error(f"workers must be a whole number of at least 1, or None; got {workers!r}")


def check_out(out: Any, target: np.ndarray, name: str) -> np.ndarray:
    """Return the array to write to."""
    if out is target and is_stored(out):
        if getattr(out, "read_only", False):
            raise InputError(f"{name} is read-only; open it for writing")
        return target
    out = to_writable(name, out)
    if out.shape != target.shape:
        raise InputError(f"{name} must have the target's shape {target.shape}; got {out.shape}")
    if out.dtype.str[1:] != target.dtype.str[1:]:
        raise InputTypeError(f"{name} must have the target's dtype {target.dtype}; got {out.dtype}")
    if not out.flags.writeable:
        raise InputError(f"{name} is read-only; pass an array that can be written, or None")
    return np.asarray(out) if is_masked_array(out) else out  # Its mask is set apart.


class Settings(NamedTuple):
    """How to solve, and where the result goes."""

    solver: str
    tol: float  # See `share`.
    workers: int
    out: np.ndarray | None
    given_out: Any = None  # `out` as it was passed: perhaps a tensor.

    def share(self, spread: float) -> float:
        """The largest error, as a share of this range. A `tol` of 0 keeps integers within 1."""
        return self.tol or 0.45 / max(spread, 45)

    def returned(self, result: np.ndarray) -> np.ndarray:
        return result if self.given_out is None else self.given_out

    def or_in_place(self, target: np.ndarray) -> "Settings":
        """For a target that is the call's own copy."""
        return self._replace(out=target) if self.out is None else self


def read_settings(
    target: np.ndarray, solver: Any, tol: Any, workers: Any, out: Any, out_name: str = "out"
) -> Settings:
    array = None if out is None else check_out(out, target, out_name)
    if out is None and (size := getattr(target, "nbytes", 0)) > BYTES_ANY_MACHINE_HOLDS:
        require_memory("the result", target.shape, size)
    solver, tol = check_choice("solver", solver, SOLVERS), check_tol(tol, target.dtype)
    return Settings(solver, tol, check_workers(workers), array, out)
