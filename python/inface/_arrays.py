"""Checks what callers pass, and converts it to the arrays that the native half reads."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.uintp]
Labels: TypeAlias = NDArray[np.uint32]
Shape: TypeAlias = tuple[int, ...]

Scalar = TypeVar("Scalar", bound=np.generic)

MAX_COST = 1e100


def packed(values: ArrayLike, dtype: type[Scalar]) -> NDArray[Scalar]:
    """Aligned, in C order and in the machine's byte order; a copy only if need be."""
    return np.require(values, dtype, ["C", "A", "E"])


def wrong_shape(name: str, expected: object, found: Shape) -> ValueError:
    return ValueError(f"{name} must have shape {expected}, not {found}")


def require(name: str, array: NDArray[Any], valid: NDArray[np.bool_], remedy: str) -> None:
    """Names the first entry that is not valid."""
    if not valid.all():
        at = np.unravel_index(valid.argmin(), array.shape)
        place = f"[{', '.join(map(str, at))}]" if at else ""
        raise ValueError(f"{name}{place} is {array[at]}: {remedy}")


def costs(name: str, values: object) -> Floats:
    array = packed(_numbers(name, values), np.float64)
    valid = (array >= -MAX_COST) & ((array <= MAX_COST) | (array == np.inf))
    require(name, array, valid, "a cost is a number within 1e100 of zero, or +inf to forbid")
    return array


def weights(name: str, values: ArrayLike, shape: Shape) -> Floats:
    """One number for all of `shape`, or one for each place; the result is flat."""
    array = packed(_numbers(name, values), np.float64)
    if array.shape not in ((), shape):
        raise wrong_shape(name, f"{shape} or be one number", array.shape)
    require(name, array, abs(array) <= MAX_COST, "a weight is a number within 1e100 of zero")
    return np.broadcast_to(array, shape).reshape(-1)


def indices(name: str, values: ArrayLike, count: int, remedy: str) -> Indices:
    """Whole numbers from 0 and below `count`, in any dtype."""
    array = _numbers(name, values)
    if array.dtype.kind in "bf":
        array = array.astype(np.float64)
        require(name, array, array == np.floor(array), "a whole number is needed")
    require(name, array, (array >= 0) & (array < count), remedy)
    return packed(array, np.uintp)


def labels(name: str, values: ArrayLike, shape: Shape) -> Labels:
    """A labelling in `shape` or flat; the result is a flat copy."""
    array = indices(name, values, 2**31, "labels count from 0 and are below 2**31")
    if array.shape not in (shape, (np.prod(shape),)):
        raise wrong_shape(name, shape, array.shape)
    return array.astype(np.uint32).reshape(-1)


def _numbers(name: str, values: object) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise ValueError(f"{name} has masked entries: fill them first")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold floats or integers, not {array.dtype}")
    return array
