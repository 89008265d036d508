"""Factorisations of dense complex matrices, all in SciPy's BLAS.

NumPy brings a second BLAS, and the idle threads of one slow the other, so the solver's large
products stay here. Matrices are in Fortran order and are overwritten.
"""

from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from flyarray.core.compiled import jit

_SMALLEST_SPLIT = 48


def times(matrix: Any, columns: Any, transposed: bool = False) -> Any:
    """A C-ordered matrix, or its transpose, times a few columns."""
    if not matrix.size:
        return np.zeros((matrix.shape[transposed], columns.shape[1]), matrix.dtype)
    gemv = get_blas_funcs("gemv", (matrix,))
    return np.stack([gemv(1, matrix.T, column, trans=not transposed) for column in columns.T], 1)


class Pivoted:
    """The LU factors of any matrix."""

    def __init__(self, matrix: Any) -> None:
        self._lu, self._pivots = matrix, None
        if len(matrix):
            factor = get_lapack_funcs("getrf", (matrix,))
            self._lu, self._pivots, _ = factor(matrix, overwrite_a=True)

    def solve(self, columns: Any, transposed: bool = False) -> Any:
        """The inverse of the matrix, or of its transpose, times columns."""
        columns = np.array(columns, self._lu.dtype, order="F")
        if not columns.size:
            return columns
        solve = get_lapack_funcs("getrs", (self._lu,))
        return solve(self._lu, self._pivots, columns, trans=int(transposed), overwrite_b=True)[0]

    def subtract(self, total: Any, share: float, left: Any, right: Any) -> None:
        """Take share x (T + T^T) from the lower half of `total`, where T is left^T A^-1 right."""
        update = get_blas_funcs("syr2k", (total,))
        left = left.astype(total.dtype, copy=False)
        update(-share, left, self.solve(right), 1, total, trans=1, lower=True, overwrite_c=True)


class Unpivoted:
    """The factor L of a complex symmetric matrix L L^T, of which only the lower half is read.

    This is half the work of LU, and LAPACK's own symmetric routine is slower than its LU. Nothing
    bounds the growth without pivots, so use it only where the result is checked by refinement.
    """

    def __init__(self, matrix: Any) -> None:
        self._trsm, self._syrk, self._trsv = get_blas_funcs(("trsm", "syrk", "trsv"), (matrix,))
        self._lower = self._factor(matrix)

    def solve(self, columns: Any, transposed: bool = False) -> Any:
        """The inverse of the matrix times a few columns."""
        columns = np.array(columns, self._lower.dtype, order="F")
        for column in columns.T if columns.size else ():
            for trans in (0, 1):
                self._trsv(self._lower, column, lower=True, trans=trans, overwrite_x=True)
        return columns

    def subtract(self, total: Any, share: float, left: Any, right: Any) -> None:
        """As `Pivoted.subtract`, where `left` and `right` are the same."""
        half = np.array(right, total.dtype, order="F")
        half = self._trsm(1, self._lower, half, lower=True, overwrite_b=True)
        self._syrk(-2 * share, half, 1, total, trans=1, lower=True, overwrite_c=True)

    def _factor(self, a: Any) -> Any:
        if len(a) <= _SMALLEST_SPLIT:
            _factor_small(a.T)
            return a
        h = len(a) // 32 * 16
        a[:h, :h] = first = self._factor(np.array(a[:h, :h], order="F"))
        a[h:, :h] = below = self._trsm(1, first, a[h:, :h], side=1, lower=True, trans_a=True)
        del first
        rest = self._syrk(-1, below, 1, a[h:, h:], lower=True)
        del below
        a[h:, h:] = self._factor(rest)
        return a


@jit
def _factor_small(upper: Any) -> None:
    n = len(upper)
    for i in range(n):
        scale = 1 / np.sqrt(upper[i, i] + 1e-30)
        for j in range(i, n):
            upper[i, j] *= scale
        for j in range(i + 1, n):
            for m in range(j, n):
                upper[j, m] -= upper[i, j] * upper[i, m]


def mirror_lower(matrix: Any) -> Any:
    """Fill the upper half of a matrix from its lower half, in place."""
    for start in range(0, len(matrix), 256):
        span, beyond = slice(start, start + 256), slice(start + 256, None)
        matrix[span, span] = np.tril(matrix[span, span]) + np.tril(matrix[span, span], -1).T
        matrix[span, beyond] = matrix[beyond, span].T
    return matrix


Factors = Pivoted | Unpivoted
