"""Periodic against random positions, for a line, a plane and a ring.

At a spacing of 1.5 wavelengths a periodic array has grating lobes: on a line or a plane, as high as
its beam. The same number of elements at random places keeps the beam and spreads those lobes out.
"""

import matplotlib.pyplot as plt
import numpy as np

from flyarray import arrays, plot

FREQUENCY = 2.4e9
SPACING = 1.5 * 299_792_458 / FREQUENCY


def main(side: int = 6) -> None:
    n = side**2
    radius = n * SPACING / (2 * np.pi)
    bearings = np.random.default_rng(1).uniform(0, 2 * np.pi, n)
    half = side * SPACING / 2
    cases = {
        "Line": (arrays.linear(n, SPACING), arrays.Line(n * SPACING / 2).sample(n, seed=1)),
        "Plane": (
            arrays.planar(side, side, SPACING, SPACING),
            arrays.Rectangle(half, half).sample(n, seed=1),
        ),
        "Ring": (
            arrays.ring(n, radius),
            radius * np.stack([np.cos(bearings), np.sin(bearings), 0 * bearings], axis=1),
        ),
    }
    figure, axes = plt.subplots(3, 1, figsize=(8, 10), layout="constrained")
    for ax, (name, (periodic, positions)) in zip(axes, cases.items(), strict=True):
        # Unsteered, all three lie in the xy plane and beam along z.
        pair = {"periodic": periodic, "random": arrays.Array(positions)}
        plot.cut(
            pair,
            FREQUENCY,
            phi_deg=0,
            span_deg=(-90, 90),
            quantity="directivity",
            range_db=35,
            ax=ax,
        )
        ax.set_title(f"{name} of {n} elements")
    figure.savefig("periodic_against_random.png", dpi=150)


if __name__ == "__main__":
    main()
