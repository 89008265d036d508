"""Solving few frequencies of one mesh and interpolating the rest.

This is minimal rational interpolation: one barycentric denominator, chosen so that the weighted sum
of whole responses is least, serves the S-parameters, the currents and the far fields alike. A
resonance shows in the currents far from its frequency, so even a narrow one gets its pole.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from flyarray.core.constants import Complexes, Floats
from flyarray.solver.system import Response

S_TOLERANCE = 3e-3
FIELD_TOLERANCE = 1e-2
BALANCE_DRIFT = 5e-3
_FIRST_SAMPLES = 3


class Interpolant:
    """Responses between solved frequencies."""

    def __init__(self, solved: dict[float, Response]) -> None:
        self.frequencies = np.array(sorted(solved))
        responses = [solved[frequency] for frequency in self.frequencies]
        self._stacks = Response(*(np.stack(part) for part in zip(*responses, strict=True)))
        gram = np.zeros((len(responses),) * 2, complex)
        currents = np.moveaxis(self._stacks.currents, 2, 0)
        for stack in (*currents, *np.moveaxis(self._stacks.fields, 1, 0)):
            rows = stack.reshape(len(stack), -1)
            own = np.einsum("in,jn->ij", rows.conj(), rows)
            gram += own / (own.trace().real + 1e-300)
        self._weights = np.linalg.eigh(gram)[1][:, 0]

    def __call__(self, frequency: float) -> Response:
        shares = self._shares(np.array([frequency]))[0]
        return Response(*(np.einsum("j,j...->...", shares, stack) for stack in self._stacks))

    def s(self, frequencies: Floats) -> Complexes:
        """The scattering matrix alone, at many frequencies."""
        return np.einsum("fj,jpq->fpq", self._shares(frequencies), self._stacks.s)

    def doubt(self, frequencies: Floats) -> Floats:
        """A figure that the error is proportional to, at frequencies that are not solved."""
        return 1 / np.abs((self._weights / (frequencies[:, None] - self.frequencies)).sum(axis=1))

    def _shares(self, frequencies: Floats) -> Complexes:
        apart = frequencies[:, None] - self.frequencies
        solved = apart == 0
        terms = self._weights / np.where(solved, 1, apart)
        terms = np.where(solved.any(axis=1, keepdims=True), solved, terms)
        return terms / terms.sum(axis=1, keepdims=True)


def interpolate(
    frequencies: Floats,
    solve: Callable[[Sequence[float]], list[Response]],
    balance: Callable[[float, Response], Floats],
    strictness: float,
) -> tuple[Interpolant, bool]:
    """Solve at rising `frequencies`, the most doubtful first, until the rest can be interpolated.

    That is when the most doubtful was foretold within tolerance, and what is left is passive and
    keeps the power balance. Also returns whether that happened before all were solved.
    """
    picks = np.abs(frequencies - np.linspace(*frequencies[[0, -1]], _FIRST_SAMPLES)[:, None])
    few = len(frequencies) <= _FIRST_SAMPLES + 2
    first = (frequencies if few else frequencies[np.unique(picks.argmin(axis=1))]).tolist()
    solved = dict(zip(first, solve(first), strict=True))
    foretold = False
    while True:
        model = Interpolant(solved)
        left = np.setdiff1d(frequencies, model.frequencies)
        if not len(left):
            return model, False
        chosen = _unphysical(model, left, balance) if foretold else left[model.doubt(left).argmax()]
        if chosen is None:
            return model, True
        truth = solved[float(chosen)] = solve([float(chosen)])[0]
        foretold = strictness * _miss(model(float(chosen)), truth) < 1


def _miss(guess: Response, truth: Response) -> float:
    """The error of a guess, in tolerances."""
    sampled = truth.fields.size > 0
    errors = [
        np.sqrt((np.abs(wrong - right) ** 2).sum() / (np.abs(right) ** 2).sum())
        for wrong, right in (
            zip(guess.fields, truth.fields, strict=True)
            if sampled
            else zip(guess.currents.T, truth.currents.T, strict=True)
        )
    ]
    return max(np.abs(guess.s - truth.s).max() / S_TOLERANCE, max(errors) / FIELD_TOLERANCE)


def _unphysical(
    model: Interpolant, left: Floats, balance: Callable[[float, Response], Floats]
) -> float | None:
    """A frequency at which the interpolant makes or loses power, if there is one."""
    gains = np.linalg.svd(model.s(left), compute_uv=False)[:, 0]
    if gains.max() > 1:
        return left[gains.argmax()]
    doubt, gap = model.doubt(left), np.searchsorted(model.frequencies, left)
    worst, chosen = BALANCE_DRIFT, None
    for number in np.unique(gap):
        frequency = left[gap == number][doubt[gap == number].argmax()]
        ends = np.array([balance(f, model(f)) for f in model.frequencies[number - 1 : number + 1]])
        value = balance(frequency, model(frequency))
        drift = np.maximum(value - ends.max(axis=0), ends.min(axis=0) - value).max()
        if drift > worst:
            worst, chosen = drift, frequency
    return chosen
