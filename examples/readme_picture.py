"""The README's picture, docs/images/flyer.png: a box flyer's embedded pattern and its VSWR."""

import matplotlib.pyplot as plt
import numpy as np

from flyarray import elements, platforms, plot


def main(high: float = 6e9, points: int = 113, shown: float = 2.4e9) -> None:
    frequencies = np.linspace(400e6, high, points)
    cone = elements.Monocone(0.2, 27, feed_radius=0.0012, feed_gap=0.0015, z0=75)
    mounts = [
        platforms.Mount(cone, (0, 0, 0.03), name="monocone"),
        platforms.Mount(elements.Monopole(0.03, 0.002), (0, 0, -0.03), name="whip"),
    ]
    flyer = platforms.Flyer(platforms.Box(0.18, 0.14, 0.06), mounts)
    sweep = flyer.sweep(frequencies, cache="cache")
    figure = plt.figure(figsize=(11, 4.3), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(5, 6))
    ax = left.add_subplot(projection="3d")
    plot.pattern_3d(sweep.embedded(0), shown, flyer=flyer, range_db=25, ax=ax)
    ax.set_title(f"The monocone's embedded pattern at {ax.get_title()}", fontsize="medium")
    plot.vswr(sweep.network(frequencies), ax=right.add_subplot())
    figure.savefig("flyer.png", dpi=95, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main()
