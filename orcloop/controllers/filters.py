"""Recursive filters from rest, without scipy.signal, which takes longer to import than most runs take."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def first_order(pole: float, values: ArrayLike) -> Array:
    """Return y(t) = pole y(t-1) + values(t). Each pass doubles the past that y takes in."""
    result, span = np.array(values, dtype=float), 1
    while span < result.size:
        result[span:] += pole**span * result[:-span]
        span *= 2
    return result


def all_pole(denominator: ArrayLike, values: Array) -> Array:
    """Return values / F(q^-1), for an F that starts with 1: a banded triangular system."""
    from scipy.linalg.lapack import dtbtrs  # slow to import too, though far less

    return np.asarray(dtbtrs(np.tile(denominator, (values.size, 1)).T, values, uplo="L", diag="U")[0])


def delays(values: Array, longest: int) -> Array:
    """Return the values delayed by 1 to `longest` samples, one to a column."""
    columns = np.zeros((values.size, longest), order="F")
    for k in range(longest):
        columns[k + 1 :, k] = values[: -k - 1]
    return columns
