"""Arrays of other libraries, which are read without importing them."""

from typing import Any

import numpy as np

from .._errors import InputError, InputTypeError


def to_numpy(name: str, value: Any) -> np.ndarray:
    """A view where the library gives one."""
    try:
        if hasattr(value, "__dlpack__") and not hasattr(value, "__array__"):
            return np.from_dlpack(value)
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError, BufferError) as error:
        raise _unreadable(name, value, error) from error
    if array.dtype.kind == "V" and array.dtype.name == "bfloat16":
        raise InputTypeError(f"{name} is bfloat16; convert it: {name}.astype('float32')")
    return array


def _unreadable(name: str, value: Any, error: Exception) -> InputTypeError:
    while isinstance(value, tuple | list) and value:
        value = value[0]
    device = str(getattr(value, "device", "cpu"))
    obstacles = [
        (getattr(value, "requires_grad", False), "needs gradients", ".detach()"),
        ("cpu" not in device.lower(), f"lies on the device {device}", ".cpu()"),
        ("bfloat16" in str(getattr(value, "dtype", "")), "is bfloat16", ".float()"),
    ]
    found = [(cause, call) for applies, cause, call in obstacles if applies]
    if not found:
        return InputTypeError(f"{name} cannot be read as an array: {error}")
    causes, calls = zip(*found, strict=True)
    return InputTypeError(
        f"{name} is a tensor that {' and '.join(causes)}, which NumPy cannot read. "
        f"Convert it: {name}{''.join(calls)}"
    )


def to_writable(name: str, value: Any) -> np.ndarray:
    """The memory of an array or a tensor that is to receive a result."""
    if isinstance(value, np.ndarray):
        return value
    if hasattr(value, "__dlpack__"):
        try:
            first, second = to_numpy(name, value), to_numpy(name, value)
        except InputTypeError as error:
            raise InputTypeError(
                f"{error}. If that makes a copy, only the copy receives the result"
            ) from error.__cause__
        if first.__array_interface__ == second.__array_interface__:  # Or else they are copies.
            steps = zip(first.shape, first.strides, strict=True)
            if first.size and any(side > 1 and not stride for side, stride in steps):
                raise InputError(
                    f"{name} is an expanded tensor, whose elements share memory, so it cannot "
                    f"hold the result. Pass {name}.contiguous(), or None"
                )
            return first
    raise InputTypeError(
        f"{name} must be a NumPy array, a CPU tensor, the target or None; "
        f"got {type(value).__name__}"
    )
