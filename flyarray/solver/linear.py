"""Solving the impedance matrix: one block per symmetry, and a Schur complement for the rest.

B couples the extras z to the symmetric unknowns y, and c' is the conjugate of character c:

    A[c] y[c] + B[c']^T z / G = b[c]        sum over c of B[c] y[c] + D z = d

Large systems are factorised in single precision and refined against the double-precision blocks.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from flyarray.core.constants import FREE_SPACE_IMPEDANCE, Complexes
from flyarray.solver.basis import Basis
from flyarray.solver.factors import Factors, Pivoted, Unpivoted, mirror_lower, times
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
        self._last: tuple[float, Complexes, dict[type, dict[int, Factors]]] | None = None

    def at(self, k: float) -> tuple[Complexes, dict[type, dict[int, Factors]]]:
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
        entry: tuple[float, Complexes, dict[type, dict[int, Factors]]] = k, blocks, {}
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


class _Bordered:
    """The blocks A, B and D at one frequency."""

    def __init__(
        self,
        blocks: Complexes,
        factors: dict[type, dict[int, Factors]],
        coupling: Complexes,
        own: Complexes,
        conjugates: list[int],
    ) -> None:
        self.blocks, self.coupling, self.own = blocks, coupling, own
        self._factors, self._conjugates = factors, conjugates

    def solve(self, b: Complexes, d: Complexes, single: bool) -> tuple[Complexes, Complexes]:
        refined = self._refined(b, d) if single else None
        return refined or self._substitute(*self._factorise(np.complex128), b, d)

    def _factorise(self, precision: type) -> tuple[dict[int, Factors], Factors]:
        """Factors of the blocks, one for each pair of conjugates, and of the Schur complement."""
        single = precision is np.complex64
        if precision not in self._factors:
            self._factors.clear()
            self._factors[precision] = {
                c: (Unpivoted if single and c == other else Pivoted)(
                    self.blocks[c].astype(precision).T
                )
                for c, other in enumerate(self._conjugates)
                if c <= other
            }
        factors = self._factors[precision]
        # In double precision nothing is refined, so D itself can be overwritten.
        schur: Any = self.own.astype(precision, copy=single).T
        for c, factor in factors.items() if len(schur) else ():
            other = self._conjugates[c]
            share = (0.5 if c == other else 1) / len(self.blocks)
            factor.subtract(schur, share, self.coupling[other].T, self.coupling[c].T)
        if single:
            return factors, Unpivoted(schur)
        return factors, Pivoted(mirror_lower(schur) if factors else schur)

    def _substitute(
        self, factors: dict[int, Factors], schur: Factors, b: Complexes, d: Complexes
    ) -> tuple[Complexes, Complexes]:
        def inverse(c: int, columns: Complexes) -> Complexes:
            # What was factorised is the transpose of block c, which is its conjugate's block.
            return factors[min(c, self._conjugates[c])].solve(columns, transposed=c in factors)

        characters = range(len(self.blocks))
        for c in characters if len(d) else ():
            d = d - times(self.coupling[c], inverse(c, b[c]))
        z = schur.solve(d).astype(complex)
        y = np.zeros_like(b)
        for c in characters:
            y[c] = inverse(c, b[c] - self._from_extras(c, z))
        return y, z

    def _from_extras(self, c: int, z: Complexes) -> Complexes:
        return times(self.coupling[self._conjugates[c]], z, transposed=True) / len(self.blocks)

    def _refined(self, b: Complexes, d: Complexes) -> tuple[Complexes, Complexes] | None:
        """The solution by iterative refinement, or `None` if single precision is too coarse."""
        factors = self._factorise(np.complex64)
        y, z = self._substitute(*factors, b, d)
        last = 1.0
        while True:
            left_b, left_d = b.copy(), d - times(self.own, z)
            for c, block in enumerate(self.blocks):
                left_b[c] -= times(block, y[c]) + self._from_extras(c, z)
                left_d -= times(self.coupling[c], y[c])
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
