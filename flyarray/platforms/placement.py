"""Trying one antenna in many places on a body whose matrix is factorised once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from flyarray.core import checks
from flyarray.core.errors import InputError
from flyarray.core.work import progress_bar
from flyarray.elements.solved import SolvedElement
from flyarray.platforms.bodies import Body
from flyarray.platforms.flyer import Flyer
from flyarray.platforms.mount import Mount
from flyarray.solver.plan import SymmetricPart
from flyarray.solver.system import System

if TYPE_CHECKING:
    import pandas as pd


def placement_study(
    body: Body,
    element: SolvedElement,
    positions: ArrayLike,
    frequencies: ArrayLike,
    *,
    rotation: Rotation | None = None,
    others: Iterable[Mount] = (),
    accuracy: float = 1.0,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Match, isolation and coverage of `element` at each of `positions` (n, 3) on `body`.

    There is a row for each position and frequency, with the columns `position` (its number), `x_m`,
    `y_m`, `z_m` and those of `Flyer.table`. The figures are those of a `Flyer` with the element as
    port 0 and the mounts in `others` loaded. Every frequency is solved directly, on `executor` if
    one is given. `rotation` is that of `Mount`.
    """
    import pandas as pd

    hertz = checks.frequencies(frequencies)
    if not isinstance(body, Body):
        raise InputError(f"body is {body!r}; give a platforms.Box, Disc or Sphere.")
    if not isinstance(element, SolvedElement):
        raise InputError(
            f"element is a {type(element).__name__}, which has no geometry and so the same match "
            "everywhere. Give a solved element, or compare a Flyer for each position."
        )
    places = np.asarray(positions, object)
    if places.ndim != 2 or not len(places):
        raise InputError(f"positions has shape {places.shape}; give one or more rows of x, y, z.")
    fixed = list(others)
    flyers = [
        Flyer(body, [Mount(element, place.tolist(), rotation), *fixed], accuracy=accuracy)
        for place in places
    ]
    tables = []
    with progress_bar(len(hertz), "Placing", "frequency") as bar:
        work = (executor.map if executor else map)(_rows, [flyers] * len(hertz), hertz.tolist())
        for rows in work:
            tables += rows
            bar.update()
    return pd.DataFrame(tables).sort_values(["position", "frequency_hz"], ignore_index=True)


def _rows(flyers: Sequence[Flyer], frequency: float) -> list[dict[str, Any]]:
    from flyarray.solver.linear import SymmetricBlocks

    shared, rows = None, []
    for number, flyer in enumerate(flyers):
        metal = flyer._metal
        assert metal is not None
        problem = metal.problem(frequency)
        assert problem.bare is not None
        if shared is None:
            shared = SymmetricBlocks(
                SymmetricPart.of_body(problem.bare, problem.bare_group), keep=True
            )
        metal.solve_with(System(problem, shared=shared), frequency)
        x, y, z = flyer.mounts[0]._place
        row = flyer.table([frequency]).iloc[0].drop(["port", "name"])
        rows.append({"position": number, "x_m": x, "y_m": y, "z_m": z, **row})
    return rows
