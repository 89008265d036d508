"""What every validation shares: a check, and how checks are run and printed."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

Check = tuple[str, float, float]
"""What was measured, its error, and the largest error that passes."""


def run(*groups: Callable[[], Iterator[Check]]) -> bool:
    """Print every check of each group, and say whether all passed."""
    passed = True
    for group in groups:
        start = time.perf_counter()
        for name, error, limit in group():
            good = bool(error <= limit)
            print(
                f"{'ok' if good else 'FAILED':7} {name}: {error:.4f} (limit {limit:g})", flush=True
            )
            passed &= good
        print(f"{group.__name__}: {time.perf_counter() - start:.0f} s\n")
    return passed


def rms_db(found: ArrayLike, reference: ArrayLike) -> float:
    """The rms difference of two patterns in dB, where the reference is within 15 dB of its peak."""
    found, reference = np.asarray(found), np.asarray(reference)
    top = reference > reference.max() - 15
    return float(np.sqrt(np.mean((found[top] - reference[top]) ** 2)))
