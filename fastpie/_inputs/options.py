"""The arguments that are not arrays."""

import math
import numbers
import sys
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, InputTypeError
from .._names import SOLVERS
from .._runtime.threads import usable_cores
from .stored import is_stored

_DEFAULT_TOL = {"B": 2e-3, "H": 1e-5, "e": 1e-4, "f": 1e-4, "d": 1e-8}
# Below this the result is the source to the last bit, and 1 / falloff² may overflow.
_LEAST_FALLOFF = 1e-9


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    error = InputError if isinstance(value, str) else InputTypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_flag(name: str, value: Any, accepted: str = "True or False") -> bool:
    if isinstance(value, int | np.bool_ | np.integer) and value in (0, 1):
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
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1):
        if len(value) != 2:
            error = InputError
        elif _is_number(value[0]) and _is_number(value[1]):
            if _is_whole(value[0]) and _is_whole(value[1]):
                return int(value[0]), int(value[1])
            error = InputError
    raise error(f"{name} must be two whole numbers, {order}; got {value!r}")


def check_falloff(falloff: Any) -> float:
    """Return what `falloff` adds to the diagonal."""
    if falloff is None:
        return 0.0
    return max(max(_check_positive("falloff", falloff), _LEAST_FALLOFF) ** -2, 1e-300)


def check_tol(tol: Any, dtype: np.dtype) -> float:
    return _DEFAULT_TOL[dtype.char] if tol is None else _check_positive("tol", tol)


def check_workers(workers: Any) -> int:
    if workers is None:
        return usable_cores()
    if _is_number(workers) and _is_whole(workers) and workers >= 1:
        return int(workers)
    error = InputError if _is_number(workers) else InputTypeError
    raise error(f"workers must be a whole number of at least 1, or None; got {workers!r}")


def _check_out(out: Any, target: np.ndarray, name: str) -> None:
    if out is target and is_stored(out):
        if getattr(out, "read_only", False):
            raise InputError(f"{name} is read-only; open it for writing")
        return
    if not isinstance(out, np.ndarray):
        raise InputTypeError(
            f"{name} must be a NumPy array, the target or None; got {type(out).__name__}"
        )
    if out.shape != target.shape:
        raise InputError(f"{name} must have the target's shape {target.shape}; got {out.shape}")
    if out.dtype.char != target.dtype.char:
        raise InputTypeError(f"{name} must have the target's dtype {target.dtype}; got {out.dtype}")
    if not out.flags.writeable:
        raise InputError(f"{name} is read-only; pass an array that can be written, or None")


class Settings(NamedTuple):
    """How to solve, and where the result goes."""

    solver: str
    tol: float
    workers: int
    out: np.ndarray | None

    def or_in_place(self, target: np.ndarray) -> "Settings":
        """For a target that is the call's own copy."""
        return self._replace(out=target) if self.out is None else self


def read_settings(
    target: np.ndarray, solver: Any, tol: Any, workers: Any, out: Any, out_name: str = "out"
) -> Settings:
    if out is not None:
        _check_out(out, target, out_name)
    tol = check_tol(tol, target.dtype)
    return Settings(check_choice("solver", solver, SOLVERS), tol, check_workers(workers), out)
