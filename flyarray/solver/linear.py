"""Solving the impedance matrix: one block per symmetry, and a Schur complement for the rest.

With B the coupling of the extras z to the symmetric unknowns y, and c' the conjugate of character c:

    A[c] y[c] + B[c']^T z / G = b[c]        sum over c of B[c] y[c] + D z = d

Large systems are factorised in single precision and refined against the double-precision blocks.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from flyarray.core.constants import FREE_SPACE_IMPEDANCE, Complexes
from flyarray.solver.basis import Basis
from flyarray.solver.matrix import Block
from flyarray.solver.plan import Plan, SymmetricPart

_SINGLE_PRECISION_FLOPS = 4e9
_SETTLED = 1e-9
_GOOD_ENOUGH = 1e-7


class SymmetricBlocks:
    """The matrix of a symmetric part. With `keep`, the last frequency's factors serve again."""

    def __init__(self, part: SymmetricPart, *, keep: bool = False) -> None:
        self.part, self._keep = part, keep
        self._block = Block(part.basis.subset(part.orbits.images[0]), part.columns)
        self._last: tuple[float, Complexes, dict[type, list[_LU]]] | None = None

    def at(self, k: float) -> tuple[Complexes, dict[type, list[_LU]]]:
        """The blocks (character, r, r), and a store for their factors in each precision."""
        if self._last is not None and self._last[0] == k:
            return self._last[1:]
        orbits = self.part.orbits
        order, size = orbits.images.shape
        blocks = np.empty((order, size, size), complex)
        self._block.transform_into(blocks, k, orbits.characters)
        character, row = np.nonzero(orbits.absent)
        blocks[character, row] = 0
        blocks[character, row, row] = FREE_SPACE_IMPEDANCE
        entry: tuple[float, Complexes, dict[type, list[_LU]]] = k, blocks, {}
        self._last = entry if self._keep else None
        return entry[1:]


class Equations:
    """The impedance matrix of a basis, arranged by a plan, ready for any frequency."""

    def __init__(self, basis: Basis, plan: Plan, shared: SymmetricBlocks | None = None) -> None:
        self.plan = plan
        extras = basis.subset(plan.extras)
        self._own = Block(extras) if len(extras) else None
        self._blocks = shared or (SymmetricBlocks(plan.part) if plan.part else None)
        self._coupling = Block(extras, plan.part.columns) if plan.part and len(extras) else None

    def solve(self, k: float, voltages: Complexes, *, exact: bool = False) -> Complexes:
        """Currents (n, c) for tested fields (n, c). `exact` keeps to double precision."""
        plan = self.plan
        order, size, _ = plan.sizes
        table = plan.part.orbits.characters if plan.part else np.ones((1, 1), complex)
        spread = plan.spread[:, : plan.unknowns]
        system = self._fill(k, table)
        b = table.conj() @ (spread @ voltages).reshape(order, -1) / order
        d = np.zeros((len(system.own), voltages.shape[1]), complex)
        d[: len(plan.extras)] = voltages[plan.extras]
        single = plan.flops > _SINGLE_PRECISION_FLOPS and not exact
        y, z = system.solve(b.reshape(order, size, voltages.shape[1]), d, single)
        currents = spread.T @ (table @ y.reshape(order, -1)).reshape(-1, voltages.shape[1])
        currents[plan.extras] = z[: len(plan.extras)]
        return currents

    def _fill(self, k: float, table: Complexes) -> _Bordered:
        plan = self.plan
        order, size, border = plan.sizes
        own = self._own.dense(k) if self._own else np.zeros((0, 0), complex)
        n = len(own)
        if border > n:
            own = np.pad(own, (0, border - n))
        coupling = np.empty((order, border, size), complex)
        if self._blocks is None:
            return _Bordered(np.zeros((0, 0, 0), complex), {}, coupling[:0], own, [])
        if self._coupling:
            self._coupling.transform_into(coupling, k, table)
        ghosts = plan.spread[:, plan.unknowns :].T.toarray().reshape(-1, order, size)
        coupling[:, n:] = np.tensordot(FREE_SPACE_IMPEDANCE * table, ghosts, axes=(1, 1))
        conjugates = self._blocks.part.orbits.conjugates.tolist()
        return _Bordered(*self._blocks.at(k), coupling, own, conjugates)


class _LU:
    """The factors of a C-ordered matrix, which is overwritten."""

    def __init__(self, matrix: Any) -> None:
        factor, self._solve = get_lapack_funcs(("getrf", "getrs"), (matrix,))
        self._lu, self._pivots = matrix, None
        if len(matrix):
            self._lu, self._pivots, _ = factor(matrix.T, overwrite_a=True)

    def solve(self, columns: Any) -> Any:
        columns = np.array(columns, self._lu.dtype, order="F")
        if not columns.size:
            return columns
        return self._solve(self._lu, self._pivots, columns, trans=1, overwrite_b=True)[0]


def _times(matrix: Any, columns: Any, transposed: bool = False) -> Any:
    """A C-ordered matrix, or its transpose, times columns, in the BLAS that LAPACK uses.

    NumPy brings a second BLAS, and the idle threads of one slow the other.
    """
    if not matrix.size:
        return np.zeros((matrix.shape[transposed], columns.shape[1]), matrix.dtype)
    return get_blas_funcs("gemm", (matrix,))(1, matrix.T, columns, trans_a=not transposed)


class _Bordered:
    """The blocks A, B and D at one frequency."""

    def __init__(
        self,
        blocks: Complexes,
        factors: dict[type, list[_LU]],
        coupling: Complexes,
        own: Complexes,
        conjugates: list[int],
    ) -> None:
        self.blocks, self.coupling, self.own = blocks, coupling, own
        self._factors, self._conjugates = factors, conjugates

    def solve(self, b: Complexes, d: Complexes, single: bool) -> tuple[Complexes, Complexes]:
        refined = self._refined(b, d) if single else None
        return refined or self._substitute(*self._factorise(np.complex128), b, d)

    def _factorise(self, precision: type) -> tuple[list[_LU], _LU]:
        last_use = precision is np.complex128
        if precision not in self._factors:
            self._factors.clear()
            self._factors[precision] = [_LU(block.astype(precision)) for block in self.blocks]
        factors = self._factors[precision]
        schur: Any = self.own.astype(precision, copy=not last_use)
        gemm = get_blas_funcs("gemm", (schur,))
        for c, lu in enumerate(factors if len(schur) else []):
            reply = lu.solve(self.coupling[self._conjugates[c]].T)
            coupling = self.coupling[c].astype(precision, copy=False)
            gemm(-1 / len(factors), reply, coupling.T, 1, schur.T, trans_a=True, overwrite_c=True)
        return factors, _LU(schur)

    def _substitute(
        self, factors: list[_LU], schur: _LU, b: Complexes, d: Complexes
    ) -> tuple[Complexes, Complexes]:
        for c, lu in enumerate(factors):
            d = d - _times(self.coupling[c], lu.solve(b[c]))
        z = schur.solve(d).astype(complex)
        y = np.zeros_like(b)
        for c, lu in enumerate(factors):
            y[c] = lu.solve(b[c] - self._from_extras(c, z))
        return y, z

    def _from_extras(self, c: int, z: Complexes) -> Complexes:
        return _times(self.coupling[self._conjugates[c]], z, transposed=True) / len(self.blocks)

    def _refined(self, b: Complexes, d: Complexes) -> tuple[Complexes, Complexes] | None:
        """The solution by iterative refinement, or `None` if single precision is too coarse."""
        factors = self._factorise(np.complex64)
        y, z = self._substitute(*factors, b, d)
        last = 1.0
        while True:
            left_b, left_d = b.copy(), d - _times(self.own, z)
            for c, block in enumerate(self.blocks):
                left_b[c] -= _times(block, y[c]) + self._from_extras(c, z)
                left_d -= _times(self.coupling[c], y[c])
            step_y, step_z = self._substitute(*factors, left_b, left_d)
            y, z = y + step_y, z + step_z
            step = float(np.max(_norms(step_y, step_z) / (_norms(y, z) + 1e-300)))
            if step * step / last < _SETTLED and step < last:
                return y, z
            if not step < 0.3 * last:
                return (y, z) if step < _GOOD_ENOUGH else None
            last = step


def _norms(y: Complexes, z: Complexes) -> Any:
    return np.sqrt((np.abs(y) ** 2).sum(axis=(0, 1)) + (np.abs(z) ** 2).sum(axis=0))
